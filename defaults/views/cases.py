"""The console's overview, and a default's own page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions.models import Auction, Round
from auctions.reports import STATUSES, outcome_words
from common.access import Actor, Permission
from common.days import day_words
from common.documents import Cell, Link, Money, Share, Status, Table
from common.exact_json import json_bytes
from common.money import WHOLE
from common.web.downloads import document_page, download
from common.web.house import AUDIT_HEADERS, audit_cells
from common.web.pages import Button, Panel, Step, button, link, listing, page, show, url
from contracts.models import Position
from contracts.views.payments import alerts
from defaults.models import Approval, Default
from defaults.record.making import house_record
from defaults.reports.case import case_report, flows_table, waterfall_sections
from defaults.reports.drill import drill_report
from defaults.services.cases import timeline
from defaults.services.settling import currencies_without_a_rate, latest_settlement
from defaults.views.approvals import APPROVAL_HEADERS, approval_cells
from defaults.views.portal import DONE, TO_DO, kind_of, member_home

STATES = {"open": Status("Open", "warn"), "settled": Status("Settled", "good")}


def case_link(default: Default) -> Link:
    return link(default, "case", default.pk)


def default_cells(default: Default) -> tuple[Cell, ...]:
    return case_link(default), kind_of(default.drill), default.date, STATES[default.status]


DEFAULT_HEADERS = ("Case", "Kind", "Date", "State")


@page(Permission.READ)
def home(request: HttpRequest, actor: Actor) -> HttpResponse:
    if actor.member:
        return member_home(request, actor)
    operates = actor.can(Permission.OPERATE)
    panels = []
    if waiting := [approval_cells(approval) for approval in Approval.objects.filter(state=Approval.State.PENDING)]:
        panels.append(Panel("Waiting for a second officer", table=Table(APPROVAL_HEADERS, waiting), urgent=True))
    for round in (
        Round.objects.exclude(state=Round.State.DECIDED)
        .select_related("auction")
        .order_by("auction__drill", "closes_at")
    ):
        closed = round.state == Round.State.CLOSED
        panels.append(
            Panel(
                str(round),
                status=STATUSES[round.state],
                deadline=round.closes_at if round.state == Round.State.OPEN else None,
                buttons=button(
                    "See the bids" if closed else "Watch the board", "house-round", round.pk, primary=closed
                ),
                drill=round.auction.drill,
                urgent=True,
            )
        )
    panels += alerts(actor)
    if not panels:
        panels.append(Panel("Nothing needs you now", ["No round is under way, and no proposal is waiting."]))
    cases = [default_cells(default) for default in Default.objects.filter(settled_at=None).select_related("member")]
    panels.append(Panel("Open cases", table=Table(DEFAULT_HEADERS, cases, empty="No default or drill is open.")))
    buttons = button("Declare a default", "declare", when=operates) + button(
        "Start a drill", "drill-new", primary=True, when=operates
    )
    return show(request, "Today", panels, buttons=buttons, live=True)


@page(Permission.READ_CASE)
def defaults_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    # The committee's member firms have no list of drills, so theirs are here.
    defaults = Default.objects.all() if actor.member else Default.objects.filter(drill=False)
    panel = listing(
        request, defaults.select_related("member"), DEFAULT_HEADERS, default_cells, empty="No member has defaulted."
    )
    buttons = button("Declare a default", "declare", primary=True, when=actor.can(Permission.OPERATE))
    return show(request, "Defaults", [panel], buttons=buttons)


@page(Permission.READ_CASE)
def case_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default.objects.select_related("member"), pk=id)
    auctions = list(default.auctions.prefetch_related("rounds"))
    # Others' advice may discuss bids, so someone from a bidding firm sees only their own.
    given = default.advice.filter(author=actor.name) if actor.member else default.advice.all()
    advice = Panel(
        "Committee advice",
        table=Table(["When", "From", "Advice"], [(a.at, a.author, a.text) for a in given], empty="None is recorded."),
        buttons=button("Record advice", "advise", id, when=actor.can(Permission.ADVISE)),
    )
    buttons: Sequence[Button] = ()
    if actor.can(Permission.READ_HOUSE):
        panels = [*_house_panels(default, auctions, actor), advice]
        buttons = (
            button("Timeline", "timeline", id)
            + button("Signed record", "case-record", id, when=default.settled_at)
            + button("Report", "case-report", id, primary=bool(default.settled_at))
        )
    else:
        # Not the resources: the default outlier tolerance can be worked out from them.
        rounds: list[tuple[Cell, ...]] = [
            (
                str(round),
                Money(round.mark_cents),
                STATUSES[round.state],
                outcome_words(round) if round.decided_at else "",
            )
            for auction in auctions
            for round in auction.rounds.all()
        ]
        table = Table(["Round", "Mark", "State", "Result"], rounds, empty="No auction has opened.")
        panels = [Panel("Auctions", [default.finding] if default.finding else [], table), advice]
    up = link("Drills", "drills") if default.drill and not actor.member else link("Defaults", "defaults")
    lead = f"As of {day_words(default.date)}. {default.reason}"
    return show(
        request,
        str(default),
        panels,
        lead=lead,
        up=up,
        buttons=buttons,
        drill=default.drill,
        live=not default.settled_at,
    )


def _house_panels(default: Default, auctions: list[Auction], actor: Actor) -> Iterator[Panel]:
    id, operates = default.pk, actor.can(Permission.OPERATE)
    changes = operates and not default.settled_at
    if settlement := default.settlements.last():
        waterfall, charges = waterfall_sections(settlement.reckoning)
        buttons = button("Record a recovery or late flow", "flow", id, when=operates)
        buttons += button("Fund replenished", "replenish", id, when=operates and not default.drill)
        status = Status(f"Settled, version {settlement.version}", "good")
        yield Panel(waterfall.title, waterfall.paragraphs, waterfall.table, status, buttons)
        assert charges.table
        rows = [(link(row[0], "statement-of", id, row[0]), *row[1:]) for row in charges.table.rows]
        yield Panel(
            charges.title,
            charges.paragraphs,
            replace(charges.table, rows=rows),
            buttons=[Button("Ledger", f"{url('ledger')}?book={default.book}")],
        )
    if unrated := currencies_without_a_rate(default):
        text = f"Amounts in {', '.join(unrated)} cannot enter the loss until you record a rate."
        yield Panel(
            "A rate is needed",
            [text],
            buttons=button("Record a rate", "rate", id, primary=True, when=operates),
            urgent=True,
        )
    if waiting := [approval_cells(approval) for approval in default.approvals.filter(state=Approval.State.PENDING)]:
        yield Panel("Waiting for a second officer", table=Table(APPROVAL_HEADERS, waiting), urgent=True)
    if not default.settled_at:
        steps = [step if operates else replace(step, buttons=()) for step in _steps(default, auctions)]
        yield Panel("From suspension to settlement", steps=steps)
    lots: list[tuple[Cell, ...]] = [
        (
            link(auction.name, "lot", auction.pk),
            auction.get_side_display(),
            "Not yet fixed" if auction.nav_cents is None else Money(auction.nav_cents),
            Share(auction.unsold_share * WHOLE),
            STATUSES[auction.status],
        )
        for auction in auctions
    ]
    yield Panel(
        "Auctions", table=Table(["Lot", "Side", "NAV", "Unsold", "State"], lots, empty="No portfolio is loaded.")
    )
    resources = [
        ("Margin", Money(default.margin_cents)),
        ("Fund deposit", Money(default.deposit_cents)),
        ("Other assets", Money(default.other_assets_cents)),
        ("Customer margin, kept apart", Money(default.customer_margin_cents)),
    ]
    yield Panel("The defaulter's resources", facts=resources, buttons=button("Change", "resources", id, when=changes))
    yield Panel(
        "The liquidating account",
        table=flows_table(default),
        buttons=button("Record a rate", "rate", id, when=operates and default.rates)
        + button("Record a flow", "flow", id, when=changes),
    )


def _steps(default: Default, auctions: list[Auction]) -> Iterator[Step]:
    id = default.pk
    yield Step(DONE, "The member is taken to have failed." if default.drill else "The member is suspended.")
    load = button("Load another lot" if auctions else "Load a portfolio", "lot-new", id, primary=not auctions)
    load += button(
        "Draw from the book", "lot-draw", id, when=Position.objects.filter(member=default.member_id, lot=0).exists()
    )
    yield Step(DONE if auctions else Status("If needed", "quiet"), "Load what must be sold by auction.", load)
    if auctions:
        finding = button("Record the finding", "finding", id, primary=True, when=not default.finding)
        text = f"Finding: {default.finding}" if default.finding else "Record why no other close-out is feasible."
        yield Step(DONE if default.finding else TO_DO, text, finding)
    for auction in auctions:
        last = auction.last_round
        if auction.sold_at:
            yield Step(DONE, f"{auction.name} is sold.")
        elif last and not last.decided_at:
            action = "Decide the round" if last.closed_at else "Watch the board"
            yield Step(
                TO_DO if last.closed_at else Status("Under way", "info"),
                f"{last}.",
                button(action, "house-round", last.pk, primary=True),
            )
        else:
            text = f"Sell the rest of {auction.name}." if last else f"Check {auction.name}, and open it for bids."
            yield Step(TO_DO, text, button("Go to the lot", "lot", auction.pk, primary=bool(default.finding)))
    sold = all(auction.sold_at for auction in auctions)
    text = "Record any other flows below, then settle." if sold else "Settle, once everything is sold."
    yield Step(
        TO_DO if sold else Status("Later", "quiet"),
        text,
        button("Settle", "settle", id, primary=bool(auctions), when=sold),
    )


@page(Permission.READ_HOUSE)
def report_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    report = drill_report if default.drill else case_report
    return document_page(request, report(default, actor=actor), up=case_link(default))


@page(Permission.READ_HOUSE)
def record_file(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = latest_settlement(get_object_or_404(Default, pk=id)).default
    return download(json_bytes(house_record(default, actor=actor)), f"record {default}", "json", drill=default.drill)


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
