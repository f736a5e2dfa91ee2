"""A member's statement: each figure beside how it was reached."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from auctions.models import Participant
from common.days import moment_words
from common.documents import Cell, Document, Money, Section, Share, Table
from common.money import cash_words, money_words, percent_words, ratio_text
from defaults.models import Settlement
from defaults.reports.dealings import dealings_sections
from defaults.reports.liquidation import standing_words
from defaults.reports.winnings import Working, winnings
from settlement.reports import FORMULA_IS_OURS, waterfall_table
from settlement.snapshot import Reckoning
from settlement.waterfall import Charge

HEADERS = ("Figure", "Amount", "How it was reached")
Rows = Iterator[Sequence[Cell]]
_NONE_NEEDED = "None was needed"


def statement(settlement: Settlement, member: str) -> Document:
    default = settlement.default
    reckoning = settlement.reckoning

    sections = [_summary_section(settlement, member)]
    if seat := Participant.objects.filter(auction__lot__default=default, member=member).first():
        won: Rows = winnings(default, seat, reckoning)
        sections.append(Section("What you won", table=Table(HEADERS, list(won))))
        if default.auctions.exclude(sold_at=None).exists():
            sections.append(_priority_section(reckoning, member))
    sections.append(_shared_section(reckoning, member, default.assessment_cap_ppm))
    sections += dealings_sections(default, member)
    sections.append(Section("The whole waterfall", table=waterfall_table(reckoning)))
    return Document(
        title=f"Statement for {member}: {default}",
        lead=f"Version {settlement.version}, posted {moment_words(settlement.at)}. {standing_words(default)}".strip(),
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
    charge = settlement.reckoning.result.charges[member]
    borne = money_words(charge.total) if charge.total else "none"
    headlines = [f"Your firm bears {borne} of the loss."]
    if earlier := settlement.default.settlements.filter(version=settlement.version - 1).first():
        headlines.append(_change_words(charge, before=earlier.reckoning.result.charges.get(member)))
    return headlines


def _change_words(charge: Charge, *, before: Charge | None) -> str:
    if not before:
        return "The version before this left your firm out, under a suspension that has since been withdrawn."
    sentences = [f"The version before this charged {money_words(before.total)}."]
    from_deposit = charge.from_deposit - before.from_deposit
    if from_deposit > 0:
        sentences.append(f"{money_words(from_deposit)} more is taken from your deposit.")
    elif from_deposit < 0:
        sentences.append(
            f"{money_words(-from_deposit)} goes back to your deposit, and is paid to you only as far as you had "
            "already replenished it."
        )
    if assessed := charge.assessment - before.assessment:
        sentences.append(f"For the difference in your assessment: {cash_words(assessed)}.")
    return " ".join(sentences)


def _priority_section(reckoning: Reckoning, member: str) -> Section:
    charge = reckoning.result.charges[member]
    shortfall = charge.shortfall
    nav = money_words(abs(reckoning.account.nav))
    deposit = money_words(reckoning.survivors[member].deposit)
    workings = [
        Working(
            figure="Gap",
            amount=Share(shortfall.gap_ppm),
            how="Your level less what you won; none if that is 0.0001% or less",
        ),
        Working(
            figure="Exposure",
            amount=Money(shortfall.exposure_cents),
            how=f"The unrounded gap × the size of the NAV, {nav}, rounded down",
        ),
        Working(
            figure="Assessment ratio",
            amount=Decimal(ratio_text(shortfall.ratio)),
            how=f"Exposure ÷ your deposit of {deposit}",
        ),
        Working(
            figure="Ceiling",
            amount=Money(reckoning.ceilings[member]),
            how="The lesser of your exposure and what was left of your deposit",
        ),
        Working(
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
        Working(
            figure="Your deposit",
            amount=Money(survivor.deposit),
            how="Your required contribution when the default was declared",
        ),
        Working(
            figure="Left of it",
            amount=Money(survivor.deposit_left - charge.priority),
            how="After any earlier default, and your Priority Charge",
        ),
        Working(
            figure="Proportionate charge",
            amount=Money(charge.proportionate),
            how=_proportionate_charge_words(reckoning, member),
        ),
        Working(
            figure="Assessment cap",
            amount=Money(survivor.assessable_left),
            how=f"{percent_words(cap_ppm)} of your deposit, less earlier defaults' assessments",
        ),
        Working(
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
