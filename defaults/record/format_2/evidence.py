"""Checks that both records share."""

from collections import Counter
from collections.abc import Mapping, Sequence

from common.signing import Json
from defaults.record.format_1.rules.auction import FAILED
from defaults.record.format_1.rules.numbers import money_words, read_money
from defaults.record.verdict import require

# Whether the member collects, for the purposes that go only one way. A refund of a deposit can be taken back.
_COLLECTS = {"assessment": False, "refund": True, "repayment": False}
UNPROVEN_PURPOSES = ("deposit_refund", "repayment")  # they follow from payments, which no record holds


def levels_were_frozen_again(body: Json) -> bool:
    """A new default date does that too, if it is in another month."""
    return any(correction["kind"] in ("levels", "date") for correction in body["corrections"])


def require_void_sold_nothing(round: Json, place: str) -> None:
    require(round["voided"] or not round["cut_short"], f"{place}: it was cut short, but is not void.")
    require(round["outcome"] == FAILED or not round["voided"], f"{place}: a void round sold something.")


def round_that_earns_credit(rounds: Sequence[Json]) -> int | None:
    """The index of the last that reached its deadline. If none did, nobody has failed to bid."""
    return max((index for index, round in enumerate(rounds) if not round["cut_short"]), default=None)


def require_possible_stage(body: Json, *, is_anything_open: bool) -> None:
    stage = body["stage"]
    if stage in ("settled", "closed", "withdrawn"):
        require(not body["why_provisional"], f"The case is {stage}, and yet something keeps it provisional.")
        require(not is_anything_open, f"The case is {stage}, though something is still open or unsold.")
    if stage == "provisional":
        require(body["why_provisional"], "The settlement is provisional, and does not say why.")
    is_corrected = any(correction["kind"] == "suspension" for correction in body["corrections"])
    require(is_corrected == (stage == "withdrawn"), "A suspension is withdrawn by a correction, which ends the case.")


def stage_finding(body: Json) -> str:
    if body["stage"] == "provisional":
        return f"The settlement is provisional. {' '.join(body['why_provisional'])}"
    return f"The case is {body['stage']}."


def require_cash_fell_due(
    member: str, fell_due: Sequence[Json], owed: Mapping[str, int], *, before_upgrade: int | None
) -> None:
    """Each dollar once. `owed` is what the member collects by purpose, with refunds counted against assessments.

    What came before an upgrade never fell due, and is known only as one sum.
    """
    due: Counter[str] = Counter()
    for entry in fell_due:
        purpose = entry["purpose"]
        cents = read_money(entry["amount"])
        collects = cents > 0
        right_way = cents != 0 and _COLLECTS.get(purpose, collects) == collects
        require(right_way, f"{money_words(cents)} cannot fall due to {member} as {purpose}.")
        if purpose not in UNPROVEN_PURPOSES:
            due["assessment" if purpose == "refund" else purpose] += cents

    if before_upgrade is not None:
        adds_up = due.total() + before_upgrade == sum(owed.values())
        require(adds_up, f"What fell due to {member} is not what its awards, trades and assessments come to.")
        return
    for purpose in sorted(due.keys() | owed.keys()):
        require(
            due[purpose] == owed.get(purpose, 0),
            f"{money_words(due[purpose])} fell due to {member} as {purpose}, "
            f"which works out as {money_words(owed.get(purpose, 0))}.",
        )
