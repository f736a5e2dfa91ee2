"""The daily cycle on its heaviest day: every series expires in the money, so every position settles."""

from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal

from benchmarks.measuring import Figure, in_own_house, peak_megabytes, seconds

POSITIONS_A_SERIES, MEMBERS = 200, 100
EXPIRY = date(2024, 6, 20)


def measure() -> Iterator[Figure]:
    small, large = (in_own_house("benchmarks.cycle.one_day", size) for size in (100_000, 1_000_000))
    yield Figure("cycle_growth", large["seconds"] / small["seconds"], at_most=12)
    yield Figure("cycle_seconds", large["seconds"])
    yield Figure("cycle_megabytes", large["megabytes"], at_most=1_000)


def one_day(size: int) -> dict[str, float]:
    """The memory is the whole process's, with its database."""
    from common import clock, sql
    from common.access import SYSTEM
    from common.days import DAY, house_time
    from contracts.models import Obligation, Payment, Position, Series
    from contracts.services.events import report_value
    from contracts.services.series import list_series
    from defaults.services.book import keep_up
    from members.services.firms import save_members

    terms = {"kind": "otc_index", "underlying": "SPX", "type": "call", "expiry": EXPIRY}
    with clock.fixed_at(house_time(EXPIRY, time(16))):
        save_members([{"member": f"M{n}", "deposit": 0} for n in range(MEMBERS)], actor=SYSTEM)
        list_series(
            [terms | {"series": f"S{n}", "strike": Decimal(n + 1)} for n in range(size // POSITIONS_A_SERIES)],
            actor=SYSTEM,
        )
        rows = (
            (series, f"M{(series + n) % MEMBERS}", "customer", f"C{n}", 0, (n // 2 + 1) * (1 if n % 2 else -1))
            for series in list(Series.objects.values_list("id", flat=True))
            for n in range(POSITIONS_A_SERIES)
        )
        sql.insert_many(
            Position._meta.db_table, ("series_id", "member_id", "account", "customer_id", "lot", "quantity"), rows
        )
        report_value("SPX", Decimal("5473.17"), actor=SYSTEM)
    with clock.fixed_at(house_time(EXPIRY + DAY)):
        took = seconds(keep_up)
    assert Obligation.objects.count() == size
    assert sum(Payment.objects.values_list("amount", flat=True)) == Position.objects.count() == 0
    return {"seconds": took, "megabytes": peak_megabytes()}
