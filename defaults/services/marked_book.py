"""All that a case's page needs of the book. It is made once for each state of the book, and read a page at a time."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from django.db.models import Count, Sum

from contracts import liquidation as rules
from contracts.assignment import Holder
from contracts.models import Position
from contracts.services.failed_book import Tally
from defaults.at_marks import Worth
from defaults.models import WAITING_PORTS, Default
from defaults.services import laws, marking
from defaults.services.book_marking import BookMarking, MarkedPosition
from defaults.services.cases import book_of
from defaults.services.series_marks import last_change
from members.models import Side
from risk.models import Prepared
from risk.services import market, prepared
from risk.services.prepared import Made, Recipe

ROWS_A_PAGE = 25


class Row(NamedTuple):
    """One position, as it is stored."""

    series_id: int
    series: str
    side: str
    account: str
    customer_id: str
    lot: int
    quantity: int
    segregated: int
    mark: str | None
    value_cents: int | None
    can_port: bool


@dataclass
class ToSell:
    """What is open and under the house's lien, and is in no port that is waiting."""

    contracts: int = 0
    otc_contracts: int = 0
    offsetting_contracts: int = 0


@dataclass(frozen=True)
class MarkedBook:
    tallies: dict[str, Tally]
    faults: list[str]  # against the first law
    worth: Worth
    gains_on_a_move: dict[str, Sequence[int] | None]  # by side: if the index falls, and if it rises
    position_count: int
    to_sell: ToSell
    largest_to_sell: Row | None
    portable: list[str]  # customer IDs, the largest position first
    only_segregated: list[str]  # those of them who hold nothing under the lien
    lots_to_link: list[int]
    stored: Prepared = field(repr=False)

    @property
    def has_held_any(self) -> bool:
        return any(tally.held or tally.hedged or tally.adjusted for tally in self.tallies.values())

    def page(self, number: int) -> list[Row]:
        """Counted from 1, with the largest values first."""
        if not self.position_count:
            return []
        return [Row(*row) for row in json.loads(self.stored.part(number))]


def marked_book(default: Default) -> MarkedBook:
    recipe = Recipe(
        f"{default.subject}:book",
        sources=lambda: _sources(default),
        make=lambda: _make(default),
        count_positions=book_of(default).entries.count,
    )
    stored = prepared.get(recipe)
    summary = stored.summary
    largest = summary["largest_to_sell"]
    return MarkedBook(
        tallies={side: Tally(**summary["tallies"][side]) for side in Side.values},
        faults=summary["faults"],
        worth=Worth(**summary["worth"]),
        gains_on_a_move=summary["gains_on_a_move"],
        position_count=summary["position_count"],
        to_sell=ToSell(**summary["to_sell"]),
        largest_to_sell=Row(*largest) if largest else None,
        portable=summary["portable"],
        only_segregated=summary["only_segregated"],
        lots_to_link=summary["lots_to_link"],
        stored=stored,
    )


def _sources(default: Default) -> object:
    snapshot = market.current()
    return (
        book_of(default).latest_entry,
        last_change(default),
        (snapshot.pk, bool(snapshot.staleness)) if snapshot else None,
        list(default.lots.order_by("id").values_list("auction", "awaits_linking", "auction__withdrawn_at")),
        [(auction.pk, marking.lot_version(auction)) for auction in default.unfinished_auctions],
        _customers_in_ports(default),
        _house_positions(default),
    )


def _house_positions(default: Default) -> object:
    """So that the first law is checked again if they move and the journal does not. A drill has none."""
    if default.drill:
        return None
    return Position.objects.filter(member=default.member_id).aggregate(Count("id"), Sum("quantity"))


def _customers_in_ports(default: Default) -> list[str]:
    return list(default.ports.filter(state__in=WAITING_PORTS).values_list("customer_id", flat=True))


def _make(default: Default) -> Made:
    found = BookMarking(default, market.current())
    in_ports = set(_customers_in_ports(default))
    portable = _portable(found.positions, in_ports)
    to_sell = [each for each in found.positions if _is_for_sale(each, in_ports)]
    under_lien = {each.held.holder.customer_id for each in to_sell}
    can_port = set(portable)
    rows = [_row(position, can_port) for position in found.positions]
    summary = {
        "tallies": {side: asdict(book_of(default).tally(side)) for side in Side.values},
        "faults": list(laws.contract_faults(default)),
        "worth": asdict(found.worth()),
        "gains_on_a_move": {side: found.gains_on_a_move(side) for side in Side.values},
        "position_count": len(rows),
        "to_sell": asdict(_count(to_sell)),
        "largest_to_sell": _row(to_sell[0], can_port) if to_sell else None,
        "portable": portable,
        "only_segregated": [customer_id for customer_id in portable if customer_id not in under_lien],
        "lots_to_link": found.lots_to_link,
    }
    pages = [rows[start : start + ROWS_A_PAGE] for start in range(0, len(rows), ROWS_A_PAGE)]
    return Made(summary, parts={number: json.dumps(page).encode() for number, page in enumerate(pages, 1)})


def _is_for_sale(position: MarkedPosition, in_ports: Collection[str]) -> bool:
    held, line = position
    return bool(line.quantity) and not line.lot and held.holder.customer_id not in in_ports


def _portable(positions: Sequence[MarkedPosition], in_ports: set[str]) -> list[str]:
    holders = [held.holder for held, line in positions if line.side == Side.CUSTOMER and held.holder.customer_id]
    barred = in_ports | {holder.customer_id for holder in holders if holder.lot}
    return list(dict.fromkeys(holder.customer_id for holder in holders if holder.customer_id not in barred))


def _count(positions: Sequence[MarkedPosition]) -> ToSell:
    to_sell = ToSell()
    by_series: dict[tuple[str, int], dict[Holder, int]] = defaultdict(dict)
    for held, line in positions:
        by_series[line.side, held.series.pk][held.holder] = line.quantity
        to_sell.contracts += abs(line.quantity)
        if held.series.terms.joins_every_lot:
            to_sell.otc_contracts += abs(line.quantity)
    for quantities in by_series.values():
        to_sell.offsetting_contracts += sum(map(abs, rules.offsetting(quantities).values()))
    return to_sell


def _row(position: MarkedPosition, can_port: Collection[str]) -> Row:
    held, line = position
    return Row(
        series_id=held.series.pk,
        series=held.series.name,
        side=line.side,
        account=held.holder.account,
        customer_id=held.holder.customer_id,
        lot=held.holder.lot,
        quantity=held.quantity,
        segregated=held.segregated,
        mark=None if line.mark is None else str(line.mark),
        value_cents=position.value_cents,
        can_port=held.holder.customer_id in can_port,
    )
