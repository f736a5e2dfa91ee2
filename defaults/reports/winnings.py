"""What a member's statement says that it won, lot by lot."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from auctions.models import Auction, Award, Excusal, Participant, PrivateSale
from common.documents import Cell, Share
from common.money import WHOLE, cash_words, money_words, percent_words
from defaults.models import Default
from defaults.services.reckoning import carried_shares, counted_lots
from settlement.priority import CountedLot
from settlement.snapshot import Reckoning

_ENDINGS = {
    PrivateSale.Kind.SOLD.value: ("private sale", "was sold privately"),
    PrivateSale.Kind.TAKEN_OUT.value: ("taken out", "was taken out of the auction"),
    PrivateSale.Kind.RUN_OFF.value: ("run-off", "was exercised or expired"),
}


class Working(NamedTuple):
    """A figure of a statement, beside how it was reached."""

    figure: str
    amount: Cell
    how: str


def winnings(default: Default, seat: Participant, reckoning: Reckoning) -> Iterator[Working]:
    opened = list(default.auctions.exclude(opened_at=None))
    sold = [auction for auction in opened if auction.sold_at]
    counted = counted_lots(sold)
    carried = carried_shares(sold)
    yield _level(default, seat)
    for auction in opened:
        if auction.participants.filter(member=seat.member_id).exists():
            yield from _in_lot(auction, seat, carried=carried.get(auction.pk, Fraction(0)))
    yield _won_in_all(seat.member_id, {auction: counted[auction.pk] for auction in sold}, reckoning)


def _level(default: Default, seat: Participant) -> Working:
    margins_cents = default.weights_cents or {}
    if not margins_cents.get(seat.member_id):
        return Working("Your level", Share(seat.level_ppm), "The levels were frozen with no risk margin of yours")
    own = money_words(margins_cents[seat.member_id])
    everyones = money_words(sum(margins_cents.values()))
    how = f"Your risk margin over {default.margin_month:%B %Y}, {own}, out of all participants' {everyones}"
    return Working("Your level", Share(seat.level_ppm), how)


def _in_lot(auction: Auction, seat: Participant, *, carried: Fraction) -> Iterator[Working]:
    if auction.withdrawn_at:
        yield Working(auction.name, None, "Withdrawn with nothing sold, so it counts for nothing")
        return
    for award in Award.objects.filter(round__auction=auction, member=seat.member_id).select_related("round__auction"):
        yield _award(award)
    for excusal in auction.excusals.filter(member=seat.member_id).select_related("round__auction"):
        yield _excusal(auction, excusal)
    if sale := PrivateSale.objects.filter(auction=auction).first():
        yield from _remainder(sale, seat, carried)
    if not auction.sold_at:
        how = f"{percent_words(auction.unsold_share * WHOLE)} is unsold. Its NAV and awards count only once none is"
        yield Working(f"{auction.name}, not yet counted", None, how)


def _award(award: Award) -> Working:
    round = award.round
    how = (
        f"{percent_words(award.share_ppm)} of a lot that was {percent_words(round.share_ppm)} of the portfolio, at "
        f"{money_words(round.price_cents or 0)} for the whole lot. {cash_words(award.cash_cents)}"
    )
    return Working(str(round), Share(award.share_ppm * round.share), how)


def _excusal(auction: Auction, excusal: Excusal) -> Working:
    share = Fraction(excusal.lot_share)
    part = str(excusal.round) if excusal.round else f"{auction.name}, remainder"
    how = f"Your level of the {percent_words(share * WHOLE)} of the portfolio that went while the house kept you out"
    return Working(f"{part}, excused", Share(excusal.level_ppm * share), how)


def _remainder(sale: PrivateSale, seat: Participant, carried: Fraction) -> Iterator[Working]:
    name = sale.auction.name
    share = Fraction(sale.lot_share)
    if seat.member_id in sale.credited_ppm:
        label, fate = _ENDINGS[sale.kind]
        why = "no round reached its deadline"
        if sale.auction.rounds.filter(cut_short=False).exists():
            why = "your last sheet met its minimum"
        how = f"Your level of the part that {fate}, because {why}"
        yield Working(f"{name}, {label}", Share(sale.credited_ppm[seat.member_id] * share), how)
    if carried:
        how = (
            f"{percent_words(carried * share * WHOLE)} of the portfolio joined another lot, and counts only there. "
            f"That part of the NAV of {money_words(sale.auction.nav_cents or 0)} is left out here, with any credit "
            "for it, and what you won is measured against the rest"
        )
        yield Working(f"{name}, carried over", None, how)


def _won_in_all(member: str, counted: Mapping[Auction, CountedLot], reckoning: Reckoning) -> Working:
    lots = [
        f"{percent_words(lot.won_ppm.get(member, 0))} of {auction.name} (NAV {money_words(lot.nav_cents)})"
        for auction, lot in counted.items()
    ]
    if not lots:
        how = "No lot counts, so nobody has a Priority Charge"
    elif len(lots) == 1:
        how = lots[0]
    else:
        how = f"The average, weighted by the size of each NAV, of {', '.join(lots)}"
    return Working("Won in all", Share(reckoning.survivors[member].won_ppm), how)
