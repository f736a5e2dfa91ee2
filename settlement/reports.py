"""A waterfall's figures as tables."""

from collections.abc import Sequence
from decimal import Decimal

from common.documents import Bar, Cell, Money, Share, Table
from common.money import money_words, ratio_text
from settlement.snapshot import Reckoning
from settlement.waterfall import LAYERS

FORMULA_IS_OURS = (
    "The Priority Charge formula is Closeout's own. The public filing that it follows says how the assessment "
    "ratio must behave, but its formula is in an exhibit that we do not have."
)


def loss_words(reckoning: Reckoning) -> list[str]:
    account, result = reckoning.account, reckoning.result
    sentences = []
    if account.customer_flows or account.customer_margin:
        deficit = result.loss + account.firm_flows
        end = f"{money_words(result.returned_for_customers)} is returned for the customers"
        sentences.append(
            f"Customer flows of {money_words(account.customer_flows)} are met from customer margin of "
            f"{money_words(account.customer_margin)}: "
            + (
                f"a deficit of {money_words(deficit)} passes on."
                if deficit
                else f"{end}, and pays no debt of the firm."
            )
        )
    ending = (
        f"the loss is {money_words(result.loss)}"
        if result.loss >= 0
        else f"there is a gain of {money_words(-result.loss)}"
    )
    sentences.append(f"The firm's flows add up to {money_words(account.firm_flows)}, and {ending}.")
    if result.returned_to_estate:
        sentences.append(f"{money_words(result.returned_to_estate)} returns to the defaulter's estate.")
    return sentences


def waterfall_table(reckoning: Reckoning) -> Table:
    account, result, survivors = reckoning.account, reckoning.result, reckoning.survivors
    available = (
        account.margin,
        account.deposit,
        account.other_assets,
        account.house_contribution,
        sum(reckoning.ceilings.values()),
        sum(survivor.deposit_left for survivor in survivors.values()) - result.priority_charges,
        sum(survivor.assessable_left for survivor in survivors.values()),
        None,
    )
    loss, met = max(result.loss, 0), 0
    rows: list[Sequence[Cell]] = []
    for number, ((name, label), there) in enumerate(zip(LAYERS.items(), available, strict=True), 1):
        used = getattr(result, name)
        rows.append((f"{number}. {label}", None if there is None else Money(there), Money(used), Bar(used, loss, met)))
        met += used
    return Table(["Layer", "Available", "Used", "Part of the loss"], rows, ("Loss", None, Money(loss), None))


def charges_table(reckoning: Reckoning) -> Table:
    result = reckoning.result
    rows: list[Sequence[Cell]] = [
        (
            member,
            Money(reckoning.survivors[member].deposit),
            Share(charge.shortfall.gap_ppm),
            Decimal(ratio_text(charge.shortfall.ratio)),
            *map(Money, (charge.priority, charge.proportionate, charge.assessment, charge.total)),
        )
        for member, charge in result.charges.items()
    ]
    totals = (result.priority_charges, result.proportionate_charges, result.assessments)
    headers = ["Member", "Deposit", "Gap", "Ratio", "Priority", "Proportionate", "Assessment", "Pays in all"]
    return Table(headers, rows, ("Total", None, None, None, *map(Money, (*totals, sum(totals)))), "No member survives.")
