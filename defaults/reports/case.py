"""A default from start to end, as a risk officer follows it."""

from collections.abc import Mapping

from auctions import reports as auction_reports
from auctions.clearing import Demand
from auctions.models import Auction, Participant, PrivateSale, Round
from auctions.services.awards import demand_of
from common.access import Actor
from common.days import day_words
from common.documents import Cell, Document, Money, Section, Share, Table
from common.money import WHOLE, cash_words, money_words, percent_words
from defaults.models import Default, Flow
from settlement import reports as settlement_reports
from settlement.snapshot import Reckoning

MOST_LINES = 60  # of a round's ranked bids


def case_report(default: Default, *, actor: Actor, refused: Mapping[int, Mapping[str, str]] | None = None) -> Document:
    """`refused` is for a replay, which alone keeps the sheets that were turned away: reasons by round ID and member."""
    opened = list(default.auctions.exclude(opened_at=None))
    sections = []
    if opened:
        sections.append(_levels_section(default, first_auction=opened[0]))
    for auction in opened:
        sections += _auction_sections(auction, refused or {}, actor)
    sections.append(Section("The liquidating account", table=flows_table(default)))
    if settlement := default.settlements.last():
        sections += waterfall_sections(settlement.reckoning)
    else:
        sections.append(Section("Who bears the loss", ["There is no waterfall until everything is sold and settled."]))

    fate = "is taken to have failed" if default.drill else "was suspended"
    return Document(
        title=str(default),
        lead=f"{default.member} {fate} on {day_words(default.date)}.",
        sections=sections,
        drill=default.drill,
    )


def _levels_section(default: Default, first_auction: Auction) -> Section:
    margins_cents = default.weights_cents or {}

    def cells(seat: Participant) -> tuple[Cell, ...]:
        return (
            str(seat.member),
            Money(margins_cents[seat.member_id]),
            Share(seat.level_ppm),
            Share(seat.minimum_bid_ppm),
        )

    method = (
        f"A level is the member's share of risk margin over {default.margin_month:%B %Y}, leaving out futures "
        "accounts. Minimum bids are the levels scaled to 115%."
    )
    headers = ["Member", "Margin over the month", "Level", "Minimum bid"]
    rows = [cells(seat) for seat in first_auction.participants.select_related("member")]
    return Section("Who must bid", [method], Table(headers, rows))


def _auction_sections(auction: Auction, refused: Mapping[int, Mapping[str, str]], actor: Actor) -> list[Section]:
    sections = []
    for round in auction.rounds.filter(state=Round.State.DECIDED):
        sections.append(_bids_section(round, refused.get(round.pk, {}), actor))
        sections.append(_awards_section(round))
    sections.append(_won_section(auction))
    return sections


def _bids_section(round: Round, refused: Mapping[str, str], actor: Actor) -> Section:
    demand = demand_of(round, actor=actor)
    paragraphs = [
        f"On offer: {percent_words(round.share_ppm)} of the {round.auction.side} portfolio, marked at "
        f"{money_words(round.mark_cents)}. A negative price is paid by the house."
    ]
    for member, reason in refused.items():
        paragraphs.append(f"The sheet of {member} was refused. {reason}")
    paragraphs.append(auction_reports.recommendation_words(round, demand))
    paragraphs += lines_left_out_words(demand)
    return Section(f"{round}: bids", paragraphs, auction_reports.ranking_table(demand, MOST_LINES))


def lines_left_out_words(demand: Demand) -> list[str]:
    """A sentence, if a ranking that is cut at `MOST_LINES` leaves any line out."""
    if len(demand.ranked) <= MOST_LINES:
        return []
    return [f"These are the best {MOST_LINES} of {len(demand.ranked):,} lines."]


def _awards_section(round: Round) -> Section:
    decision = f"{auction_reports.outcome_words(round)} {round.reason}".strip()
    return Section(f"{round}: awards", [decision], auction_reports.awards_table(round.awards.defer("quantities")))


def _won_section(auction: Auction) -> Section:
    paragraphs = []
    if sale := PrivateSale.objects.filter(auction=auction).first():
        paragraphs.append(f"The remainder was sold privately. {cash_words(sale.proceeds_cents, sale.buyer)}.")
    if auction.unsold_share:
        paragraphs.append(f"{percent_words(auction.unsold_share * WHOLE)} of the portfolio is unsold.")
    return Section(f"{auction.name}: won against level", paragraphs, auction_reports.won_table(auction))


def flows_table(default: Default) -> Table:
    rows = [_flow_cells(flow) for flow in default.flows.all()]
    return Table(["Flow", "Side", "Received", "Paid out"], rows, empty="No money has moved yet.")


def _flow_cells(flow: Flow) -> tuple[Cell, ...]:
    received = Money(flow.amount_cents) if flow.amount_cents >= 0 else None
    paid_out = Money(-flow.amount_cents) if flow.amount_cents < 0 else None
    return (flow.memo, flow.get_side_display(), received, paid_out)


def waterfall_sections(reckoning: Reckoning) -> list[Section]:
    """Two sections: the layers of the waterfall, and then the charges by member."""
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
