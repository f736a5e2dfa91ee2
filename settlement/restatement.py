"""Restating a settled default. Every amount is in cents.

1. The waterfall is worked out again for the new loss, on the shared resources of the first settlement and whatever
   other defaults have given back since. So refunds run in reverse order, and a flow and its opposite cancel.
2. That result stands unless it takes more from the house, or from any member, than this default may take today.
3. If it does, the waterfall is worked out on what this default may take today.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from settlement.draws import Draw
from settlement.snapshot import Reckoning
from settlement.waterfall import LiquidatingAccount, Survivor, Waterfall, assessment_cap


@dataclass(frozen=True)
class SettledDefault:
    versions: Sequence[Reckoning]  # the first settlement, and each restatement since
    house_contribution: int  # the policy, as it stood at the default
    assessment_cap_ppm: int
    member: str = ""  # the defaulter
    # As it would be settled afresh today: with corrected resources, later lots, and any survivor that has rejoined.
    afresh: Reckoning | None = None


@dataclass(frozen=True)
class HouseToday:
    active: Collection[str]  # the members that have not failed
    drawn_by_others: Draw  # what other defaults have taken, and that has not been replenished
    spent_on_own_default: Mapping[str, int]  # the deposit that each failed member's own settlement took
    given_back: Draw = field(default_factory=Draw)  # by other defaults, since this one was first settled


def restate_waterfall(default: SettledDefault, today: HouseToday, *, firm_flows: int, customer_flows: int) -> Reckoning:
    """The flows are the liquidating account's totals, the late ones included."""
    afresh = default.afresh or default.versions[0]
    account = replace(
        _with_shared_resources(afresh.account, default, today),
        firm_flows=firm_flows,
        customer_flows=customer_flows,
    )
    survivors = {member: _resources_of(member, each, default, today) for member, each in afresh.survivors.items()}
    on_all_resources = Reckoning.of(account, survivors)

    house_limit = _house_limit(default, today)
    member_limits = {member: _member_limit(member, each, default, today) for member, each in survivors.items()}
    if _is_within(on_all_resources.result, house_limit, member_limits):
        return on_all_resources

    account = replace(account, house_contribution=min(account.house_contribution, house_limit))
    return Reckoning.of(account, member_limits)


def _restored(had: Sequence[int], given_back: int, *, whole: int) -> int:
    """What the first settlement had of a resource, with what has been given back. It never falls."""
    return max(min(had[0] + given_back, whole), *had)


def _with_shared_resources(
    afresh: LiquidatingAccount, default: SettledDefault, today: HouseToday
) -> LiquidatingAccount:
    """An earlier default may have charged the defaulter's own deposit, too."""
    accounts = [version.account for version in default.versions]
    return replace(
        afresh,
        house_contribution=_restored(
            [account.house_contribution for account in accounts],
            today.given_back.house,
            whole=default.house_contribution,
        ),
        deposit=_restored(
            [account.deposit for account in accounts],
            today.given_back.fund[default.member],
            whole=afresh.deposit,
        ),
    )


def _resources_of(member: str, afresh: Survivor, default: SettledDefault, today: HouseToday) -> Survivor:
    had = [version.survivors[member] for version in default.versions if member in version.survivors]
    if not had:
        return afresh  # its suspension has been withdrawn
    return replace(
        afresh,
        deposit_left=_restored(
            [survivor.deposit_left for survivor in had],
            today.given_back.fund[member],
            whole=afresh.deposit,
        ),
        assessable_left=_restored(
            [survivor.assessable_left for survivor in had],
            today.given_back.assessed[member],
            whole=assessment_cap(afresh.deposit, default.assessment_cap_ppm),
        ),
    )


def _house_limit(default: SettledDefault, today: HouseToday) -> int:
    left_by_others = default.house_contribution - today.drawn_by_others.house
    held = default.versions[-1].result.house_contribution
    return max(left_by_others, held)


def _member_limit(member: str, resources: Survivor, default: SettledDefault, today: HouseToday) -> Survivor:
    """The most that this default may take from a member, in all, from its deposit and by assessment."""
    charges = [version.result.charges[member] for version in default.versions if member in version.survivors]

    # Never what another default has taken.
    left_by_others = today.drawn_by_others.survivor(member, resources.deposit, default.assessment_cap_ppm)
    from_deposit = max(left_by_others.deposit_left - today.spent_on_own_default.get(member, 0), 0)
    by_assessment = left_by_others.assessable_left

    # A member that has failed since pays no more than the most that it has been charged.
    if member not in today.active:
        from_deposit = min(from_deposit, max(charge.from_deposit for charge in charges))
        by_assessment = min(by_assessment, max(charge.assessment for charge in charges))

    # What this default holds already, it may keep.
    if charges:
        from_deposit = max(from_deposit, charges[-1].from_deposit)
        by_assessment = max(by_assessment, charges[-1].assessment)

    # A replenishment is for later defaults, so it raises no limit here.
    return replace(
        resources,
        deposit_left=min(from_deposit, resources.deposit_left),
        assessable_left=min(by_assessment, resources.assessable_left),
    )


def _is_within(result: Waterfall, house_limit: int, member_limits: Mapping[str, Survivor]) -> bool:
    if result.house_contribution > house_limit:
        return False
    for member, limit in member_limits.items():
        charge = result.charges[member]
        if charge.from_deposit > limit.deposit_left or charge.assessment > limit.assessable_left:
            return False
    return True
