"""The house's home page: is anything wrong, and what is next?"""

from django.http import HttpRequest, HttpResponse

from auctions.models import Round
from auctions.reports import STATUSES
from common.access import Actor, Permission
from common.documents import Table
from common.web.pages import Panel, button, show
from contracts.views.payments import alerts
from defaults.models import Approval, Default
from defaults.views.approvals import waiting_panel
from defaults.views.labels import DEFAULT_HEADERS, default_cells
from defaults.views.waiting_ports import waiting_ports_panel


def house_home(request: HttpRequest, actor: Actor) -> HttpResponse:
    panels = _needing_attention(actor)
    if not panels:
        panels.append(Panel("Nothing needs you now", ["No round is under way, and no proposal or port is waiting."]))
    panels.append(_open_cases_panel())

    may_operate = actor.can(Permission.OPERATE)
    buttons = [
        *button("Declare a default", "declare", when=may_operate),
        *button("Start a drill", "drill-new", primary=True, when=may_operate),
    ]
    return show(request, "Today", panels, buttons=buttons, live=True)


def _needing_attention(actor: Actor) -> list[Panel]:
    panels = []
    if waiting := waiting_panel(Approval.objects.filter(state=Approval.State.PENDING)):
        panels.append(waiting)
    undecided = Round.objects.exclude(state=Round.State.DECIDED).select_related("auction")
    for round in undecided.order_by("auction__drill", "closes_at"):
        panels.append(_round_panel(round))
    if ports := waiting_ports_panel(with_drills=True):
        panels.append(ports)
    panels.extend(alerts(actor))
    return panels


def _round_panel(round: Round) -> Panel:
    if round.state == Round.State.CLOSED:
        buttons = button("See the bids", "house-round", round.pk, primary=True)
    else:
        buttons = button("Watch the board", "house-round", round.pk)
    return Panel(
        str(round),
        status=STATUSES[round.state],
        deadline=round.closes_at if round.state == Round.State.OPEN else None,
        buttons=buttons,
        drill=round.auction.drill,
        urgent=True,
    )


def _open_cases_panel() -> Panel:
    """A drill is finished once it is settled, since it leaves nothing to pay."""
    in_hand = Default.objects.filter(closed_at=None, withdrawn_at=None).exclude(drill=True, settled_at__isnull=False)
    rows = [default_cells(default) for default in in_hand.select_related("member")]
    return Panel("Open cases", table=Table(DEFAULT_HEADERS, rows, empty="No default or drill is open."))
