"""Changes to the house's policy."""

from datetime import time

from django.db import transaction

from common import audit
from common.access import Actor, Permission
from common.errors import Invalid
from common.locks import lock_house
from common.models import HOUSE, Policy
from common.money import WHOLE
from common.notices import notify

MAX_ASSESSMENT_CAP_PPM = 1_000 * WHOLE
_MOST_MONTHS_TO_RUN = 60
_MOST_EXTENSION_MINUTES = 240

VOID_CHANGE_HELP = "A round is void if exercise, assignment or expiry changes more of its lot before the decision."
STRICT_APPROVALS_HELP = (
    "API routes that move or price a failed member's positions answer with a proposal, "
    "and any proposal lapses after a day."
)


@transaction.atomic
def set_policy(*, actor: Actor, **values: int | str | time) -> Policy:
    """A default keeps the waterfall that stood when it was declared."""
    actor.require(Permission.ADMINISTER)
    lock_house()
    policy = Policy.current()
    changes = {}
    for name, new in values.items():
        old = getattr(policy, name)
        if old != new:
            changes[name] = [str(old), str(new)]
        setattr(policy, name, new)
    if any(isinstance(value, int) and value < 0 for value in values.values()):
        raise Invalid("No amount or percentage of the policy can be negative.")
    _check_upper_limits(policy)
    policy.otc_indexes = policy.otc_indexes.upper().replace(",", " ")
    policy.save()
    if changes:
        audit.record(actor, "policy.changed", "policy", **changes)
    if "strict_approvals" in changes:
        _announce_strictness(policy, actor)
    return policy


def _announce_strictness(policy: Policy, actor: Actor) -> None:
    """It changes what programs are answered, and one person can turn it off."""
    state = "on" if policy.strict_approvals else "off"
    notify(
        [HOUSE],
        "policy.strict_approvals",
        subject=f"Strict approvals are {state}",
        body=f"{actor.signature} turned them {state}.",
        path="/house/policy/",
    )


def _check_upper_limits(policy: Policy) -> None:
    if policy.assessment_cap_ppm > MAX_ASSESSMENT_CAP_PPM:
        raise Invalid("The assessment cap is at most 100,000% of a deposit.")
    if policy.basket_margin_ppm > WHOLE or policy.otc_least_months > _MOST_MONTHS_TO_RUN:
        raise Invalid(f"Basket margin is at most 100%, and the least time to run at most {_MOST_MONTHS_TO_RUN} months.")
    if max(policy.three_year_width_ppm, policy.five_year_width_ppm, policy.skew_width_ppm) > WHOLE:
        raise Invalid("A valuation width is at most 100 points.")
    if policy.automatic_extension_minutes > _MOST_EXTENSION_MINUTES:
        raise Invalid(f"An automatic extension is at most {_MOST_EXTENSION_MINUTES} minutes.")
    if policy.void_change_ppm > WHOLE:
        raise Invalid("The change that voids a round is at most 100% of a lot.")
