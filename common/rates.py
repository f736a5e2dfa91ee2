"""A limit on each person's rate, kept in this process so that a bid waits on nothing."""

import time

from django.conf import settings

from common.errors import Refusal

_next_free: dict[object, float] = {}


class TooManyRequests(Refusal):
    status = 429
    code = "rate_limited"


def spend(who: object, *, bidding: bool) -> None:
    """Bidding has an allowance of its own, so that a runaway reader cannot use up a firm's last second."""
    per_second, burst = settings.RATE_LIMIT
    now = time.monotonic()
    allowance = (who, bidding)
    # Each request books a slice of time after those already booked. A burst is how far ahead the bookings may run.
    free_from = max(_next_free.get(allowance, now), now)
    booked_until = free_from + 1 / per_second
    if booked_until - now > burst / per_second:
        raise TooManyRequests(f"The limit is {per_second} requests a second, after a burst of {burst}. Wait a second.")
    _next_free[allowance] = booked_until
