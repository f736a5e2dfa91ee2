"""A member's statement: each figure beside how it was reached."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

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


def statement(settlement: Settlement, member: str) -> Document:
    default, reckoning = settlement.default, settlement.reckoning
    charge = reckoning.result.charges[member]
    summary: list[Sequence[Cell]] = [
        ("Priority Charge", Money(charge.priority), "Taken from your fund deposit"),
        ("Proportionate charge", Money(charge.proportionate), "Taken from your fund deposit"),
        ("Assessment", Money(charge.assessment), "To be paid in"),
    ]
    sections = [
        Section(
            "Your part of the loss",
            list(_headline(settlement, member)),
            Table(["Charge", "Amount", "Met how"], summary, ("Your firm bears", Money(charge.total), None)),
        )
    ]
    if seat := Participant.objects.filter(auction__lot__default=default, member=member).first():
        sections += [
            Section("What you won", table=Table(HEADERS, list(_winnings(default, seat, reckoning)))),
            Section("Your Priority Charge", [FORMULA_IS_OURS], Table(HEADERS, list(_priority(reckoning, member)))),
        ]
    shared = Table(HEADERS, list(_shared(reckoning, member, default.assessment_cap_ppm)))
    rounding = "Each share is rounded down to a cent, and the cents left go to the largest remainders."
    sections += [
        Section("Your share of the rest", [rounding], shared),
        Section("The whole waterfall", table=waterfall_table(reckoning)),
    ]
    lead = f"Version {settlement.version}, posted {moment_words(settlement.at)}."
    return Document(f"Statement for {member}: {default}", lead, sections, default.drill)


def _headline(settlement: Settlement, member: str) -> Iterator[str]:
    total = settlement.reckoning.result.charges[member].total
    yield f"Your firm bears {money_words(total)} of the loss." if total else "Your firm bears none of the loss."
    if earlier := settlement.default.settlements.filter(version=settlement.version - 1).first():
        before = earlier.reckoning.result.charges[member].total
        yield (
            f"The version before this charged {money_words(before)}. For the difference: {cash_words(total - before)}."
        )


def _winnings(default: Default, seat: Participant, reckoning: Reckoning) -> Rows:
    member, weights = seat.member_id, default.weights_cents or {}
    yield (
        "Your level",
        Share(seat.level_ppm),
        f"Your risk margin over {default.margin_month:%B %Y}, {money_words(weights[member])}, out of all "
        f"participants' {money_words(sum(weights.values()))}",
    )
    for award in Award.objects.filter(round__auction__lot__default=default, member=member).select_related(
        "round__auction"
    ):
        round = award.round
        yield (
            str(round),
            Share(award.share_ppm * round.share),
            f"{percent_words(award.share_ppm)} of a lot that was {percent_words(round.share_ppm)} of the portfolio, at "
            f"{money_words(round.price_cents or 0)} for the whole lot. {cash_words(award.cash_cents)}",
        )
    for sale in PrivateSale.objects.filter(auction__lot__default=default).select_related("auction"):
        if member in sale.credited_ppm:
            how = "Your level of the part that was sold privately, because your last sheet met its minimum"
            yield f"{sale.auction.name}, private sale", Share(seat.level_ppm * Fraction(sale.lot_share)), how
    parts = [
        f"{percent_words(won_ppm(auction).get(member, 0))} of {auction.name} (NAV "
        f"{money_words(auction.nav_cents or 0)})"
        for auction in default.auctions
    ]
    how = f"The average, weighted by the size of each NAV, of {', '.join(parts)}" if len(parts) > 1 else parts[0]
    yield "Won in all", Share(reckoning.survivors[member].won_ppm), how


def _priority(reckoning: Reckoning, member: str) -> Rows:
    result, deposit = reckoning.result, money_words(reckoning.survivors[member].deposit)
    shortfall, ceilings = result.charges[member].shortfall, reckoning.ceilings
    yield "Gap", Share(shortfall.gap_ppm), "Your level less what you won; none if that is 0.0001% or less"
    nav = money_words(abs(reckoning.account.nav))
    yield "Exposure", Money(shortfall.exposure_cents), f"The unrounded gap × the size of the NAV, {nav}, rounded down"
    yield "Assessment ratio", Decimal(ratio_text(shortfall.ratio)), f"Exposure ÷ your deposit of {deposit}"
    yield "Ceiling", Money(ceilings[member]), "The lesser of your exposure and what was left of your deposit"
    how = (
        f"{money_words(result.priority_charges)} was charged in this layer, × your ceiling ÷ all ceilings of "
        f"{money_words(sum(ceilings.values()))}"
    )
    yield (
        "Priority Charge",
        Money(result.charges[member].priority),
        how if result.priority_charges else "None was needed",
    )


def _shared(reckoning: Reckoning, member: str, cap_ppm: int) -> Rows:
    result, survivors = reckoning.result, reckoning.survivors
    survivor, charge = survivors[member], result.charges[member]
    yield "Your deposit", Money(survivor.deposit), "Your required contribution when the default was declared"
    yield (
        "Left of it",
        Money(survivor.deposit_left - charge.priority),
        "After any earlier default, and your Priority Charge",
    )
    sharing = reckoning.sharing
    if not result.proportionate_charges:
        how = "None was needed"
    elif member not in sharing:
        how = "Your share reached what was left of your deposit, so you pay that"
    else:
        how = (
            f"Of the layer's {money_words(result.proportionate_charges)}, "
            f"{money_words(sum(result.charges[code].proportionate for code in sharing))} fell on members "
            "with deposit to "
            f"spare; × your deposit ÷ theirs of {money_words(sum(survivors[code].deposit for code in sharing))}"
        )
    yield "Proportionate charge", Money(charge.proportionate), how
    yield (
        "Assessment cap",
        Money(survivor.assessable_left),
        f"{percent_words(cap_ppm)} of your deposit, less earlier defaults' assessments",
    )
    caps = money_words(sum(s.assessable_left for s in survivors.values()))
    how = f"{money_words(result.assessments)} was assessed, × your cap ÷ all caps of {caps}"
    yield "Assessment", Money(charge.assessment), how if result.assessments else "None was needed"
