"""A failed member's book, live or in a drill. `defaults` calls this in its own transactions, under the house lock."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Q, QuerySet, Sum

from common import clock
from common.models import Closure
from contracts import liquidation as rules
from contracts.assignment import Holder
from contracts.cycle import journal
from contracts.cycle.exercising import Exercising
from contracts.cycle.journal import Place, Way
from contracts.cycle.positions import move_all
from contracts.liquidation import Stake
from contracts.models import Instruction, JournalEntry, Obligation, Position, Series
from contracts.services.book import segregated
from members.models import Account, Side

Parts = Mapping[Series, Mapping[Holder, int]]  # signed contracts, by series and holder


class Held(NamedTuple):
    """One position of the failed member."""

    series: Series
    holder: Holder
    quantity: int
    segregated: int

    @property
    def under_lien(self) -> int:
        return self.quantity - self.segregated


@dataclass(frozen=True)
class Tally:
    """One side's contracts, longs and shorts alike. The first three add up to the next six."""

    held: int  # at the suspension
    hedged: int
    adjusted: int  # by splits, and by hand

    open: int
    in_lots: int
    sold: int
    ported: int
    cancelled: int
    run_off: int

    segregated: int  # of those that are open


def _on_side(side: str) -> Q:
    customers = Q(account=Account.CUSTOMER)
    return customers if side == Side.CUSTOMER else ~customers


@dataclass(frozen=True)
class FailedBook:
    """It is read from the journal. A live one moves the house's positions too, and a drill's never does."""

    case_number: int
    member: str
    drill: bool = False

    @property
    def entries(self) -> QuerySet[JournalEntry]:
        return journal.entries_of(self.case_number)

    @property
    def latest_entry(self) -> int:
        """Its ID, which differs whenever the book does."""
        return self.entries.values_list("id", flat=True).last() or 0

    def begin(self) -> None:
        """Take in what the member holds, and fix which of its longs are segregated."""
        positions = list(Position.objects.filter(member=self.member))
        outside_lien = segregated(positions)
        stakes = {
            (position.series_id, position.holder): Stake(position.quantity, outside_lien.get(position.pk, 0))
            for position in positions
        }
        journal.begin(self.case_number, stakes)

    # Reading

    def series(self, side: str) -> QuerySet[Series]:
        """Those that the side has held since the suspension."""
        return Series.objects.filter(pk__in=self.entries.filter(_on_side(side)).values("series"))

    def positions(self, side: str | None = None, **lookups: object) -> list[Held]:
        """In order of series and holder. `lookups` are on the journal's `series`, `account`, `customer_id` or `lot`."""
        entries = self.entries.filter(**lookups)
        if side:
            entries = entries.filter(_on_side(side))
        stakes = journal.stakes_in(entries)
        series = {each.pk: each for each in Series.objects.filter(pk__in=entries.values("series"))}
        return [Held(series[series_id], holder, *stake) for (series_id, holder), stake in stakes.items()]

    def under_lien(self, side: str | None = None, **lookups: object) -> dict[Series, dict[Holder, int]]:
        """What the house may sell of those positions."""
        parts: dict[Series, dict[Holder, int]] = defaultdict(dict)
        for held in self.positions(side, **lookups):
            if held.under_lien:
                parts[held.series][held.holder] = held.under_lien
        return dict(parts)

    def expired(self, side: str) -> set[Series]:
        """Those that are still in the book, because they wait for the next business day or for their value."""
        if self.drill:
            return set()  # its copy of the book stands still
        return set(self.series(side).filter(closed_on=None, expiry__lt=clock.today()))

    def arisen_at_expiry(self, side: str) -> dict[Series, list[Obligation]]:
        """For each expired series whose value is in, what the cycle will record for the side. None is saved."""
        exercising = Exercising(clock.today(), Closure.calendar())
        arisen = {}
        for series in self.expired(side):
            foreseen = exercising.foresee_expiry(series)
            if foreseen is not None:
                own = [each for each in foreseen if each.member_id == self.member]
                arisen[series] = [each for each in own if Side.of(each.account) == side]
        return arisen

    def tally(self, side: str) -> Tally:
        entries = self.entries.filter(_on_side(side)).order_by()
        by_way = Counter({way: int(total) for way, total in entries.values_list("way").annotate(Sum("contracts"))})
        now = entries.aggregate(
            open=Sum("contracts", filter=Q(lot=0), default=0),
            in_lots=Sum("contracts", filter=~Q(lot=0), default=0),
            outside_lien=Sum("segregated", default=0),
        )
        return Tally(
            held=by_way[Way.HELD],
            hedged=by_way[Way.HEDGED],
            adjusted=by_way[Way.ADJUSTED],
            open=int(now["open"]),
            in_lots=int(now["in_lots"]),
            sold=-by_way[Way.SOLD],
            ported=-by_way[Way.PORTED],
            # What comes back from a lot cancels against any hedge of it in the same account.
            cancelled=-by_way[Way.CANCELLED] - by_way[Way.SET_ASIDE],
            run_off=-by_way[Way.RUN_OFF],
            segregated=int(now["outside_lien"]),
        )

    def agrees_with_the_house(self) -> bool:
        """Whether the journal accounts for exactly the positions that the house's book holds."""
        if self.drill:
            return True
        in_book = {
            (position.series_id, position.holder): position.quantity
            for position in Position.objects.filter(member=self.member)
        }
        return in_book == {place: stake.quantity for place, stake in journal.stakes_in(self.entries).items()}

    def run_off_from_lot(self, lot: int, *, after_entry: int) -> dict[str, rules.Shrinking]:
        """By series name, what exercise, assignment and expiry have taken from the lot since that entry."""
        changes = defaultdict(list)
        entries = self.entries.filter(lot=lot, id__gt=after_entry, way__in=[Way.RUN_OFF, Way.ADJUSTED])
        for name, way, quantity in entries.values_list("series__name", "way", "quantity"):
            changes[name].append(rules.LotChange(quantity, is_split=way == Way.ADJUSTED))
        if not changes:
            return {}
        held = self.in_lot(lot)
        return {name: rules.shrinking(held[name], happened) for name, happened in changes.items()}

    def was_split_in_lot(self, lot: int) -> bool:
        return self.entries.filter(lot=lot, way=Way.ADJUSTED).exists()

    def in_lot(self, lot: int) -> Counter[str]:
        """The net quantity of each series, by name."""
        net: Counter[str] = Counter()
        for held in self.positions(lot=lot):
            net[held.series.name] += held.quantity
        return net

    # Moving

    def move(self, moves: Parts, way: Way, *, segregated_first: bool = False) -> None:
        """Each series' changes add up to zero, so they name the other members too."""
        own: dict[Place, int] = {}
        others: dict[Place, int] = {}
        for series, changes in moves.items():
            for holder, change in changes.items():
                whose = own if holder.member == self.member else others
                whose[series.pk, holder] = change
        journal.record(self.case_number, way, own, segregated_first=segregated_first)
        if not self.drill:
            journal.record_for_suspended(Way.ADJUSTED, others)
            move_all(moves.items())

    def set_aside(self, parts: Parts, lot: int) -> None:
        """They stay in the book, to be exercised, assigned and adjusted, but cannot leave it by another way."""
        self.move({series: rules.relabelled(held, lot=lot) for series, held in parts.items()}, Way.SET_ASIDE)

    def put_back(self, lot: int) -> None:
        self.set_aside(self.under_lien(lot=lot), lot=0)

    def cancel_offsetting(self, side: str, *, lot: int = 0) -> Parts:
        """Returns what was cancelled."""
        cancelled = {}
        for series, held in self.under_lien(side, lot=lot).items():
            if parts := rules.offsetting(held):
                cancelled[series] = parts
        self.move({series: rules.given_up(parts) for series, parts in cancelled.items()}, Way.CANCELLED)
        return cancelled

    def deliver(self, side: str, lot: int, won: Mapping[str, Mapping[str, int]]) -> None:
        """Move a lot's contracts, given by series name and then winner, to the winners' firm accounts.

        What is left of a series that the lot does not offer is free again: an assignment has undone its offset.
        """
        self.cancel_offsetting(side, lot=lot)
        in_lot = self.under_lien(lot=lot)
        sales = {}
        for series in self.series(side):
            if series.name in won:
                sales[series] = rules.sale(in_lot.pop(series, {}), won[series.name])
        self.move(sales, Way.SOLD)
        self.set_aside(in_lot, lot=0)

    def write_off_lot(self, lot: int) -> None:
        """For a drill, whose bidders won a disguised lot and not these contracts."""
        self.move({series: rules.given_up(held) for series, held in self.under_lien(lot=lot).items()}, Way.SOLD)

    def port(self, customer_id: str, receiver: str, *, staying: Collection[Series] = ()) -> None:
        """With the customer's exercise notices, which follow its contracts."""
        target = Holder(receiver, Account.CUSTOMER, customer_id)
        moves = {
            held.series: {held.holder: -held.quantity, target: held.quantity}
            for held in self.positions(Side.CUSTOMER, customer_id=customer_id, lot=0)
            if held.series not in staying
        }
        self.move(moves, Way.PORTED)
        if not self.drill:
            given = Instruction.objects.filter(member=self.member, account=Account.CUSTOMER, customer_id=customer_id)
            given.filter(state=Instruction.State.PENDING).exclude(series__in=staying).update(member=receiver)
