"""All that `templates/case/page.html` shows."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.http import HttpRequest

from common.access import Actor, Permission
from common.days import moment_words
from common.documents import Status
from common.web.pages import Panel
from defaults.services import closing
from defaults.services.overview import Overview, situation
from defaults.views.case_page import exits, money, records
from defaults.views.case_page.holdings import Holdings, holdings_of
from defaults.views.case_page.hole import Hole, hole_of
from defaults.views.case_page.steps import Agenda, agenda_of
from defaults.views.labels import STAGES


@dataclass(frozen=True)
class CasePage:
    stage: Status
    standing: str  # what that stage means for this case
    agenda: Agenda | None  # only for those who may operate
    hole: Hole | None  # a withdrawn case has none
    holdings: Holdings | None
    panels: Sequence[Panel]


def case_page_of(request: HttpRequest, case: Overview, actor: Actor) -> CasePage:
    is_withdrawn = case.stage == "withdrawn"
    # Nothing can be done to a withdrawn case, so it offers no buttons.
    operates = actor.can(Permission.OPERATE) and not is_withdrawn
    panels = [
        *money.settlement_panels(case, operates=operates),
        exits.lots_panel(case),
        exits.ports_panel(request, case),
        exits.trades_panel(request, case),
        money.account_panel(request, case, operates=operates),
        money.cash_panel(request, case, operates=operates),
        money.resources_panel(case, operates=operates),
        money.payables_panel(request, case, operates=operates),
        records.corrections_panel(case, operates=operates),
        records.advice_panel(case, may_advise=actor.can(Permission.ADVISE) and not is_withdrawn),
    ]
    return CasePage(
        stage=STAGES[case.stage],
        standing=_standing(case),
        agenda=agenda_of(case, situation(case)) if operates else None,
        hole=None if is_withdrawn else hole_of(case),
        holdings=None if is_withdrawn else holdings_of(request, case, operates=operates),
        panels=[panel for panel in panels if panel],
    )


def _standing(case: Overview) -> str:
    default = case.default
    if default.withdrawn_at:
        return (
            f"The suspension was withdrawn on {moment_words(default.withdrawn_at)}. {default.member_id} has its "
            "positions back, what went through the liquidating account is its own again, and nobody bears a loss."
        )
    if default.closed_at:
        return f"This case was closed on {moment_words(default.closed_at)}. A late flow or a recovery restates it."
    if case.stage == "provisional":
        return " ".join(["The settlement is provisional, and can change.", *closing.why_provisional(default)])
    if case.stage == "settled":
        return "The drill is finished." if default.drill else "The loss is settled, and the case is not yet closed."
    fate = "is taken to have failed" if default.drill else "is suspended"
    return f"{default.member_id} {fate}. No loss is charged to anyone until the default is settled."
