from celery import shared_task

from common import delivery


@shared_task(name="common.send_notices")
def send_notices() -> None:
    delivery.send_due()
