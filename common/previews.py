from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction


@contextmanager
def rolled_back() -> Iterator[None]:
    """A preview runs the real service and undoes it, so it cannot differ from what confirming does."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
