"""The ledger's accounts, and the movements that a waterfall calls for."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from settlement.waterfall import LiquidatingAccount, Waterfall

HOUSE_CAPITAL = "house:capital"
CLEARING = "house:clearing"
CURRENCIES = "house:currencies"  # where a suspended member's foreign amounts become dollars
UNCOVERED = "house:uncovered"
OUTSIDE = "outside"


class Movement(NamedTuple):
    """A negative amount moves the other way."""

    source: str
    target: str
    amount: int
    memo: str
    currency: str = "USD"


def member_account(member: str, purpose: str) -> str:
    return f"member:{member}:{purpose}"


def liquidating_account(member: str, side: str) -> str:
    return f"liquidation:{member}:{side}"


def waterfall_movements(defaulter: str, account: LiquidatingAccount, result: Waterfall) -> Iterator[Movement]:
    """With the flows already posted, these bring both sides of the liquidating account to zero."""
    firm = liquidating_account(defaulter, "firm")
    customers = liquidating_account(defaulter, "customer")

    def its(purpose: str) -> str:
        return member_account(defaulter, purpose)

    yield Movement(its("customer_margin"), customers, account.customer_margin, "Customer margin")
    yield Movement(customers, its("customers"), result.returned_for_customers, "Returned for customers")
    yield Movement(firm, customers, account.customer_deficit, "Customer deficit")
    yield Movement(its("margin"), firm, account.margin, "Margin")
    yield Movement(its("fund"), firm, account.deposit, "Fund deposit")
    yield Movement(its("other_assets"), firm, account.other_assets, "Other assets")
    yield Movement(HOUSE_CAPITAL, firm, result.house_contribution, "House contribution")
    for member, charge in result.charges.items():
        yield Movement(member_account(member, "fund"), firm, charge.priority, "Priority Charge")
        yield Movement(member_account(member, "fund"), firm, charge.proportionate, "Proportionate charge")
        yield Movement(member_account(member, "assessments"), firm, charge.assessment, "Assessment")
    yield Movement(UNCOVERED, firm, result.uncovered, "Uncovered")
    yield Movement(firm, its("estate"), result.returned_to_estate, "Returned to the estate")


def differences(posted: Iterable[Movement], wanted: Iterable[Movement]) -> list[Movement]:
    """A correction is a new entry: what must be posted to turn the one into the other."""
    change: Counter[Movement] = Counter()  # by all that a movement says but its amount
    for movement in wanted:
        change[movement._replace(amount=0)] += movement.amount
    for movement in posted:
        change[movement._replace(amount=0)] -= movement.amount
    return [movement._replace(amount=amount) for movement, amount in change.items() if amount]
