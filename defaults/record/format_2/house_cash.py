"""The cash in the house's record: what fell due, what is kept apart from the loss, and what was paid out."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate

from common.signing import Json
from defaults.record.format_1.rules.numbers import read_money
from defaults.record.format_2 import rules
from defaults.record.format_2.evidence import require_cash_fell_due
from defaults.record.format_2.house_lots import Lot
from defaults.record.format_2.rules import KeptApart
from defaults.record.verdict import require


def segregated_proceeds(body: Json) -> dict[str, int]:
    """By customer ID. What has been paid to an owner stays its own, and a net cost is an ordinary customer flow."""
    brought: Counter[str] = Counter()
    most: Counter[str] = Counter()
    for flow in body["other_flows"]:
        if flow["segregated"]:
            require(flow["side"] == "customer", "A segregated flow is on the firm's side.")
            owner = flow["customer_id"]
            brought[owner] += read_money(flow["amount"])
            most[owner] = max(most[owner], brought[owner])
    paid: Counter[str] = Counter()
    for payout in body["payouts"]:
        if payout["payee"] == "owner":
            paid[payout["customer_id"]] += read_money(payout["amount"])
    for owner, cents in paid.items():
        require(0 < cents <= most[owner], f"{owner} was paid what its segregated longs never brought.")
    return dict(brought | paid)  # the larger of each, where that is above zero


def _paid_to(payee: str, body: Json) -> list[int]:
    return [read_money(payout["amount"]) for payout in body["payouts"] if payout["payee"] == payee]


def kept_apart(body: Json, *, segregated_cents: int) -> KeptApart:
    """A restatement of a closed case goes without the surplus at closing, or what had been paid by then, if more."""
    closing = body["closing"]
    is_restated_since = closing and closing["version"] < body["settlement"]["version"]
    gone = {payee: read_money(amount) for payee, amount in body["no_longer_resources"].items()}
    for payee, cents in gone.items():
        possible = {0}
        if is_restated_since:
            paid_so_far = accumulate(_paid_to(payee, body), initial=0)
            possible = {max(read_money(closing[payee]), paid) for paid in paid_so_far}
        require(cents in possible, f"What is no longer a resource is not what went to the {payee}.")
    return KeptApart(
        segregated_proceeds=segregated_cents,
        paid_to_estate=gone["estate"],
        paid_for_customers=gone["customers"],
    )


def require_nothing_paid_before_closing(body: Json) -> None:
    paid = _paid_to("estate", body) + _paid_to("customers", body)
    require(body["closing"] or not paid, "A surplus was paid out of a case that is not closed.")


def check_closing(body: Json, totals: Mapping[str, int], apart: KeptApart) -> int:
    """Returns the claim on the estate: what others have borne since the case was closed."""
    closing = body["closing"]
    version = body["settlement"]["version"]
    require(1 <= closing["version"] <= version, "The case was closed on a settlement that it has not had.")
    surplus = {
        "estate": totals["returned_to_estate"],
        "customers": totals["returned_for_customers"] - apart.segregated_proceeds,
    }
    for payee, cents in surplus.items():
        require(sum(_paid_to(payee, body)) <= cents, f"More was paid to the {payee} than the case returns.")
    now = surplus | {"borne_by_others": rules.borne_by_others(totals)}
    at_closing = {name: read_money(closing[name]) for name in now}
    require(closing["version"] < version or at_closing == now, "The figures at closing are not the settlement's.")
    return max(now["borne_by_others"] - at_closing["borne_by_others"], 0)


def check_what_fell_due(body: Json, lots: Sequence[Lot], assessments: Mapping[str, int]) -> None:
    if body["default"]["drill"]:
        require(not body["fell_due"], "A drill made something due.")
        return
    owed: dict[str, Counter[str]] = defaultdict(Counter)
    for lot in lots:
        for (member, purpose), cents in lot.paid_to_house.items():
            owed[member][purpose] -= cents
    for trade in body["trades"]:
        owed[trade["member"]]["trade"] -= read_money(trade["cash"])
    for member, cents in assessments.items():
        owed[member]["assessment"] -= cents

    fell_due = defaultdict(list)
    for entry in body["fell_due"]:
        fell_due[entry["member"]].append(entry)
    earlier = body["cash_before_upgrade"]
    for member in sorted({*owed, *fell_due, *(earlier or ())}):
        before_upgrade = None if earlier is None else read_money(earlier.get(member, "0"))
        require_cash_fell_due(member, fell_due[member], owed[member], before_upgrade=before_upgrade)
