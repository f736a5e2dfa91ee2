"""The port and the hedge, in a drill's post-mortem."""

from datetime import datetime, timedelta

from common.documents import Cell, Money, Section, Table
from common.money import cash_words
from defaults.models import CaseTrade, Default, Port
from defaults.rehearsal_rules import UNMARKED_PRICE
from defaults.services import rehearsal
from defaults.services.rehearsal import Part
from defaults.services.trades import trade_words

_TIMES = "Times are counted from the failure."


def duration_words(span: timedelta | None) -> str:
    if span is None:
        return "Never"
    whole_seconds = max(int(span.total_seconds()), 0)
    minutes, seconds = divmod(whole_seconds, 60)
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def rehearsal_sections(default: Default) -> list[Section]:
    obstacles = rehearsal.obstacles(default)
    return [_port_section(default, obstacles.get(Part.PORT)), _hedge_section(default, obstacles.get(Part.HEDGE))]


def _after(default: Default, moment: datetime | None) -> str:
    return duration_words(moment - default.declared_at if moment else None)


def _why_not(default: Default, part: Part, obstacle: str | None) -> str:
    if obstacle:
        return f"A {part} could not be rehearsed. {obstacle}"
    return f"No {part} was rehearsed." if default.settled_at else f"No {part} has been rehearsed yet."


def _port_section(default: Default, obstacle: str | None) -> Section:
    ports = list(default.ports.all())
    findings = [
        f"{port} took {duration_words(port.ended_at - port.offered_at)}, from the offer to the move."
        for port in ports
        if port.state == Port.State.DONE and port.ended_at
    ]
    if not findings:
        findings.append(_why_not(default, Part.PORT, obstacle))
    if not ports:
        return Section("The port", findings)
    headers = ["Customer", "Receiver", "State", "Positions", "Margin", "Offered after", "Answered after", "Ended after"]
    rows = [_port_cells(default, port) for port in ports]
    return Section("The port", [*findings, _TIMES], Table(headers, rows))


def _port_cells(default: Default, port: Port) -> tuple[Cell, ...]:
    return (
        port.customer_id,
        port.receiver_id,
        port.get_state_display(),
        len(port.positions),
        Money(port.margin_cents),
        _after(default, port.offered_at),
        _after(default, port.answered_at),
        _after(default, port.ended_at),
    )


def _hedge_section(default: Default, obstacle: str | None) -> Section:
    trades = list(default.trades.select_related("series"))
    hedges = [trade for trade in trades if trade.hedged]
    if hedges:
        findings = [f"From failure to the first hedge took {_after(default, hedges[0].at)}."]
    else:
        findings = [_why_not(default, Part.HEDGE, obstacle)]
    for series in rehearsal.unmarked_hedges(default):
        findings.append(f"The model has no mark for {series}, so its price of ${UNMARKED_PRICE} is made up.")
    for held in rehearsal.hedges_still_held(default):
        findings.append(
            f"The hedge in {held.series} is still held, so the loss counts its cash and not its value. "
            "Lift it with a trade, or sell it in a lot."
        )
    if not trades:
        return Section("The hedge", findings)
    rows = [_trade_cells(default, trade) for trade in trades]
    return Section("The hedge", [*findings, _TIMES], Table(["Kind", "Contracts", "Cash", "Made after"], rows))


def _trade_cells(default: Default, trade: CaseTrade) -> tuple[Cell, ...]:
    return (
        "Hedge" if trade.hedged else "Closing trade",
        trade_words(trade),
        cash_words(trade.cash_cents, trade.member_id),
        _after(default, trade.at),
    )
