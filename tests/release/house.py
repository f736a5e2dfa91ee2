"""The small house that is frozen for each release, with something in every stored format and much left half done.

It runs on the released code. Before freezing a release, add whatever that release is the first to store.
"""

from contextlib import ExitStack
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction

from auctions.services.bidding import acknowledge_terms, submit_sheet
from auctions.services.rounds import advance_round, announce
from auctions.sheets import Line
from closeout.sample import market as sample_market
from closeout.scenarios.playing import FIRST, agree
from common import checkpoints, clock
from common.access import SYSTEM, Role, acting_as
from common.days import Calendar, house_time
from common.notices import add_channel
from common.policy import set_policy
from common.portfolios import Holding
from contracts.assignment import Holder
from contracts.corporate import Action
from contracts.eligibility import Ticket
from contracts.models import Payment
from contracts.services import events, failures, payments
from contracts.services.book import load_positions
from contracts.services.decisions import Decision
from contracts.services.instructions import instruct
from contracts.services.series import get_series, list_series
from contracts.services.trades import ListedTicket, submit_trades
from defaults.services import approvals, cases, drills, lots, settling
from defaults.services.actions import Decide, MarkByHand, Restate, Settle, SubstituteMonth, Suspend
from defaults.services.book import keep_up
from members.services.firms import get_member, save_members, set_two_person_release
from members.services.margins import save_margins
from members.services.people import add_person, issue_key
from risk.services import market, valuations
from risk.tables import DealerQuote
from tests.release.visit import NOW, PASSWORD, Visitor

MILLION = 1_000_000_00
HOUR = timedelta(hours=1)
EXPIRY = date(2026, 12, 18)
# Code: deposit and daily margin, in millions.
FIRMS = {"A": (120, 400), "B": (90, 300), "C": (80, 200), "N": (80, 700), "X": (10, 50), "Y": (30, 100), "Z": (40, 450)}
PEOPLE = {
    "admin": (Role.ADMINISTRATOR, None),
    "second": (Role.ADMINISTRATOR, None),
    "a": (Role.FIRM_ADMINISTRATOR, "A"),
    "b": (Role.FIRM_ADMINISTRATOR, "B"),
    "b-2": (Role.FIRM_ADMINISTRATOR, "B"),
    "c": (Role.FIRM_ADMINISTRATOR, "C"),
}
# The first release kept guaraníes and dinars in hundredths, which is the minor unit of neither.
CROSS_RATES = {"JPY": "160.5", "PYG": "8123.45678", "LYD": "5.23456"}


def build():
    """Returns each person's API key."""
    with ExitStack() as times:

        def at(day, hour):
            times.enter_context(clock.fixed_at(house_time(date(2024, 6, day), time(hour))))
            keep_up()

        at(3, 9)
        people = _people_and_firms()
        _book()
        _drill()
        at(4, 9)
        _settled_default()
        at(10, 12)
        _pay_some()
        _exercise_cross_rates(quantity=2)
        _move_days()
        _market()
        at(11, 8)
        open_default = _default_under_way(people)
        times.enter_context(clock.fixed_at(NOW))
        _half_done(open_default, people)
    return {name: key for name, (_, key) in people.items()}


def _people_and_firms():
    set_policy(house_contribution_cents=5 * MILLION, actor=SYSTEM)
    rows = [{"member": code, "deposit": deposit * MILLION, "otc": code != "N"} for code, (deposit, _) in FIRMS.items()]
    rows[0] |= {"name": "Łódź Made-up Options", "third_parties": ["Tern Fund"], "customers": ["Plover"]}
    save_members(rows, actor=SYSTEM)
    # April is missing, for a default that is dated in May.
    days = [day for day in Calendar().between(date(2024, 3, 1), date(2024, 5, 31)) if day.month != 4]
    margins = [
        {"member": code, "account": "firm", "date": day, "risk_margin": margin * MILLION}
        for code, (_, margin) in FIRMS.items()
        for day in days
    ]
    save_margins(margins, actor=SYSTEM)
    add_channel("A", "desk@a.example", actor=SYSTEM)
    people = {}
    for name, (role, code) in PEOPLE.items():
        member = get_member(code) if code else None
        actor = add_person(name, role, member=member, password=PASSWORD, actor=SYSTEM).actor
        people[name] = (actor, issue_key("frozen", actor.permissions, actor=actor))
    return people


def _book():
    call = {"type": "call", "expiry": EXPIRY}
    rows = [
        {
            "series": "PUT",
            "kind": "otc_index",
            "underlying": "SPX",
            "type": "put",
            "strike": Decimal(5000),
            "expiry": EXPIRY,
        },
        {"series": "QRS", "kind": "stock", "underlying": "QRS", "shares": 100, "strike": Decimal(60), **call},
        {
            "series": "HIGH",
            "kind": "fixed_return",
            "underlying": "XYZ",
            "type": "finish_high",
            "strike": Decimal(100),
            "expiry": date(2024, 6, 14),
        },
        {
            "series": "BASKET",
            "kind": "credit",
            "entities": {"ACME": 1000_00, "BOLT": 2500_00},
            "payout": "multiple",
            "last_trading_day": EXPIRY,
        },
    ]
    euros = {"kind": "cross_rate", "underlying": "EUR", "units": 1_000, "style": "american", **call}
    for currency, strike in CROSS_RATES.items():
        rows.append({"series": currency, "currency": currency, "strike": Decimal(strike), **euros})
    list_series(rows, actor=SYSTEM)

    held = [("PUT", Holder("A", "customer", "Plover"), 200_000), ("PUT", Holder("Y", "firm"), -200_000)]
    for row in rows[1:]:
        held += [(row["series"], Holder("A", "firm"), 10), (row["series"], Holder("B", "firm"), -10)]
    load_positions(
        [holder._asdict() | {"series": name, "quantity": quantity} for name, holder, quantity in held], actor=SYSTEM
    )

    today = clock.today()
    buyer = Holder("A", "firm")
    seller = Holder("C", "firm")
    tickets = [Ticket("T1", buyer, seller, get_series("PUT").terms, Decimal(200_000), 60 * MILLION, today)]
    tickets += [
        ListedTicket(f"T-{currency}", buyer, seller, currency, 1, Decimal("1.23456")) for currency in CROSS_RATES
    ]
    submit_trades(tickets, actor=SYSTEM)
    _exercise_cross_rates(quantity=3)
    events.confirm_credit_event("ACME", actor=SYSTEM)
    for currency, dollars in {"EUR": "1.08", "PYG": "0.000133", "LYD": "0.206"}.items():
        events.report_value(currency, Decimal(dollars), actor=SYSTEM)
    for ex_date, ratio in {date(2024, 6, 5): Fraction(3, 2), date(2024, 6, 13): Fraction(2)}.items():
        events.announce_action(Action("split", "QRS", ex_date, today, ratio=ratio), actor=SYSTEM)


def _exercise_cross_rates(quantity):
    for currency in CROSS_RATES:
        instruct(get_series(currency), Holder("A", "firm"), quantity, actor=SYSTEM)


def _pay_some():
    """The premiums are paid. The exercises are not, and the house has borrowed the guaraníes."""
    premiums = Payment.objects.filter(day=date(2024, 6, 4))
    payments.record_paid(list(premiums.values_list("id", flat=True)), actor=SYSTEM)
    missed = Payment.objects.get(currency="PYG", outstanding__lt=0)
    failures.take_step(missed, "borrow", failures.Figures(), Decision("An officer", "It is late."), actor=SYSTEM)


def _move_days():
    payments.add_closure(date(2024, 6, 20), "A day of mourning.", actor=SYSTEM)
    decision = Decision("An officer", "The wire service is down.")
    payments.move_settlement(date(2024, 6, 17), date(2024, 6, 18), get_series("HIGH"), decision, actor=SYSTEM)


def _market():
    yesterday = Calendar().add(clock.today(), -1)
    market.load_history(sample_market.history(yesterday)[-120:], made_up=True, actor=SYSTEM)
    market.load_quotes(sample_market.chain(clock.today()), name="A made-up chain", made_up=True, actor=SYSTEM)
    dealt = [DealerQuote(date(2029, 6, 15), strike, 0.2) for strike in (3_000, 4_000, 5_000, 6_000, 7_000)]
    market.load_dealer_quotes(dealt, actor=SYSTEM)


def _puts(*quantities, mark="820.25", style="european"):
    terms = {
        "underlying": "SPX",
        "type": "put",
        "expiry": EXPIRY,
        "style": style,
        "settlement": "close",
        "multiplier": 1,
    }
    return [
        Holding(strike=Decimal(4000 + 100 * number), quantity=quantity, mark=Decimal(mark) if mark else None, **terms)
        for number, quantity in enumerate(quantities)
    ]


def _drill():
    window = timedelta(minutes=1)
    holdings = _puts(-500_000, 1_001)
    drill = drills.plan_drill(
        "Z", holdings=holdings, shock_ppm=400_000, window=window, seed=7, unattended=True, actor=FIRST
    )
    for step in range(20):
        with clock.fixed_at(drill.starts_at + step * window / 2):
            advance_round(drill.default.auctions.get().last_round.pk)
            drills.advance_drill(drill.pk)
    drills.plan_drill("C", holdings=holdings, window=window, starts_at=clock.now() + timedelta(days=90), actor=FIRST)


def _suspend(code, day=None, **resources):
    default = agree(Suspend(code, (day or clock.today()).isoformat(), reason="It missed a payment.", **resources))
    cases.record_finding(default, "No other close-out is feasible.", actor=FIRST)
    return default


def _open(auction, window=HOUR):
    round = lots.open_lot(auction, window=window, accept_warnings=True, actor=FIRST)
    advance_round(round.pk)
    return round


def _bid(round, member, *lines, short=False, actor=None):
    """Each line is a percentage, a price in millions, and perhaps a third party."""
    actor = actor or acting_as(Role.BIDDER, f"bidder of {member}", member)
    acknowledge_terms(round.auction, actor=actor)
    lines = [Line(percent * 10_000, millions * MILLION, *party) for percent, millions, *party in lines]
    submit_sheet(round.pk, lines, declared_short=short, actor=actor)


def _close(round):
    with clock.fixed_at(round.closes_at):
        advance_round(round.pk)
    round.refresh_from_db()
    return Decide(round.pk, round.recommended_outcome, round.recommended_price_cents, reauction_seconds=3600)


def _settled_default():
    """An outlier, a tie, a private sale, customers' money, a restatement and a replenishment."""
    default = _suspend("Z", margin_cents=380 * MILLION, customer_margin_cents=2 * MILLION, other_assets_cents=MILLION)
    cases.record_flow(default, -3 * MILLION - 1, "Customers' listed options", "customer", actor=FIRST)
    auction = lots.add_lot(default, "Index options", _puts(-400_001, -200_000, 7), actor=FIRST)
    first = _open(auction)
    _bid(first, "A", (30, -500), (20, -505, "Tern Fund"))
    _bid(first, "B", (35, -510))
    _bid(first, "C", (23, -900))
    _bid(first, "Y", (3, -508), short=True)
    with clock.fixed_at(first.closes_at):
        agree(_close(first))
        second = auction.rounds.latest("number")
        advance_round(second.pk)
        _bid(second, "A", (70, -64))
        _bid(second, "B", (61, -64))
    with clock.fixed_at(second.closes_at):
        agree(_close(second))
        unwanted = _open(lots.add_lot(default, "Unwanted", nav_cents=-MILLION, actor=FIRST))
        _bid(unwanted, "A", (50, -1))
    with clock.fixed_at(unwanted.closes_at):
        agree(_close(unwanted))
        lots.sell_privately(unwanted.auction, "Tern Fund", -2 * MILLION, actor=FIRST)
        agree(Settle(default.pk))
        agree(Restate(default.pk, -7 * MILLION, "Legal costs", "firm"))
        settling.record_replenishment(default, actor=FIRST)
        checkpoints.add_checkpoint()


def _default_under_way(people):
    """One lot's round has closed, and another's, drawn from the book, is open."""
    default = _suspend("Y", margin_cents=20 * MILLION)
    _suspend("X", day=date(2024, 5, 20))  # whose month of margin is missing
    cases.record_advice(default, "Sell it in two lots.", actor=acting_as(Role.COMMITTEE, "committee"))
    closed = _open(lots.add_lot(default, "Hedges", nav_cents=-10 * MILLION, actor=FIRST))
    _bid(closed, "A", (60, -11))
    _bid(closed, "B", (60, -12))
    with clock.fixed_at(closed.closes_at):
        approvals.propose(_close(closed), actor=FIRST)

    auction = lots.draw_lot(default, "From the book", actor=FIRST)
    while valuations.work():
        pass
    round = _open(auction, window=4 * HOUR)
    announce(auction, "Marks are as of the close.", actor=FIRST)
    _bid(round, "A", (90, -200))
    _bid(round, "A", (40, -100), (20, -102, "Tern Fund"))
    _bid(round, "B", (40, -150))
    set_two_person_release(get_member("B"), required=True, actor=SYSTEM)
    _bid(round, "B", (45, -103), actor=people["b"][0])
    return default


def _half_done(default, people):
    """A proposal of every kind, a valuation with one piece done, and an answer that a retry must get again."""
    draft = lots.add_lot(default, "A draft", _puts(-5, mark=None), actor=FIRST)
    valuations.work()
    for action in (
        Suspend("N", clock.today().isoformat(), margin_cents=MILLION, reason="It is late."),
        SubstituteMonth(get_member("X").defaults.get().pk),
        Settle(get_member("X").defaults.get().pk),
        MarkByHand(draft.pk, 1, "12.5", "A dealer's quote."),
        Restate(get_member("Z").defaults.get(drill=False).pk, 30 * MILLION, "A recovery", "firm"),
    ):
        approvals.propose(action, actor=FIRST)
    valuations.start("Half done", _puts(1, 2, 3, 4, 5, style="american"), actor=FIRST)
    valuations.work()
    checkpoints.add_checkpoint()
    Visitor({name: key for name, (_, key) in people.items()}).retry(default.pk)
