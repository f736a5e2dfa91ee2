"""A member's statement: each figure beside how it was reached."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from auctions.models import Award, Participant, PrivateSale
from auctions.services.awards import won_ppm
from common.days import moment_words
from common.documents import Cell, Document, Money, Section, Share, Table
from common.money import cash_words, money_words, percent_words, ratio_text
from defaults.models import Default, Settlement
from settlement.reports import FORMULA_IS_OURS, waterfall_table
from settlement.snapshot import Reckoning

HEADERS = ("Figure", "Amount", "How it was reached")
Rows = Iterator[Sequence[Cell]]
_NONE_NEEDED = "None was needed"


class _Working(NamedTuple):
    """A row under `HEADERS`."""

    figure: str
    amount: Cell
    how: str


def statement(settlement: Settlement, member: str) -> Document:
    default = settlement.default
    reckoning = settlement.reckoning

    sections = [_summary_section(settlement, member)]
    if seat := Participant.objects.filter(auction__lot__default=default, member=member).first():
        winnings = list(_winnings(default, seat, reckoning))
        sections.append(Section("What you won", table=Table(HEADERS, winnings)))
        sections.append(_priority_section(reckoning, member))
    sections.append(_shared_section(reckoning, member, default.assessment_cap_ppm))
    sections.append(Section("The whole waterfall", table=waterfall_table(reckoning)))
    return Document(
        title=f"Statement for {member}: {default}",
        lead=f"Version {settlement.version}, posted {moment_words(settlement.at)}.",
        sections=sections,
        drill=default.drill,
    )


def _summary_section(settlement: Settlement, member: str) -> Section:
    charge = settlement.reckoning.result.charges[member]
    table = Table(
        headers=["Charge", "Amount", "Met how"],
        rows=[
            ("Priority Charge", Money(charge.priority), "Taken from your fund deposit"),
            ("Proportionate charge", Money(charge.proportionate), "Taken from your fund deposit"),
            ("Assessment", Money(charge.assessment), "To be paid in"),
        ],
        total=("Your firm bears", Money(charge.total), None),
    )
    return Section("Your part of the loss", _headlines(settlement, member), table)


def _headlines(settlement: Settlement, member: str) -> list[str]:
    total = settlement.reckoning.result.charges[member].total
    headlines = [f"Your firm bears {money_words(total)} of the loss." if total else "Your firm bears none of the loss."]
    if earlier := settlement.default.settlements.filter(version=settlement.version - 1).first():
        before = earlier.reckoning.result.charges[member].total
        difference = cash_words(total - before)
        headlines.append(f"The version before this charged {money_words(before)}. For the difference: {difference}.")
    return headlines


def _winnings(default: Default, seat: Participant, reckoning: Reckoning) -> Rows:
    member = seat.member_id
    yield _level(default, seat)
    awards = Award.objects.filter(round__auction__lot__default=default, member=member)
    for award in awards.select_related("round__auction"):
        yield _award(award)
    for sale in PrivateSale.objects.filter(auction__lot__default=default).select_related("auction"):
        if member in sale.credited_ppm:
            yield _credit_for_private_sale(sale, seat)
    yield _won_in_all(default, member, reckoning)


def _level(default: Default, seat: Participant) -> _Working:
    margins_cents = default.weights_cents or {}
    own = money_words(margins_cents[seat.member_id])
    everyones = money_words(sum(margins_cents.values()))
    how = f"Your risk margin over {default.margin_month:%B %Y}, {own}, out of all participants' {everyones}"
    return _Working("Your level", Share(seat.level_ppm), how)


def _award(award: Award) -> _Working:
    round = award.round
    how = (
        f"{percent_words(award.share_ppm)} of a lot that was {percent_words(round.share_ppm)} of the portfolio, at "
        f"{money_words(round.price_cents or 0)} for the whole lot. {cash_words(award.cash_cents)}"
    )
    return _Working(str(round), Share(award.share_ppm * round.share), how)


def _credit_for_private_sale(sale: PrivateSale, seat: Participant) -> _Working:
    how = "Your level of the part that was sold privately, because your last sheet met its minimum"
    return _Working(f"{sale.auction.name}, private sale", Share(seat.level_ppm * Fraction(sale.lot_share)), how)


def _won_in_all(default: Default, member: str, reckoning: Reckoning) -> _Working:
    lots = []
    for auction in default.auctions:
        won = percent_words(won_ppm(auction).get(member, 0))
        lots.append(f"{won} of {auction.name} (NAV {money_words(auction.nav_cents or 0)})")
    how = f"The average, weighted by the size of each NAV, of {', '.join(lots)}" if len(lots) > 1 else lots[0]
    return _Working("Won in all", Share(reckoning.survivors[member].won_ppm), how)


def _priority_section(reckoning: Reckoning, member: str) -> Section:
    charge = reckoning.result.charges[member]
    shortfall = charge.shortfall
    nav = money_words(abs(reckoning.account.nav))
    deposit = money_words(reckoning.survivors[member].deposit)
    workings = [
        _Working(
            figure="Gap",
            amount=Share(shortfall.gap_ppm),
            how="Your level less what you won; none if that is 0.0001% or less",
        ),
        _Working(
            figure="Exposure",
            amount=Money(shortfall.exposure_cents),
            how=f"The unrounded gap × the size of the NAV, {nav}, rounded down",
        ),
        _Working(
            figure="Assessment ratio",
            amount=Decimal(ratio_text(shortfall.ratio)),
            how=f"Exposure ÷ your deposit of {deposit}",
        ),
        _Working(
            figure="Ceiling",
            amount=Money(reckoning.ceilings[member]),
            how="The lesser of your exposure and what was left of your deposit",
        ),
        _Working(
            figure="Priority Charge",
            amount=Money(charge.priority),
            how=_priority_charge_words(reckoning),
        ),
    ]
    return Section("Your Priority Charge", [FORMULA_IS_OURS], Table(HEADERS, workings))


def _priority_charge_words(reckoning: Reckoning) -> str:
    if not reckoning.result.priority_charges:
        return _NONE_NEEDED
    layer = money_words(reckoning.result.priority_charges)
    all_ceilings = money_words(sum(reckoning.ceilings.values()))
    return f"{layer} was charged in this layer, × your ceiling ÷ all ceilings of {all_ceilings}"


def _shared_section(reckoning: Reckoning, member: str, cap_ppm: int) -> Section:
    survivor = reckoning.survivors[member]
    charge = reckoning.result.charges[member]
    workings = [
        _Working(
            figure="Your deposit",
            amount=Money(survivor.deposit),
            how="Your required contribution when the default was declared",
        ),
        _Working(
            figure="Left of it",
            amount=Money(survivor.deposit_left - charge.priority),
            how="After any earlier default, and your Priority Charge",
        ),
        _Working(
            figure="Proportionate charge",
            amount=Money(charge.proportionate),
            how=_proportionate_charge_words(reckoning, member),
        ),
        _Working(
            figure="Assessment cap",
            amount=Money(survivor.assessable_left),
            how=f"{percent_words(cap_ppm)} of your deposit, less earlier defaults' assessments",
        ),
        _Working(
            figure="Assessment",
            amount=Money(charge.assessment),
            how=_assessment_words(reckoning),
        ),
    ]
    rounding = "Each share is rounded down to a cent, and the cents left go to the largest remainders."
    return Section("Your share of the rest", [rounding], Table(HEADERS, workings))


def _proportionate_charge_words(reckoning: Reckoning, member: str) -> str:
    result = reckoning.result
    if not result.proportionate_charges:
        return _NONE_NEEDED
    sharing = reckoning.sharing
    if member not in sharing:
        return "Your share reached what was left of your deposit, so you pay that"
    layer = money_words(result.proportionate_charges)
    shared = money_words(sum(result.charges[code].proportionate for code in sharing))
    their_deposits = money_words(sum(reckoning.survivors[code].deposit for code in sharing))
    return (
        f"Of the layer's {layer}, {shared} fell on members with deposit to spare; "
        f"× your deposit ÷ theirs of {their_deposits}"
    )


def _assessment_words(reckoning: Reckoning) -> str:
    if not reckoning.result.assessments:
        return _NONE_NEEDED
    layer = money_words(reckoning.result.assessments)
    all_caps = money_words(sum(survivor.assessable_left for survivor in reckoning.survivors.values()))
    return f"{layer} was assessed, × your cap ÷ all caps of {all_caps}"
