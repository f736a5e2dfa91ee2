"""A default from start to end, as a risk officer follows it."""

from collections.abc import Iterator, Mapping, Sequence

from auctions import reports as auction_reports
from auctions.models import Auction, PrivateSale, Round
from auctions.services.awards import demand_of
from common.access import Actor
from common.days import day_words
from common.documents import Cell, Document, Money, Section, Share, Table
from common.money import WHOLE, cash_words, money_words, percent_words
from defaults.models import Default
from settlement import reports as settlement_reports
from settlement.snapshot import Reckoning

MOST_LINES = 60


def case_report(default: Default, *, actor: Actor, refused: Mapping[int, Mapping[str, str]] | None = None) -> Document:
    """`refused` is for a replay, which alone keeps the sheets that were turned away: reasons by round ID and member."""
    sections = list(_levels(default))
    for auction in default.auctions.exclude(opened_at=None):
        sections += _auction(auction, refused or {}, actor)
    sections.append(Section("The liquidating account", table=flows_table(default)))
    if settlement := default.settlements.last():
        sections += waterfall_sections(settlement.reckoning)
    else:
        sections.append(Section("Who bears the loss", ["There is no waterfall until everything is sold and settled."]))
    lead = (
        f"{default.member} {'is taken to have failed' if default.drill else 'was suspended'} on "
        f"{day_words(default.date)}."
    )
    return Document(str(default), lead, sections, default.drill)


def waterfall_sections(reckoning: Reckoning) -> list[Section]:
    method = (
        "A gap is a member's level less what it won. Gap × |NAV| is its exposure, exposure ÷ deposit its ratio, "
        f"and the lesser of the two amounts the most it is charged first. {settlement_reports.FORMULA_IS_OURS}"
    )
    return [
        Section(
            "Who bears the loss",
            settlement_reports.loss_words(reckoning),
            settlement_reports.waterfall_table(reckoning),
        ),
        Section("What each member pays", [method], settlement_reports.charges_table(reckoning)),
    ]


def flows_table(default: Default) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            flow.memo,
            flow.get_side_display(),
            Money(flow.amount_cents) if flow.amount_cents >= 0 else None,
            Money(-flow.amount_cents) if flow.amount_cents < 0 else None,
        )
        for flow in default.flows.all()
    ]
    return Table(["Flow", "Side", "Received", "Paid out"], rows, empty="No money has moved yet.")


def _levels(default: Default) -> Iterator[Section]:
    if auction := default.auctions.exclude(opened_at=None).first():
        weights = default.weights_cents or {}
        rows: list[Sequence[Cell]] = [
            (str(seat.member), Money(weights[seat.member_id]), Share(seat.level_ppm), Share(seat.minimum_bid_ppm))
            for seat in auction.participants.select_related("member")
        ]
        method = (
            f"A level is the member's share of risk margin over {default.margin_month:%B %Y}, leaving out futures "
            "accounts. Minimum bids are the levels scaled to 115%."
        )
        yield Section(
            "Who must bid", [method], Table(["Member", "Margin over the month", "Level", "Minimum bid"], rows)
        )


def _auction(auction: Auction, refused: Mapping[int, Mapping[str, str]], actor: Actor) -> Iterator[Section]:
    for round in auction.rounds.filter(state=Round.State.DECIDED):
        demand = demand_of(round, actor=actor)
        story = [
            f"On offer: {percent_words(round.share_ppm)} of the {auction.side} portfolio, marked at "
            f"{money_words(round.mark_cents)}. A negative price is paid by the house.",
            *(f"The sheet of {member} was refused. {why}" for member, why in refused.get(round.pk, {}).items()),
            auction_reports.recommendation_words(round, demand),
        ]
        if len(demand.ranked) > MOST_LINES:
            story.append(f"These are the best {MOST_LINES} of {len(demand.ranked):,} lines.")
        yield Section(f"{round}: bids", story, auction_reports.ranking_table(demand, MOST_LINES))
        decision = f"{auction_reports.outcome_words(round)} {round.reason}".strip()
        yield Section(f"{round}: awards", [decision], auction_reports.awards_table(round.awards.defer("quantities")))
    notes = [
        f"The remainder was sold privately. {cash_words(sale.proceeds_cents, sale.buyer)}."
        for sale in PrivateSale.objects.filter(auction=auction)
    ]
    if auction.unsold_share:
        notes.append(f"{percent_words(auction.unsold_share * WHOLE)} of the portfolio is unsold.")
    yield Section(f"{auction.name}: won against level", notes, auction_reports.won_table(auction))
