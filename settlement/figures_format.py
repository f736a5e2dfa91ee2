"""A settlement's figures as they are stored. Amounts are cents, and exact fractions are text such as "1/3".

Stored figures are read, never worked out again. When the waterfall gains a figure, each old reader says what its
settlements meant by it.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from common.formats import VERSION_KEY, Format
from common.signing import Json
from settlement.priority import Shortfall
from settlement.waterfall import Charge, LiquidatingAccount, Survivor, Waterfall

SURVIVORS_KEY = "survivors"  # every version holds its survivors here, by member code, so that a query can find them

_Figures = tuple[LiquidatingAccount, dict[str, Survivor], Waterfall]


def write_figures(account: LiquidatingAccount, survivors: Mapping[str, Survivor], result: Waterfall) -> Json:
    """In version 1 wherever that holds them all, so that a proposal from the first release keeps its digest."""
    figures: Json = {
        "account": _write_account(account),
        SURVIVORS_KEY: {member: _write_survivor(survivor) for member, survivor in survivors.items()},
        "result": _write_result(result),
    }
    kept_apart = {
        "segregated_proceeds": account.segregated_proceeds,
        "paid_to_estate": account.paid_to_estate,
        "paid_for_customers": account.paid_for_customers,
    }
    if any(kept_apart.values()):
        figures |= {VERSION_KEY: 2, "kept_apart": kept_apart}
    return figures


def _write_account(account: LiquidatingAccount) -> Json:
    return {
        "firm_flows": account.firm_flows,
        "customer_flows": account.customer_flows,
        "margin": account.margin,
        "customer_margin": account.customer_margin,
        "deposit": account.deposit,
        "other_assets": account.other_assets,
        "house_contribution": account.house_contribution,
        "nav": account.nav,
    }


def _write_survivor(survivor: Survivor) -> Json:
    return {
        "deposit": survivor.deposit,
        "deposit_left": survivor.deposit_left,
        "assessable_left": survivor.assessable_left,
        "level_ppm": survivor.level_ppm,
        "won_ppm": str(survivor.won_ppm),
    }


def _write_result(result: Waterfall) -> Json:
    return {
        "loss": result.loss,
        "defaulter_margin": result.defaulter_margin,
        "defaulter_deposit": result.defaulter_deposit,
        "defaulter_other_assets": result.defaulter_other_assets,
        "house_contribution": result.house_contribution,
        "priority_charges": result.priority_charges,
        "proportionate_charges": result.proportionate_charges,
        "assessments": result.assessments,
        "uncovered": result.uncovered,
        "returned_to_estate": result.returned_to_estate,
        "customer_margin": result.customer_margin,
        "returned_for_customers": result.returned_for_customers,
        "charges": {member: _write_charge(charge) for member, charge in result.charges.items()},
    }


def _write_charge(charge: Charge) -> Json:
    return {
        "shortfall": {
            "gap_ppm": str(charge.shortfall.gap_ppm),
            "exposure_cents": charge.shortfall.exposure_cents,
            "ratio": str(charge.shortfall.ratio),
            "ceiling_cents": charge.shortfall.ceiling_cents,
        },
        "priority": charge.priority,
        "proportionate": charge.proportionate,
        "assessment": charge.assessment,
    }


# Version 1. Members are sorted as they are read, because PostgreSQL does not keep the order of a JSON object's keys.


def _read_1(stored: Json) -> _Figures:
    survivors = {member: _read_survivor_1(each) for member, each in sorted(stored["survivors"].items())}
    return _read_account_1(stored["account"]), survivors, _read_result_1(stored["result"])


def _read_account_1(stored: Json) -> LiquidatingAccount:
    return LiquidatingAccount(
        firm_flows=stored["firm_flows"],
        customer_flows=stored["customer_flows"],
        margin=stored["margin"],
        customer_margin=stored["customer_margin"],
        deposit=stored["deposit"],
        other_assets=stored["other_assets"],
        house_contribution=stored["house_contribution"],
        nav=stored["nav"],
    )


def _read_survivor_1(stored: Json) -> Survivor:
    return Survivor(
        deposit=stored["deposit"],
        deposit_left=stored["deposit_left"],
        assessable_left=stored["assessable_left"],
        level_ppm=stored["level_ppm"],
        won_ppm=Fraction(stored["won_ppm"]),
    )


def _read_result_1(stored: Json) -> Waterfall:
    return Waterfall(
        loss=stored["loss"],
        defaulter_margin=stored["defaulter_margin"],
        defaulter_deposit=stored["defaulter_deposit"],
        defaulter_other_assets=stored["defaulter_other_assets"],
        house_contribution=stored["house_contribution"],
        priority_charges=stored["priority_charges"],
        proportionate_charges=stored["proportionate_charges"],
        assessments=stored["assessments"],
        uncovered=stored["uncovered"],
        returned_to_estate=stored["returned_to_estate"],
        customer_margin=stored["customer_margin"],
        returned_for_customers=stored["returned_for_customers"],
        charges={member: _read_charge_1(each) for member, each in sorted(stored["charges"].items())},
    )


def _read_charge_1(stored: Json) -> Charge:
    shortfall = stored["shortfall"]
    return Charge(
        shortfall=Shortfall(
            gap_ppm=Fraction(shortfall["gap_ppm"]),
            exposure_cents=shortfall["exposure_cents"],
            ratio=Fraction(shortfall["ratio"]),
            ceiling_cents=shortfall["ceiling_cents"],
        ),
        priority=stored["priority"],
        proportionate=stored["proportionate"],
        assessment=stored["assessment"],
    )


# Version 2 adds what is kept apart from the loss. In version 1, nothing is.


def _read_2(stored: Json) -> _Figures:
    account, survivors, result = _read_1(stored)
    kept_apart = stored["kept_apart"]
    account = replace(
        account,
        segregated_proceeds=kept_apart["segregated_proceeds"],
        paid_to_estate=kept_apart["paid_to_estate"],
        paid_for_customers=kept_apart["paid_for_customers"],
    )
    return account, survivors, result


_FIGURES: Format[Callable[[Json], _Figures]] = Format("A settlement", {1: _read_1, 2: _read_2})


def read_figures(stored: Json) -> _Figures:
    return _FIGURES.reader_for(stored)(stored)
