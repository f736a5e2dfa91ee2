"""The ports that wait for a receiver or for two officers, across every case."""

from common.documents import Cell, Table
from common.web.pages import Panel, link
from defaults.models import WAITING_PORTS, Port
from defaults.views.labels import PORT_STATES, case_link


def waiting_ports_panel(*, with_drills: bool) -> Panel | None:
    waiting = Port.objects.filter(state__in=WAITING_PORTS).select_related("default__member").defer("positions")
    if not with_drills:
        waiting = waiting.filter(default__drill=False)
    rows = [_cells(port) for port in waiting]
    if not rows:
        return None
    return Panel("Ports that wait", table=Table(["Port", "Case", "State", "Waits for", "Offered"], rows), urgent=True)


def _cells(port: Port) -> tuple[Cell, ...]:
    return (
        link(port, "port", port.pk),
        case_link(port.default),
        PORT_STATES[port.state],
        "Two officers" if port.state == Port.State.ACCEPTED else f"The answer of {port.receiver_id}",
        port.offered_at,
    )
