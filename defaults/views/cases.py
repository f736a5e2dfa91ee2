"""The home page, the list of defaults, and a default's own page, report, record and timeline."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path

from common.access import Actor, Permission
from common.days import day_words
from common.exact_json import json_bytes
from common.signing import digest
from common.web.downloads import document_page, download
from common.web.house import AUDIT_HEADERS, audit_cells
from common.web.pages import Button, button, link, listing, page, show
from defaults.models import Default
from defaults.record.making import house_record
from defaults.reports.case import case_report
from defaults.reports.drill import drill_report
from defaults.services.cases import timeline
from defaults.services.overview import overview
from defaults.services.settling import latest_settlement
from defaults.views import committee
from defaults.views.case_page.context import case_page_of
from defaults.views.due import member_home
from defaults.views.labels import DEFAULT_HEADERS, case_link, default_cells
from defaults.views.today import house_home
from defaults.views.waiting_ports import waiting_ports_panel


@page(Permission.READ)
def home(request: HttpRequest, actor: Actor) -> HttpResponse:
    if actor.member:
        return member_home(request, actor)
    return house_home(request, actor)


@page(Permission.READ_CASE)
def defaults_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    if actor.member:
        return committee.cases_page(request, actor)
    defaults = Default.objects.select_related("member").filter(drill=False)
    panel = listing(request, defaults, DEFAULT_HEADERS, default_cells, empty="No member has defaulted.")
    buttons = button("Declare a default", "declare", primary=True, when=actor.can(Permission.OPERATE))
    return show(request, "Defaults", [waiting_ports_panel(with_drills=False), panel], buttons=buttons)


@page(Permission.READ_CASE)
def case_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    if not actor.can(Permission.READ_HOUSE):
        return committee.case_page(request, actor, id)
    default = get_object_or_404(Default.objects.select_related("member"), pk=id)
    case = case_page_of(request, overview(default), actor)
    context = {
        "title": str(default),
        "lead": f"As of {day_words(default.date)}. {default.reason}",
        "up": link("Drills", "drills") if default.drill else link("Defaults", "defaults"),
        "buttons": _document_buttons(default),
        "drill": default.drill,
        "case": case,
        "version": "" if default.withdrawn_at else digest(repr(case)),
    }
    return render(request, "case/page.html", context)


def _document_buttons(default: Default) -> list[Button]:
    is_settled = default.settled_at is not None
    return [
        *button("Timeline", "timeline", default.pk),
        *button("Signed record", "case-record", default.pk, when=is_settled),
        *button("Report", "case-report", default.pk),
    ]


@page(Permission.READ_HOUSE)
def report_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    report = drill_report(default, actor=actor) if default.drill else case_report(default, actor=actor)
    return document_page(request, report, up=case_link(default))


@page(Permission.READ_HOUSE)
def record_file(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    settlement = latest_settlement(default)  # refuses a default that is still open
    record = house_record(settlement.default, actor=actor)
    return download(json_bytes(record), name=f"record {default}", format="json", drill=default.drill)


@page(Permission.READ_HOUSE)
def timeline_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    panel = listing(request, timeline(default), AUDIT_HEADERS, audit_cells, empty="")
    return show(request, "Timeline", [panel], up=case_link(default), drill=default.drill)


urlpatterns = [
    path("", home, name="home"),
    path("house/defaults/", defaults_list, name="defaults"),
    path("house/defaults/<id:id>/", case_page, name="case"),
    path("house/defaults/<id:id>/report/", report_page, name="case-report"),
    path("house/defaults/<id:id>/record/", record_file, name="case-record"),
    path("house/defaults/<id:id>/timeline/", timeline_page, name="timeline"),
]
