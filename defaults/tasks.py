from celery import shared_task

from defaults.services import book, drills


@shared_task(name="defaults.advance_drill")
def advance_drill(drill_id: int) -> None:
    drills.advance_drill(drill_id)


@shared_task(name="defaults.sweep")
def sweep() -> None:
    for drill_id in drills.due_drills():
        advance_drill.delay(drill_id)


@shared_task(name="defaults.daily_cycle")
def daily_cycle() -> None:
    book.keep_up()
