"""Restating a settled default for a late flow or a recovery. Every amount is in cents.

1. The waterfall is worked out again for the new loss, on the resources of the first settlement. So refunds run in
   reverse order, and a flow and its opposite cancel.
2. That result stands unless it takes more from the house, or from any member, than this default may take today.
3. If it does, the waterfall is worked out on what this default may take today.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from settlement.draws import Draw
from settlement.snapshot import Reckoning
from settlement.waterfall import Survivor, Waterfall


@dataclass(frozen=True)
class SettledDefault:
    versions: Sequence[Reckoning]  # the first settlement, and each restatement since
    house_contribution: int  # the policy, as it stood at the default
    assessment_cap_ppm: int


@dataclass(frozen=True)
class HouseToday:
    active: Collection[str]  # the members that have not failed
    drawn_by_others: Draw  # what other defaults have taken, and that has not been replenished
    spent_on_own_default: Mapping[str, int]  # the deposit that each failed member's own settlement took


def restate_waterfall(default: SettledDefault, today: HouseToday, *, firm_flows: int, customer_flows: int) -> Reckoning:
    """The flows are the liquidating account's totals, the late ones included."""
    first = default.versions[0]
    account = replace(first.account, firm_flows=firm_flows, customer_flows=customer_flows)
    on_first_resources = Reckoning.of(account, first.survivors)

    house_limit = _house_limit(default, today)
    member_limits = {member: _member_limit(member, default, today) for member in first.survivors}
    if _is_within(on_first_resources.result, house_limit, member_limits):
        return on_first_resources

    account = replace(account, house_contribution=min(account.house_contribution, house_limit))
    return Reckoning.of(account, member_limits)


def _house_limit(default: SettledDefault, today: HouseToday) -> int:
    left_by_others = default.house_contribution - today.drawn_by_others.house
    held = default.versions[-1].result.house_contribution
    return max(left_by_others, held)


def _member_limit(member: str, default: SettledDefault, today: HouseToday) -> Survivor:
    """The most that this default may take from a member, in all, from its deposit and by assessment."""
    at_first = default.versions[0].survivors[member]
    charges = [version.result.charges[member] for version in default.versions]

    # Never what another default has taken.
    left_by_others = today.drawn_by_others.survivor(member, at_first.deposit, default.assessment_cap_ppm)
    from_deposit = left_by_others.deposit_left - today.spent_on_own_default.get(member, 0)
    by_assessment = left_by_others.assessable_left

    # A member that has failed since pays no more than the most that it has been charged.
    if member not in today.active:
        from_deposit = min(from_deposit, max(charge.from_deposit for charge in charges))
        by_assessment = min(by_assessment, max(charge.assessment for charge in charges))

    # What this default holds already, it may keep.
    from_deposit = max(from_deposit, charges[-1].from_deposit)
    by_assessment = max(by_assessment, charges[-1].assessment)

    # Never more than was there at the first settlement.
    return replace(
        at_first,
        deposit_left=min(from_deposit, at_first.deposit_left),
        assessable_left=min(by_assessment, at_first.assessable_left),
    )


def _is_within(result: Waterfall, house_limit: int, member_limits: Mapping[str, Survivor]) -> bool:
    if result.house_contribution > house_limit:
        return False
    for member, limit in member_limits.items():
        charge = result.charges[member]
        if charge.from_deposit > limit.deposit_left or charge.assessment > limit.assessable_left:
            return False
    return True
