"""Reading and moving series' positions. Part of the caller's transaction, under the house lock."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

from django.db.models import QuerySet

from common import clock, sql
from contracts.assignment import Holder
from contracts.cycle import journal
from contracts.cycle.batches import in_batches
from contracts.models import Change, Instruction, Position, Series

_COLUMNS = ("series_id", "member_id", "account", "customer_id", "lot", "quantity")

_Move = tuple[Series, Mapping[Holder, int]]
_Place = tuple[int, Holder]  # a series' ID, and who holds it


def of_holder(series: Series, holder: Holder) -> QuerySet[Position]:
    """With what is set aside for any lot."""
    return Position.objects.filter(
        series=series, member=holder.member, account=holder.account, customer_id=holder.customer_id
    )


def held_by(series: Series, holder: Holder) -> int:
    return sum(of_holder(series, holder).values_list("quantity", flat=True))


def _in_series(ids: Collection[int]) -> QuerySet[Position]:
    # Until a newly loaded book has statistics, PostgreSQL would read all of it for a long list, but not for a range.
    return Position.objects.filter(series__in=ids, series__gte=min(ids), series__lte=max(ids)).order_by()


def positions_in(series: Series) -> dict[Holder, int]:
    return positions_in_each([series])[series.pk]


def positions_in_each(batch: Sequence[Series]) -> dict[int, dict[Holder, int]]:
    """By the series' ID, and then in order of holder. They are sorted here, since databases order text differently."""
    positions: dict[int, dict[Holder, int]] = {series.pk: {} for series in batch}
    rows = _in_series(list(positions)).values_list(*_COLUMNS)
    for series_id, member, account, customer_id, lot, quantity in sorted(rows):
        positions[series_id][Holder(member, account, customer_id, lot)] = quantity
    return positions


def move(series: Series, changes: Mapping[Holder, int]) -> None:
    move_all([(series, changes)])


def move_all(moves: Iterable[_Move]) -> None:
    """Longs and shorts stay in balance, because the changes of each move must add up to zero."""
    sized = (((series, changes), len(changes)) for series, changes in moves)
    for batch in in_batches(sized):
        _apply(_net_changes(batch))


def _net_changes(moves: Iterable[_Move]) -> dict[_Place, int]:
    net: Counter[_Place] = Counter()
    for series, changes in moves:
        if sum(changes.values()):
            raise ValueError(f"A move in {series} does not balance.")
        for holder, change in changes.items():
            net[series.pk, holder] += change
    return {place: change for place, change in net.items() if change}


def _apply(changes: Mapping[_Place, int]) -> None:
    if not changes:
        return
    held = _held_at(changes)
    opened = []
    changed = []
    ended = []
    for (series_id, holder), change in changes.items():
        position = held.get((series_id, holder))
        if not position:
            opened.append((series_id, *holder, change))
        elif position.quantity + change:
            position.quantity += change
            changed.append(position)
        else:
            ended.append(position.pk)

    if opened:
        sql.insert_many(Position._meta.db_table, _COLUMNS, opened)
    if changed:
        # An upsert, because bulk_update builds a CASE branch for every row.
        Position.objects.bulk_create(changed, update_conflicts=True, unique_fields=["id"], update_fields=["quantity"])
    if ended:
        Position.objects.filter(pk__in=ended).delete()


def _held_at(places: Collection[_Place]) -> dict[_Place, Position]:
    """With any other positions of the same members in the same series."""
    series_ids = {series_id for series_id, _ in places}
    members = {holder.member for _, holder in places}
    positions = _in_series(series_ids).filter(member__in=members)
    return {(position.series_id, position.holder): position for position in positions}


def note(series: Series, text: str) -> None:
    Change.objects.create(series=series, at=clock.now(), text=text)


def close(series: Series, day: date, text: str) -> None:
    close_all([(series, day, text)])


def close_all(endings: Sequence[tuple[Series, date, str]]) -> None:
    """Each is a series, the day on which it closed, and the words that say why."""
    if not endings:
        return
    ids = [series.pk for series, _, _ in endings]
    journal.record_ending(ids)
    _in_series(ids).delete()
    Instruction.objects.filter(series__in=ids, state=Instruction.State.PENDING).update(state=Instruction.State.LAPSED)

    ids_by_day = defaultdict(list)
    for series, day, _ in endings:
        series.closed_on = day
        ids_by_day[day].append(series.pk)
    for day, closed_ids in ids_by_day.items():
        Series.objects.filter(pk__in=closed_ids).update(closed_on=day)

    now = clock.now()
    Change.objects.bulk_create(Change(series=series, at=now, text=text) for series, _, text in endings)
