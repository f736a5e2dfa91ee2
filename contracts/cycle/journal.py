"""The journal of what becomes of a failed member's contracts. Whatever moves them writes here, before it does."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from django.db.models import QuerySet, Sum

from common import clock
from contracts.assignment import Holder
from contracts.liquidation import NO_STAKE, Stake
from contracts.models import JournalEntry
from members.models import Member

Way = JournalEntry.Way
Place = tuple[int, Holder]  # a series' ID, and who holds it

_ROWS_A_BATCH = 2_000
_MOST_SERIES_NAMED = 500  # with more, it is quicker to read the whole case


def entries_of(case_number: int) -> QuerySet[JournalEntry]:
    return JournalEntry.objects.filter(case_number=case_number)


def live_cases() -> dict[str, int]:
    """The case of each suspended member."""
    suspended = Member.objects.exclude(case_number=None).values_list("code", "case_number")
    return {code: case_number for code, case_number in suspended if case_number}


def stakes_in(entries: QuerySet[JournalEntry]) -> dict[Place, Stake]:
    """What the entries add up to, in order of series and holder. A position that has ended is left out."""
    places = entries.order_by().values_list("series", "member", "account", "customer_id", "lot")
    rows = places.annotate(held=Sum("quantity"), outside_lien=Sum("segregated")).exclude(held=0)
    return {
        (series_id, Holder(member, account, customer_id, lot)): Stake(int(held), int(outside_lien))
        for series_id, member, account, customer_id, lot, held, outside_lien in sorted(rows)
    }


def segregated_longs() -> dict[Place, Stake]:
    """Those of every suspended member."""
    entries = JournalEntry.objects.filter(case_number__in=live_cases().values(), account="customer", lot=0)
    return {place: stake for place, stake in stakes_in(entries).items() if stake.segregated}


def begin(case_number: int, stakes: Mapping[Place, Stake]) -> None:
    _write(case_number, (_whole(place, Way.HELD, stake) for place, stake in stakes.items()))


def record(case_number: int, way: Way, changes: Mapping[Place, int], *, segregated_first: bool = False) -> None:
    """A long gives up the part under the house's lien first, unless `segregated_first`."""
    before = _stakes_in_series([case_number], {series_id for series_id, _ in changes})
    # Whatever a sale leaves the member holding anew is a hedge.
    opening_way = Way.HEDGED if way == Way.SOLD else way
    entries = []
    for place, change in changes.items():
        stake = before.get(place, NO_STAKE)
        closed = stake.closed_by(change)
        opened = change - closed
        if closed:
            freed = stake.segregated_among(abs(closed), first=segregated_first)
            entries.append(_entry(place, way, quantity=closed, contracts=-abs(closed), segregated=-freed))
        if opened:
            entries.append(_entry(place, opening_way, quantity=opened, contracts=abs(opened), segregated=0))
    _write(case_number, entries)


def record_for_suspended(way: Way, changes: Mapping[Place, int]) -> None:
    """Of changes to anyone's positions, those that concern a suspended member."""
    for member, case_number in live_cases().items():
        own = {place: change for place, change in changes.items() if place[1].member == member}
        if own:
            record(case_number, way, own)


def record_ending(series_ids: Collection[int]) -> None:
    """Every position in these series has run off."""
    _record_multiple(series_ids, Way.RUN_OFF, times=0)


def record_split(series_id: int, times: int) -> None:
    _record_multiple([series_id], Way.ADJUSTED, times=times)


def _record_multiple(series_ids: Collection[int], way: Way, *, times: int) -> None:
    cases = live_cases()
    by_case = defaultdict(list)
    for place, stake in _stakes_in_series(cases.values(), series_ids).items():
        entry = _entry(
            place,
            way,
            quantity=stake.quantity * (times - 1),
            contracts=abs(stake.quantity) * (times - 1),
            segregated=stake.segregated * (times - 1),
        )
        by_case[cases[entry.member_id]].append(entry)
    for case_number, entries in by_case.items():
        _write(case_number, entries)


def _stakes_in_series(case_numbers: Collection[int], series_ids: Collection[int]) -> dict[Place, Stake]:
    entries = JournalEntry.objects.filter(case_number__in=case_numbers)
    if len(series_ids) <= _MOST_SERIES_NAMED:
        return stakes_in(entries.filter(series__in=series_ids))
    wanted = set(series_ids)
    return {place: stake for place, stake in stakes_in(entries).items() if place[0] in wanted}


def _whole(place: Place, way: Way, stake: Stake) -> JournalEntry:
    return _entry(place, way, quantity=stake.quantity, contracts=abs(stake.quantity), segregated=stake.segregated)


def _entry(place: Place, way: Way, *, quantity: int, contracts: int, segregated: int) -> JournalEntry:
    series_id, holder = place
    return JournalEntry(
        way=way,
        series_id=series_id,
        member_id=holder.member,
        account=holder.account,
        customer_id=holder.customer_id,
        lot=holder.lot,
        quantity=quantity,
        contracts=contracts,
        segregated=segregated,
    )


def _write(case_number: int, entries: Iterable[JournalEntry]) -> None:
    now = clock.now()
    rows = list(entries)
    for entry in rows:
        entry.case_number = case_number
        entry.at = now
    JournalEntry.objects.bulk_create(rows, batch_size=_ROWS_A_BATCH)
