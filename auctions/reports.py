"""An auction's figures as tables."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from auctions.clearing import LEAST_AWARD_PPM, Demand, Outcome
from auctions.models import Auction, Award, Position, Round
from auctions.services.awards import won_ppm
from auctions.sheets import Line
from common.documents import Bar, Cell, Money, Share, Status, Table
from common.money import WHOLE, cash_words, money_words, percent_words, round_half_away

STATUSES = {
    "draft": Status("Not opened", "quiet"),
    "scheduled": Status("Opening", "info"),
    "open": Status("Open for bids", "info"),
    "closed": Status("Awaiting decision", "warn"),
    "decided": Status("Decided", "good"),
    "unsold": Status("Remainder held", "warn"),
    "sold": Status("Sold", "good"),
}


def positions_table(positions: Iterable[Position], quantities: Iterable[int]) -> Table:
    """The columns are those that a portfolio is read from, so an export can be loaded again."""
    rows = [vars(position) | {"quantity": quantity} for position, quantity in zip(positions, quantities, strict=True)]
    names = "series symbol underlying type strike expiry style settlement multiplier payout quantity mark".split()
    names = [name for name in names if name not in ("series", "symbol", "payout") or any(row[name] for row in rows)]
    cells = [[row[name] for name in names] for row in rows]
    return Table([name.capitalize() for name in names], cells, empty="This lot was given as a NAV, without positions.")


def sheet_table(lines: Sequence[Line]) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            number,
            Share(line.share_ppm),
            Money(line.price_cents),
            cash_words(round_half_away(Fraction(line.price_cents * line.share_ppm, WHOLE))),
            line.third_party or "Your firm",
        )
        for number, line in enumerate(lines, 1)
    ]
    total = ("Total", Share(sum(line.share_ppm for line in lines)), None, None, None)
    return Table(
        ["Line", "Share of the lot", "Price for the whole lot", "If it wins at this price", "For"], rows, total
    )


def awards_table(awards: Iterable[Award]) -> Table:
    rows: list[Sequence[Cell]] = [
        (award.member_id, Share(award.share_ppm), cash_words(award.cash_cents, award.member_id)) for award in awards
    ]
    return Table(["Winner", "Share of the lot", "Cash"], rows, empty="Nothing was awarded.")


def ranking_table(demand: Demand, most: int | None = None) -> Table:
    ranked = list(zip(demand.ranked, demand.running_ppm, strict=True))[:most]
    rows: list[Sequence[Cell]] = [
        (b.member, Money(b.price_cents), Share(b.share_ppm), Share(total)) for b, total in ranked
    ]
    return Table(["Bidder", "Price for the whole lot", "Share", "Running total"], rows, empty="Nobody bid.")


def won_table(auction: Auction) -> Table:
    won, seats = won_ppm(auction), list(auction.participants.all())
    scale = max([*won.values(), *(Fraction(seat.level_ppm) for seat in seats)], default=Fraction(0))
    rows: list[Sequence[Cell]] = [
        (
            seat.member_id,
            Share(seat.level_ppm),
            Share(seat.minimum_bid_ppm),
            Share(won.get(seat.member_id, 0)),
            Bar(won.get(seat.member_id, 0), scale, marker=seat.level_ppm),
        )
        for seat in seats
    ]
    return Table(["Member", "Level", "Minimum bid", "Won", "Won against level"], rows)


def outcome_words(round: Round) -> str:
    if round.price_cents is None:
        return "The round failed, and nothing was sold."
    part = "The whole lot" if round.outcome == Outcome.FULL else f"{percent_words(round.sold_ppm)} of the lot"
    who = "winners pay the house" if round.price_cents >= 0 else "the house pays the winners"
    return f"{part} was sold at a single price: {who} their share of {money_words(abs(round.price_cents))}."


def recommendation_words(round: Round, demand: Demand) -> str:
    """Why the recommendation is what it is. It reveals the tolerance, so it is for the house alone."""
    total = f"Bids total {percent_words(demand.total_ppm)}"
    if demand.total_ppm < LEAST_AWARD_PPM:
        return f"{total}, which is under 80%, so the round fails."
    at_80, allowance = demand.price_at(LEAST_AWARD_PPM), Fraction(round.auction.tolerance_cents or 0) * round.share
    text = (
        f"{total}. They reach 80% at {money_words(at_80)}; less the tolerance of "
        f"{money_words(round_half_away(allowance))}, the fence is {money_words(round_half_away(at_80 - allowance))}."
    )
    if demand.total_ppm >= WHOLE:
        verdict = "is below the fence: an outlier" if round.outlier else "is not below the fence"
        text += f" They reach 100% at {money_words(demand.price_at(WHOLE))}, which {verdict}."
    price = money_words(round.recommended_price_cents or 0)
    return f"{text} The recommendation is a {round.recommended_outcome} award at {price}."
