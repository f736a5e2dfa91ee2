"""A default from start to end, as a risk officer follows it."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from auctions import reports as auction_reports
from auctions.clearing import Demand
from auctions.models import Auction, PrivateSale, Round
from auctions.participation import obligations
from auctions.services.awards import demand_of
from common.access import Actor
from common.days import day_words
from common.documents import Cell, Document, Money, Section, Share, Table
from common.money import WHOLE, cash_words, money_words, percent_words
from defaults.models import Default, Flow
from defaults.reports.liquidation import book_sections, ending_sections, standing_words
from defaults.services.reckoning import carried_shares
from members.models import Member
from settlement import reports as settlement_reports
from settlement.snapshot import Reckoning

MOST_LINES = 60  # of a round's ranked bids


def case_report(default: Default, *, actor: Actor, refused: Mapping[int, Mapping[str, str]] | None = None) -> Document:
    """`refused` is for a replay, which alone keeps the sheets that were turned away: reasons by round ID and member."""
    opened = list(default.auctions.exclude(opened_at=None))
    sections = list(book_sections(default))
    if opened:
        sections.append(_levels_section(default))
    for auction in opened:
        sections += _auction_sections(auction, refused or {}, actor)
    sections.append(Section("The liquidating account", table=flows_table(default)))
    if settlement := default.settlements.last():
        sections += waterfall_sections(settlement.reckoning)
    else:
        sections.append(Section("Who bears the loss", ["There is no waterfall until everything is sold and settled."]))
    sections += ending_sections(default)

    fate = "is taken to have failed" if default.drill else "was suspended"
    return Document(
        title=str(default),
        lead=f"{default.member} {fate} on {day_words(default.date)}. {standing_words(default)}".strip(),
        sections=sections,
        drill=default.drill,
    )


def _levels_section(default: Default) -> Section:
    """As they were frozen. A round says so where a dropout has raised its minimum bids."""
    margins_cents = default.weights_cents or {}
    frozen = obligations(margins_cents)

    def cells(member: Member) -> tuple[Cell, ...]:
        return (
            str(member),
            Money(margins_cents[member.code]),
            Share(frozen[member.code].level_ppm),
            Share(frozen[member.code].minimum_bid_ppm),
        )

    method = (
        f"A level is the member's share of risk margin over {default.margin_month:%B %Y}, leaving out futures "
        "accounts. Minimum bids are the levels scaled to 115%."
    )
    headers = ["Member", "Margin over the month", "Level", "Minimum bid"]
    rows = [cells(member) for member in Member.objects.filter(code__in=margins_cents).order_by("code")]
    return Section("Who must bid", [method], Table(headers, rows))


def _auction_sections(auction: Auction, refused: Mapping[int, Mapping[str, str]], actor: Actor) -> list[Section]:
    sections = []
    for round in auction.rounds.filter(state=Round.State.DECIDED):
        if round.voided:
            sections.append(_void_section(round))
        else:
            sections.append(_bids_section(round, refused.get(round.pk, {}), actor))
            sections.append(_awards_section(round))
    if auction.withdrawn_at:
        ending = "The lot was withdrawn with nothing sold, and counts for nothing in the Priority Charge."
        sections.append(Section(f"{auction.name}: withdrawn", [ending]))
    else:
        sections.append(_won_section(auction))
    return sections


def _void_section(round: Round) -> Section:
    when = "before its deadline, so nobody failed to bid" if round.cut_short else "after its deadline"
    return Section(f"{round}: void", [f"The round was voided {when}. No sheet is binding. {round.reason}"])


def _dropout_words(round: Round) -> Iterator[str]:
    minimums_ppm = round.minimum_bids_ppm or {}
    frozen = obligations(round.auction.lot.default.weights_cents or {})
    if absent := sorted(frozen.keys() - minimums_ppm.keys()):
        yield f"Out of this round: {', '.join(absent)}."
    if minimums_ppm != {member: owed.minimum_bid_ppm for member, owed in frozen.items()}:
        each = [f"{member} {percent_words(share_ppm)}" for member, share_ppm in sorted(minimums_ppm.items())]
        yield f"This round's minimum bids: {', '.join(each) or 'none'}."
    if round.left_out:
        yield f"Dropped out before the decision, with no sheet counted: {', '.join(round.left_out)}."


def _bids_section(round: Round, refused: Mapping[str, str], actor: Actor) -> Section:
    demand = demand_of(round, actor=actor)
    paragraphs = [
        f"On offer: {percent_words(round.share_ppm)} of the {round.auction.side} portfolio, marked at "
        f"{money_words(round.mark_cents)}. A negative price is paid by the house."
    ]
    paragraphs += _dropout_words(round)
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
    paragraphs: list[str] = []
    if sale := PrivateSale.objects.filter(auction=auction).first():
        paragraphs += _remainder_words(sale)
    if excused := sorted(set(auction.excusals.values_list("member", flat=True))):
        paragraphs.append(f"Kept out by the house, and counted as winning their level meanwhile: {', '.join(excused)}.")
    if auction.unsold_share:
        paragraphs.append(f"{percent_words(auction.unsold_share * WHOLE)} of the portfolio is unsold.")
    return Section(f"{auction.name}: won against level", paragraphs, auction_reports.won_table(auction))


def _remainder_words(sale: PrivateSale) -> Iterator[str]:
    if sale.kind == PrivateSale.Kind.SOLD:
        yield f"The remainder was sold privately. {cash_words(sale.proceeds_cents, sale.buyer)}."
        return
    fate = "was taken out" if sale.kind == PrivateSale.Kind.TAKEN_OUT else "was exercised or expired"
    yield f"The remainder {fate}, which counts as a private sale in the Priority Charge."
    sold = list(sale.auction.lot.default.auctions.exclude(sold_at=None))
    if carried := carried_shares(sold).get(sale.auction_id, Fraction(0)):
        yield f"{percent_words(carried * WHOLE)} of that remainder joined another lot, and counts only there."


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
