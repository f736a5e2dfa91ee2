"""The sweep finds all due work in the database. A task sent from here only hurries it."""

import logging

from celery import current_app
from django.db import transaction

logger = logging.getLogger(__name__)


def hurry(task: str, *args: object) -> None:
    def send() -> None:
        try:
            current_app.signature(task, args=args).apply_async(retry=False)
        except Exception as error:
            # The write is committed, so a broker that is down must not turn it into a failure.
            logger.warning("Could not queue %s (%s). The sweep will find the work.", task, type(error).__name__)

    transaction.on_commit(send)
