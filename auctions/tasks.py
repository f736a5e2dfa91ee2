from celery import shared_task

from auctions.services import rounds
from common import uptime


@shared_task(name="auctions.advance_round")
def advance_round(round_id: int) -> None:
    rounds.advance_round(round_id)


@shared_task(name="auctions.sweep")
def sweep() -> None:
    """Each round gets a task of its own, so that one that fails holds up no other."""
    for round_id in rounds.due_rounds():
        advance_round.delay(round_id)
    uptime.beat(uptime.SWEEP)
