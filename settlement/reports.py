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
    account = reckoning.account
    result = reckoning.result
    sentences = []
    if account.customer_flows or account.customer_margin:
        sentences.append(_customer_words(reckoning))
    if account.segregated_proceeds:
        proceeds = money_words(account.segregated_proceeds)
        sentences.append(f"Customers' segregated longs brought {proceeds}, which is their owners' and meets no loss.")
    if result.loss >= 0:
        ending = f"the loss is {money_words(result.loss)}"
    else:
        ending = f"there is a gain of {money_words(-result.loss)}"
    sentences.append(f"The firm's flows add up to {money_words(account.firm_flows)}, and {ending}.")
    if account.paid_to_estate:
        paid = money_words(account.paid_to_estate)
        sentences.append(f"{paid} went to the estate once the case was closed, and is no longer a resource.")
    if surplus := result.returned_to_estate - account.paid_to_estate:
        sentences.append(f"{money_words(surplus)} returns to the defaulter's estate.")
    return sentences


def _customer_words(reckoning: Reckoning) -> str:
    account = reckoning.account
    if account.customer_deficit:
        ending = f"a deficit of {money_words(account.customer_deficit)} passes on"
    else:
        returned = money_words(account.customer_balance)
        ending = f"{returned} is returned for the customers, and pays no debt of the firm"
    margin = money_words(account.customer_margin)
    if account.paid_for_customers:
        margin += f", less {money_words(account.paid_for_customers)} paid out once the case was closed"
    return (
        f"Customer flows of {money_words(account.customer_flows)} are met from customer margin of {margin}: {ending}."
    )


def _available(reckoning: Reckoning) -> dict[str, int]:
    """What each layer could have met. What is uncovered has no limit."""
    account = reckoning.account
    survivors = reckoning.survivors.values()
    deposits_left = sum(survivor.deposit_left for survivor in survivors)
    return {
        "defaulter_margin": account.own_resources.margin,
        "defaulter_deposit": account.own_resources.deposit,
        "defaulter_other_assets": account.own_resources.other_assets,
        "house_contribution": account.house_contribution,
        "priority_charges": sum(reckoning.ceilings.values()),
        "proportionate_charges": deposits_left - reckoning.result.priority_charges,
        "assessments": sum(survivor.assessable_left for survivor in survivors),
    }


def waterfall_table(reckoning: Reckoning) -> Table:
    available = _available(reckoning)
    used = reckoning.result.totals()
    loss = max(reckoning.result.loss, 0)
    met_so_far = 0
    rows: list[Sequence[Cell]] = []
    for number, (layer, label) in enumerate(LAYERS.items(), 1):
        limit = Money(available[layer]) if layer in available else None
        rows.append((f"{number}. {label}", limit, Money(used[layer]), Bar(used[layer], loss, met_so_far)))
        met_so_far += used[layer]
    return Table(["Layer", "Available", "Used", "Part of the loss"], rows, total=("Loss", None, Money(loss), None))


def charges_table(reckoning: Reckoning) -> Table:
    result = reckoning.result
    rows: list[Sequence[Cell]] = [
        (
            member,
            Money(reckoning.survivors[member].deposit),
            Share(charge.shortfall.gap_ppm),
            Decimal(ratio_text(charge.shortfall.ratio)),
            Money(charge.priority),
            Money(charge.proportionate),
            Money(charge.assessment),
            Money(charge.total),
        )
        for member, charge in result.charges.items()
    ]
    total = (
        "Total",
        None,
        None,
        None,
        Money(result.priority_charges),
        Money(result.proportionate_charges),
        Money(result.assessments),
        Money(result.priority_charges + result.proportionate_charges + result.assessments),
    )
    headers = ["Member", "Deposit", "Gap", "Ratio", "Priority", "Proportionate", "Assessment", "Pays in all"]
    return Table(headers, rows, total=total, empty="No member survives.")
