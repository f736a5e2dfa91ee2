"""What the member holds: by side and state, at its marks, and position by position."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.http import HttpRequest

from common.documents import Cell, Link, Size, Status, Table
from common.web.pages import Pager, link, page_of
from contracts.services.failed_book import Tally
from defaults.services.marked_book import ROWS_A_PAGE, Row
from defaults.services.overview import Overview
from defaults.services.series_marks import MOVE_PERCENT
from defaults.views.case_page.addresses import port_address, trade_address
from members.models import Account, Side
from risk.services import market

_UNMARKED = Status("Unmarked", "warn")
_MARK_PLACES = Decimal("0.01")
_LEAST_ROUNDED_MARK = Decimal("0.1")
_STATES: dict[str, Callable[[Tally], int]] = {
    "Open": lambda tally: tally.open - tally.segregated,
    "Open, segregated": lambda tally: tally.segregated,
    "In a lot": lambda tally: tally.in_lots,
    "Sold": lambda tally: tally.sold,
    "Ported": lambda tally: tally.ported,
    "Cancelled": lambda tally: tally.cancelled,
    "Run off": lambda tally: tally.run_off,
}


@dataclass(frozen=True)
class Position:
    series: Link
    holder: str
    state: Cell
    contracts: str
    mark: Decimal | None
    value: Cell
    actions: Sequence[Link]


@dataclass(frozen=True)
class Holdings:
    is_a_copy: bool
    states: Table | None  # none for a member that has no book here
    origin: str
    faults: Sequence[str]  # against the first law
    workings: Table | None  # of the loss at today's marks
    marked_from: str
    positions: Sequence[Position]
    has_actions: bool
    pager: Pager | None


def holdings_of(request: HttpRequest, case: Overview, *, operates: bool) -> Holdings:
    book = case.book
    shown, pager = page_of(request, range(book.position_count), anchor="positions", size=ROWS_A_PAGE)
    lots = {auction.pk: link(f"In the lot {auction.name}", "lot", auction.pk) for auction in case.auctions}
    snapshot = market.current()
    return Holdings(
        is_a_copy=case.default.drill,
        states=_states_table(book.tallies) if book.has_held_any else None,
        origin=_origin(book.tallies),
        faults=book.faults,
        workings=_workings(case) if case.has_more_to_come else None,
        marked_from=f"The model's marks are from the {snapshot}." if snapshot else "No quotes are loaded.",
        positions=[_position(case, row, lots, operates=operates) for row in book.page(shown.number)],
        has_actions=operates,
        pager=pager,
    )


def _states_table(tallies: Mapping[str, Tally]) -> Table:
    rows: list[tuple[Cell, ...]] = []
    totals = [0, 0, 0]
    for state, count in _STATES.items():
        firm = count(tallies[Side.FIRM])
        customer = count(tallies[Side.CUSTOMER])
        figures = [firm, customer, firm + customer]
        rows.append((state, *figures))
        totals = [total + figure for total, figure in zip(totals, figures, strict=True)]
    return Table(["Contracts", "Firm", "Customer", "Both"], rows, total=("In all", *totals))


def _origin(tallies: Mapping[str, Tally]) -> str:
    """What the states must add up to."""
    held = sum(tally.held for tally in tallies.values())
    hedged = sum(tally.hedged for tally in tallies.values())
    adjusted = sum(tally.adjusted for tally in tallies.values())
    parts = [f"{held:,} held at the suspension"]
    if hedged:
        parts.append(f"plus {hedged:,} in hedges")
    if adjusted:
        parts.append(f"{'plus' if adjusted > 0 else 'less'} {abs(adjusted):,} by adjustment")
    return ", ".join(parts)


def _workings(case: Overview) -> Table:
    account = case.so_far.account
    worth = case.book.worth
    flows = {Side.FIRM.value: account.firm_flows, Side.CUSTOMER.value: account.customer_flows}
    parts = {
        "Flows so far": flows,
        "Open, at its marks": worth.open_cents,
        "In lots": worth.lots_cents,
        "Still to settle": case.to_settle_cents,
    }
    rows = [_by_side(name, cents) for name, cents in parts.items() if any(cents.values())]
    if margin := account.customer_margin - account.paid_for_customers:
        rows.append(("Customer margin", None, Size(margin, "Covers")))
    if worth.unmarked_positions:
        unmarked = [worth.unmarked_contracts.get(side) for side in Side.values]
        rows.append(("Unmarked contracts, left out", *unmarked))
    if not case.default.drill and any(case.book.gains_on_a_move.values()):
        rows += _risk_rows(case.book.gains_on_a_move)
    return Table(["For the house", "Firm side", "Customer side"], rows, empty="It all comes to nothing.")


def _by_side(name: str, cents: Mapping[str, int]) -> tuple[Cell, ...]:
    return name, *(_directed(cents.get(side), gain="Brings", loss="Costs") for side in Side.values)


def _risk_rows(gains: Mapping[str, Sequence[int] | None]) -> list[tuple[Cell, ...]]:
    rows: list[tuple[Cell, ...]] = []
    pairs = [gains[side] for side in Side.values]
    for place, move in enumerate(("falls", "rises")):
        cells = [_directed(pair[place], gain="Gains", loss="Loses") if pair else None for pair in pairs]
        rows.append((f"If the index {move} {MOVE_PERCENT}%", *cells))
    return rows


def _directed(cents: int | None, *, gain: str, loss: str) -> Size | None:
    if not cents:
        return None
    return Size(abs(cents), gain if cents > 0 else loss)


def _position(case: Overview, row: Row, lots: Mapping[int, Link], *, operates: bool) -> Position:
    return Position(
        series=link(row.series, "series", row.series_id),
        holder=f"{Account(row.account).label} {row.customer_id}".strip(),
        state=lots.get(row.lot) or _open_state(row),
        contracts=f"{abs(row.quantity):,} {'long' if row.quantity > 0 else 'short'}",
        mark=None if row.mark is None else _shown_mark(Decimal(row.mark)),
        value=_value(case, row),
        actions=_actions(case, row) if operates else [],
    )


def _shown_mark(mark: Decimal) -> Decimal:
    """A small one keeps its digits, so that it is not read as zero."""
    return mark.quantize(_MARK_PLACES) if mark >= _LEAST_ROUNDED_MARK else mark


def _open_state(row: Row) -> str:
    if not row.segregated:
        return "Open"
    return "Segregated" if row.segregated == row.quantity else f"Open, {row.segregated:,} segregated"


def _value(case: Overview, row: Row) -> Cell:
    if row.value_cents is not None:
        return Size(abs(row.value_cents), "Asset of" if row.quantity > 0 else "Liability of")
    if row.lot in case.book.worth.lots_at_nav and not case.default.drill:
        return "In its lot's NAV"
    return _UNMARKED


def _actions(case: Overview, row: Row) -> list[Link]:
    actions = []
    if not row.lot:
        actions.append(Link("Trade", trade_address(case.default, row)))
    if row.can_port:
        actions.append(Link("Port", port_address(case.default, row.customer_id)))
    return actions
