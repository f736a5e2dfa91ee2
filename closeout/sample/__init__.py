"""The sample house: made-up firms, one settled default to read, and one in mid-liquidation with an auction open."""

import secrets
from datetime import timedelta

from django.conf import settings
from django.db import transaction

from closeout import environment
from closeout.sample import book, defaults, firms, market
from closeout.sample.firms import SIGN_INS
from common import clock
from common.days import Calendar, house_time, month_before
from common.errors import Conflict
from members.models import Member, Person

__all__ = ["SIGN_INS", "build", "ensure_house"]


def ensure_house() -> str:
    """Build the sample house unless it is there already, and return its password."""
    marker = settings.HOME / "sample.json"
    is_empty = not (Member.objects.exists() or Person.objects.exists())
    if not is_empty and not marker.exists():
        raise Conflict(f"{settings.HOME} holds a house that is not the sample. Set CLOSEOUT_HOME to another folder.")
    new_password = f"sample-{secrets.token_hex(4)}"
    password = environment.kept(marker, {"password": new_password})["password"]
    if is_empty:
        build(password)
    market.keep_fresh()
    return password


@transaction.atomic
def build(password: str) -> None:
    today = clock.today()
    firms.load_firms(today)
    firms.add_people(password)
    failed_on = Calendar().add(today - timedelta(days=45), -1)
    book_opened_on = min(failed_on, month_before(today))
    with clock.fixed_at(house_time(book_opened_on)):
        book.open_book(today)
    defaults.settled_default(failed_on)
    book.last_week(today)
    market.keep_fresh()
    defaults.open_auction(today)
