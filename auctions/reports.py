"""An auction's figures as tables."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from auctions.allocation import round_cash
from auctions.clearing import Demand, Outcome
from auctions.models import Auction, Award, Position, PrivateSale, Round
from auctions.services.awards import won_ppm
from auctions.sheets import Line, total_ppm
from common.documents import Bar, Cell, Money, Share, Status, Table
from common.money import cash_words, money_words, percent_words

# Its keys are the API's statuses of an auction. `lot_status` and `round_status` say more.
STATUSES = {
    "draft": Status("Not opened", "quiet"),
    "scheduled": Status("Opening", "info"),
    "open": Status("Open for bids", "info"),
    "closed": Status("Awaiting decision", "warn"),
    "decided": Status("Decided", "good"),
    "unsold": Status("Remainder held", "warn"),
    "sold": Status("Sold", "good"),
}

_POSITION_COLUMNS = (
    "series",
    "symbol",
    "underlying",
    "type",
    "strike",
    "expiry",
    "style",
    "settlement",
    "multiplier",
    "payout",
    "quantity",
    "mark",
)
_LEFT_OUT_IF_EMPTY = ("series", "symbol", "payout")


def lot_status(auction: Auction) -> Status:
    """With `private_sale` selected and `rounds` prefetched, it needs no query."""
    if auction.withdrawn_at:
        return Status("Withdrawn", "quiet")
    if auction.sold_at and hasattr(auction, "private_sale") and auction.private_sale.kind != PrivateSale.Kind.SOLD:
        return Status(auction.private_sale.get_kind_display(), "quiet")
    if auction.status == "unsold" and not auction.has_sold_any:
        return Status("Unsold", "warn")
    return STATUSES[auction.status]


def round_status(round: Round) -> Status:
    return Status("Void", "quiet") if round.voided else STATUSES[round.state]


def positions_table(positions: Iterable[Position], quantities: Iterable[int]) -> Table:
    """The columns are those that a portfolio is read from, so an export can be loaded again."""
    rows = [vars(position) | {"quantity": quantity} for position, quantity in zip(positions, quantities, strict=True)]
    names = list(_POSITION_COLUMNS)
    for name in _LEFT_OUT_IF_EMPTY:
        if not any(row[name] for row in rows):
            names.remove(name)
    cells = [[row[name] for name in names] for row in rows]
    return Table([name.capitalize() for name in names], cells, empty="This lot was given as a NAV, without positions.")


def sheet_table(lines: Sequence[Line]) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            number,
            Share(line.share_ppm),
            Money(line.price_cents),
            cash_words(round_cash(line.price_cents, line.share_ppm)),
            line.third_party or "Your firm",
        )
        for number, line in enumerate(lines, 1)
    ]
    headers = ["Line", "Share of the lot", "Price for the whole lot", "If it wins at this price", "For"]
    total = ("Total", Share(total_ppm(lines)), None, None, None)
    return Table(headers, rows, total)


def awards_table(awards: Iterable[Award]) -> Table:
    rows: list[Sequence[Cell]] = [
        (award.member_id, Share(award.share_ppm), cash_words(award.cash_cents, award.member_id)) for award in awards
    ]
    return Table(["Winner", "Share of the lot", "Cash"], rows, empty="Nothing was awarded.")


def ranking_table(demand: Demand, most: int | None = None) -> Table:
    ranked = list(zip(demand.ranked, demand.running_ppm, strict=True))[:most]
    rows: list[Sequence[Cell]] = [
        (bid.member, Money(bid.price_cents), Share(bid.share_ppm), Share(total)) for bid, total in ranked
    ]
    return Table(["Bidder", "Price for the whole lot", "Share", "Running total"], rows, empty="Nobody bid.")


def won_table(auction: Auction) -> Table:
    won = won_ppm(auction)
    seats = list(auction.participants.all())
    levels = [Fraction(seat.level_ppm) for seat in seats]
    scale = max([*won.values(), *levels], default=Fraction(0))
    rows: list[Sequence[Cell]] = [
        (
            seat.member_id,
            Share(seat.level_ppm),
            "Dropped out" if seat.dropped_out else Share(seat.minimum_bid_ppm),
            Share(won.get(seat.member_id, 0)),
            Bar(won.get(seat.member_id, 0), scale, marker=seat.level_ppm),
        )
        for seat in seats
    ]
    return Table(["Member", "Level", "Minimum bid", "Won", "Won against level"], rows)


def outcome_words(round: Round) -> str:
    if round.voided:
        return "The round is void, and nothing was sold."
    if round.price_cents is None:
        return "The round failed, and nothing was sold."
    part = "The whole lot" if round.outcome == Outcome.FULL else f"{percent_words(round.sold_ppm)} of the lot"
    who = "winners pay the house" if round.price_cents >= 0 else "the house pays the winners"
    return f"{part} was sold at a single price: {who} their share of {money_words(abs(round.price_cents))}."


def recommendation_words(round: Round, demand: Demand) -> str:
    """Why the recommendation is what it is. It reveals the tolerance, so it is for the house alone."""
    return round.mechanism.explain(demand, round.recommendation, round.auction.exact_tolerance_cents, round.share)
