"""A member's home page: what is due, by when, and whether it is done."""

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from auctions.models import Award, Round
from auctions.services.access import rounds_for
from common.access import Actor, Permission
from common.documents import Cell, Money, Share, Table
from common.money import cash_words
from common.web.pages import Panel, button, link, show
from defaults.models import Default, Port
from defaults.services.access import statements_for
from defaults.services.ports import ports_for
from defaults.views.due_payments import payments_panel
from defaults.views.duties import duties, duty_panel
from defaults.views.labels import drill_or_real, member_round_link
from members.models import Member
from members.services.firms import get_member

_MOST_RESULTS = 50


def member_home(request: HttpRequest, actor: Actor) -> HttpResponse:
    member = actor.require_firm(Permission.READ)
    rounds = rounds_for(actor)
    panels = _duty_panels(rounds, member, actor)
    firm = get_member(member)
    for panel in (_ports_panel(actor), payments_panel(firm), _deposit_panel(firm)):
        if panel:
            panels.append(panel)
    if not panels:
        panels.append(Panel("Nothing is due", ["When an auction opens it appears here, and your firm gets a notice."]))
    panels.append(_results_panel(rounds, member))
    panels.append(_statements_panel(actor))
    return show(request, "What is due", panels, live=True)


def _duty_panels(rounds: QuerySet[Round], member: str, actor: Actor) -> list[Panel]:
    """Real rounds come before drills, and the nearest deadline first."""
    undecided = rounds.exclude(state=Round.State.DECIDED).order_by("auction__drill", "closes_at")
    panels = []
    for duty in duties(list(undecided), member):
        panel = duty_panel(duty, actor)
        panel.buttons = button("Details", "round", duty.round.pk)
        panels.append(panel)
    return panels


def _ports_panel(actor: Actor) -> Panel | None:
    offered = ports_for(actor).filter(state=Port.State.OFFERED).defer("positions")
    rows = [
        (link(port, "port", port.pk), str(port.default.member), Money(port.margin_cents), port.offered_at)
        for port in offered
    ]
    if not rows:
        return None
    return Panel(
        "Ports to accept or decline",
        paragraphs=["The house asks your firm to take these customers, with their positions and margin."],
        table=Table(["Port", "From", "Margin that comes with it", "Offered"], rows),
        urgent=True,
    )


def _deposit_panel(firm: Member) -> Panel | None:
    if not firm.drawn_cents:
        return None
    return Panel(
        "Your fund deposit",
        facts=[
            ("Required", Money(firm.deposit_cents)),
            ("Drawn by defaults, and not made good", Money(firm.drawn_cents)),
            ("Balance", Money(firm.balance_cents)),
        ],
    )


def _results_panel(rounds: QuerySet[Round], member: str) -> Panel:
    decided = list(rounds.filter(state=Round.State.DECIDED).order_by("-decided_at")[:_MOST_RESULTS])
    awards = Award.objects.filter(member=member, round__in=decided).defer("quantities")
    award_by_round = {award.round_id: award for award in awards}
    headers = ["Round", "Kind", "Decided", "You won", "Cash"]
    rows = [_result_cells(round, award_by_round.get(round.pk)) for round in decided]
    return Panel("Results", table=Table(headers, rows, empty="No round has been decided."))


def _result_cells(round: Round, award: Award | None) -> tuple[Cell, ...]:
    return (
        member_round_link(round),
        drill_or_real(round.auction.drill),
        round.decided_at,
        Share(award.share_ppm if award else 0),
        cash_words(award.cash_cents) if award else "No money moves",
    )


def _statements_panel(actor: Actor) -> Panel:
    rows = [_statement_cells(default) for default in statements_for(actor)]
    return Panel("Statements", table=Table(["Default", "Kind", "Settled"], rows, empty="No default has been settled."))


def _statement_cells(default: Default) -> tuple[Cell, ...]:
    return (
        link(default, "statement", default.pk),
        drill_or_real(default.drill),
        default.settled_at,
    )
