"""Negotiated trades and hedges, in contracts of any kind."""

from collections import Counter
from dataclasses import dataclass

from common import audit, clock
from common.access import Actor
from common.days import day_words
from common.errors import Conflict, Invalid
from common.models import HOUSE
from common.money import MAX_UNITS, cash_words, money_text, split
from common.notices import notify
from common.writes import write
from contracts import liquidation as rules
from contracts.assignment import Holder
from contracts.cycle.journal import Way
from contracts.eligibility import party_faults
from contracts.kinds.terms import MAX_CONTRACTS
from contracts.models import Obligation, Series
from contracts.services.book import standings
from contracts.services.failed_book import FailedBook
from contracts.services.series import get_series, open_series
from defaults.models import CaseTrade, Default
from defaults.services import book, cases, settling
from members.models import Account, Side
from settlement.postings import member_account


@dataclass(frozen=True)
class TradeTerms:
    member: str
    series: str  # by name
    quantity: int  # what that member takes into its firm account: negative is short
    cash_cents: int  # paid to the house
    side: str = Side.FIRM
    customer_id: str = ""  # on the customer side, unless the trade is shared among all who hold the series
    instruction: str = ""  # the owner's, to sell its segregated long


@dataclass(frozen=True)
class TradePlan:
    series: Series
    reduced: dict[Holder, int]  # the failed member's contracts that go to the other member
    hedged: int  # the rest of the quantity, whose opposite joins the failed member's firm account


def plan_trade(default: Default, terms: TradeTerms) -> TradePlan:
    """What the trade would move, or why the rules forbid it."""
    _require_sound(terms)
    series = open_series(get_series(terms.series))
    if series.expiry < clock.today():
        raise Conflict(
            f"{series} expired on {day_words(series.expiry)}, and waits only for its value.", code="too_late"
        )
    _require_eligible(default, terms.member, series)
    failed_book = cases.book_of(default)
    if terms.instruction.strip():
        return TradePlan(series, reduced=_segregated_long(failed_book, series, terms), hedged=0)
    cases.require_not_closed(default)

    whose: dict[str, object] = {"customer_id": terms.customer_id} if terms.customer_id else {}
    held = failed_book.under_lien(terms.side, series=series, **whose).get(series, {})
    free = {holder: quantity for holder, quantity in held.items() if not holder.lot}
    available = rules.free_for(terms.quantity, free)
    if abs(terms.quantity) <= available:
        return TradePlan(series, reduced=rules.take(terms.quantity, free), hedged=0)

    direction = "short" if terms.quantity < 0 else "long"
    shortage = f"Only {available:,} {direction} contracts of {series} are free on the {terms.side} side."
    if rules.free_for(terms.quantity, held) > available:
        raise Conflict(f"{shortage} Others are in a lot, and cannot be traded until they are out of it.", code="in_lot")
    if terms.side == Side.CUSTOMER:
        raise Invalid(f"{shortage} That side can only be reduced, and a segregated long needs its owner's instruction.")
    reduced = {holder: quantity for holder, quantity in free.items() if quantity * terms.quantity > 0}
    return TradePlan(series, reduced=reduced, hedged=terms.quantity - sum(reduced.values()))


def _require_sound(terms: TradeTerms) -> None:
    if not 0 < abs(terms.quantity) <= MAX_CONTRACTS:
        raise Invalid(f"A trade is for at least one contract, and at most {MAX_CONTRACTS:,}.")
    if abs(terms.cash_cents) >= MAX_UNITS:
        raise Invalid("The cash is more than the ledger can hold. Check the amount.")
    if terms.side not in Side.values:
        raise Invalid(f"The side is firm or customer, not {terms.side}.")
    if terms.side == Side.FIRM and (terms.customer_id or terms.instruction.strip()):
        raise Invalid("Only a trade on the customer side has a customer ID, or an owner's instruction.")


def _require_eligible(default: Default, member: str, series: Series) -> None:
    if member == default.member_id:
        raise Invalid(f"{member} is the member that has failed, so it cannot take the other side.")
    taker = Holder(member, Account.FIRM)
    faults = list(party_faults("other member", taker, standings(), otc=series.terms.needs_otc_approval))
    if faults:
        raise Invalid(" ".join(faults))


def _segregated_long(failed_book: FailedBook, series: Series, terms: TradeTerms) -> dict[Holder, int]:
    positions = failed_book.positions(Side.CUSTOMER, series=series, customer_id=terms.customer_id, lot=0)
    segregated = sum(held.segregated for held in positions)
    if not 0 < terms.quantity <= segregated:
        owner = terms.customer_id or "A customer with no ID"
        raise Invalid(f"An instruction is to sell a segregated long. {owner} has {segregated:,} of {series}.")
    if terms.cash_cents < 0:
        raise Invalid("The house does not pay to sell a customer's segregated long.")
    return {positions[0].holder: terms.quantity}


@write(two_officers=True)
def trade(default: Default, terms: TradeTerms, *, actor: Actor) -> CaseTrade:
    """The minimum tenor and size of an OTC option do not apply."""
    default = cases.locked(default, actor)
    book.keep_up()
    plan = plan_trade(default, terms)
    cases.require_room(default, terms.cash_cents)
    made = CaseTrade.objects.create(
        default=default,
        at=clock.now(),
        member_id=terms.member,
        series=plan.series,
        quantity=terms.quantity,
        hedged=abs(plan.hedged),
        cash_cents=terms.cash_cents,
        side=terms.side,
        customer_id=terms.customer_id,
        instruction=terms.instruction.strip(),
        agreed_by=actor.signature,
    )
    changes = Counter(rules.given_up(plan.reduced))
    changes.update({Holder(default.member_id, Account.FIRM): -plan.hedged})
    changes.update({Holder(terms.member, Account.FIRM): terms.quantity})
    cases.book_of(default).move({plan.series: changes}, Way.SOLD, segregated_first=bool(made.instruction))
    audit.record(
        actor,
        "default.trade",
        default.subject,
        member=terms.member,
        series=plan.series.name,
        quantity=terms.quantity,
        cash=money_text(terms.cash_cents),
        side=terms.side,
        instruction=made.instruction,
    )
    _book_cash(made, plan, actor)
    _tell(made)
    settling.follow_change(default, actor=actor)
    return made


def _book_cash(made: CaseTrade, plan: TradePlan, actor: Actor) -> None:
    """On the customer side it is shared by contracts, so that a later port knows what each customer owes."""
    contracts = {"": 1}
    if made.side == Side.CUSTOMER:
        contracts = {holder.customer_id: abs(quantity) for holder, quantity in plan.reduced.items()}
    memo = f"{'Hedge' if made.hedged else 'Trade'}: {trade_words(made)}"
    for customer_id, cents in split(made.cash_cents, contracts).items():
        cases.book_flow(
            made.default,
            cents,
            f"{memo}, for {customer_id}" if customer_id else memo,
            made.side,
            sources={member_account(made.member_id, "trades"): cents},
            actor=actor,
            trade=made,
            customer_id=customer_id,
            segregated=bool(made.instruction),
        )
    due = {made.member_id: -made.cash_cents}
    cases.fall_due(made.default, Obligation.Purpose.TRADE, due, series=made.series, contracts=abs(made.quantity))


def taking_words(member: str, quantity: int, series: object) -> str:
    return f"{member} takes {abs(quantity):,} {'short' if quantity < 0 else 'long'} of {series}"


def trade_words(made: CaseTrade) -> str:
    return taking_words(made.member_id, made.quantity, made.series)


def _tell(made: CaseTrade) -> None:
    default = made.default
    body = f"{trade_words(made)} into its firm account. {cash_words(made.cash_cents, made.member_id)}."
    notify([HOUSE], "default.trade", f"Trade: {default}", body, path=cases.case_path(default))
    if not default.drill:  # a drill's trade is in the live book's series, which no firm may learn
        notify([made.member_id], "default.trade", f"Trade: {default}", body, path="/book/positions/")


def offsetting_contracts(default: Default, side: str) -> dict[Series, int]:
    """How many free longs of each series would cancel as many shorts."""
    pairs = {}
    for series, held in cases.book_of(default).under_lien(side, lot=0).items():
        if longs := rules.free_for(1, rules.offsetting(held)):
            pairs[series] = longs
    return pairs


@write(two_officers=True)
def cancel_offsetting(default: Default, side: str, *, actor: Actor) -> None:
    """Positions of one side that cancel each other in a series, with no lot and no cash."""
    default = cases.in_progress(default, actor)
    book.keep_up()
    pairs = offsetting_contracts(default, side)
    if not pairs:
        raise Conflict(f"No free positions on the {side} side cancel each other.")
    cases.book_of(default).cancel_offsetting(side)
    cancelled = {series.name: longs for series, longs in pairs.items()}
    audit.record(actor, "default.cancelled", default.subject, side=side, pairs=cancelled)
    body = f"On the {side} side, {sum(pairs.values()):,} long contracts have cancelled as many short ones."
    cases.tell_house_and_defaulter(default, "default.cancelled", "Positions cancelled", body)
