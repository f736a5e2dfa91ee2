from celery import shared_task

from defaults.services import approvals, book, drills, packs


@shared_task(name="defaults.advance_drill")
def advance_drill(drill_id: int) -> None:
    drills.advance_drill(drill_id)


@shared_task(name="defaults.build_pack")
def build_pack(round_id: int, form: str) -> None:
    packs.build(round_id, form)


@shared_task(name="defaults.sweep")
def sweep() -> None:
    for drill_id in drills.due_drills():
        advance_drill.delay(drill_id)
    for round_id, form in packs.due():
        build_pack.delay(round_id, form)


@shared_task(name="defaults.daily_cycle")
def daily_cycle() -> None:
    book.keep_up()
    approvals.lapse_old_proposals()
