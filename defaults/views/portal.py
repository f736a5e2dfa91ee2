"""A member's pages: what is due, by when, and whether it is done."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from auctions import reports
from auctions.models import Award, HeldSheet, Participant, Round, Sheet
from auctions.services import bidding
from auctions.services.access import announcements_for, awards_for, held_sheets, rounds_for, sheets_for
from auctions.services.sealing import open_sheet
from common.access import READERS, Actor, Permission
from common.days import moment_words
from common.documents import Cell, Link, Money, Share, Status, Table
from common.exact_json import json_bytes
from common.money import cash_words, percent_words
from common.web.downloads import document_page, download, format_buttons, table_file
from common.web.forms import confirm_page
from common.web.pages import Button, Panel, Step, button, link, listing, page, show, url
from contracts.models import Payment
from defaults.record.making import member_record
from defaults.reports.statement import statement
from defaults.services.access import statement_for, statements_for

DONE, TO_DO = Status("Done", "good"), Status("To do", "warn")
HOME = Link("Home", "/")


@dataclass(frozen=True)
class Duty:
    """What one firm owes to one round."""

    round: Round
    seat: Participant
    sheet: Sheet | None
    held: HeldSheet | None


def duties(rounds: list[Round], member: str) -> list[Duty]:
    seats = Participant.objects.filter(member=member, auction__in=[r.auction_id for r in rounds]).select_related(
        "member"
    )
    own = Sheet.objects.filter(member=member, round__in=rounds).order_by()
    sheets = Sheet.objects.filter(id__in=own.values("round").annotate(last=Max("id")).values("last"))
    seat_in, sheet_in = {seat.auction_id: seat for seat in seats}, {sheet.round_id: sheet for sheet in sheets}
    held_in = {held.round_id: held for held in held_sheets(member).filter(round__in=rounds)}
    return [Duty(r, seat_in[r.auction_id], sheet_in.get(r.pk), held_in.get(r.pk)) for r in rounds]


def duty_in(round_id: int, actor: Actor) -> Duty:
    member = actor.require_firm(Permission.READ)
    return duties([get_object_or_404(rounds_for(actor), pk=round_id)], member)[0]


def terms_panel(duty: Duty) -> Panel:
    round, mark = duty.round, duty.round.mark_cents
    facts: list[tuple[str, Cell]] = [
        ("You must bid for at least", percent_words(duty.seat.minimum_bid_ppm)),
        ("Win this to avoid a Priority Charge", percent_words(duty.seat.level_ppm)),
        ("The lot is a liability, marked at" if mark < 0 else "The lot is an asset, marked at", Money(abs(mark))),
    ]
    if round.state == Round.State.SCHEDULED:
        facts.insert(0, ("Bidding opens", round.opens_at))
    is_open = round.state == Round.State.OPEN
    return Panel(
        str(round),
        status=reports.STATUSES[round.state],
        deadline=round.closes_at if is_open else None,
        facts=facts,
        drill=round.auction.drill,
        urgent=is_open,
    )


def duty_panel(duty: Duty, actor: Actor) -> Panel:
    panel = terms_panel(duty)
    if duty.seat.member.suspended_on:
        panel.notes = [Status("Your firm is suspended, and cannot bid.", "bad")]
    elif duty.round.state in (Round.State.SCHEDULED, Round.State.OPEN):
        panel.steps = list(_steps(duty, actor))
    elif duty.round.state == Round.State.CLOSED:
        done = "Your sheet counts." if duty.sheet else "Your firm did not bid."
        panel.notes = [Status(f"Bidding has closed. {done} The house is deciding the round.", "info")]
    return panel


def _steps(duty: Duty, actor: Actor) -> Iterator[Step]:
    round, accepted, bids = duty.round, duty.seat.acknowledged_at, actor.can(Permission.BID)
    terms = button("Read the terms", "terms", round.pk, primary=True, when=bids and not accepted)
    yield Step(DONE if accepted else TO_DO, "Acknowledge the confidentiality terms.", terms)
    if accepted:
        files = button("See the portfolio", "portfolio", round.pk) + format_buttons(url("portfolio", round.pk))
        yield Step(Status("Ready", "info"), "Price the portfolio.", files)
    else:
        yield Step(Status("Locked", "quiet"), "Price the portfolio. It opens once you acknowledge the terms.")
    may_bid = bids and round.state == Round.State.OPEN
    if duty.sheet:
        text = f"Your sheet of {moment_words(duty.sheet.received_at)} counts."
        yield Step(DONE, text, button("Replace your sheet", "bid", round.pk, when=may_bid))
    else:
        enter = button("Enter your sheet", "bid", round.pk, primary=bool(accepted), when=may_bid)
        yield Step(TO_DO, "Submit your sheet.", [*enter, *format_buttons(url("template", round.pk), "Template")])
    if duty.held:
        text = f"The sheet that {duty.held.prepared_by} prepared is not a bid until a second person releases it."
        yield Step(
            TO_DO, text, button("Review and release", "release", round.pk, duty.held.pk, primary=True, when=may_bid)
        )


def member_home(request: HttpRequest, actor: Actor) -> HttpResponse:
    member = actor.require_firm(Permission.READ)
    rounds = rounds_for(actor).order_by("auction__drill", "closes_at")
    panels = []
    for duty in duties(list(rounds.exclude(state=Round.State.DECIDED)), member):
        panels.append(duty_panel(duty, actor))
        panels[-1].buttons = button("Details", "round", duty.round.pk)
    unpaid = Payment.objects.filter(member=member, state=Payment.State.DUE, outstanding__lt=0)
    if owed := [
        (cash_words(-p.outstanding, currency=p.currency), p.due_at, Link("Report", f"{url('report')}?day={p.day}"))
        for p in unpaid
    ]:
        panels.append(Panel("To pay", table=Table(["Amount", "By", "Detail"], owed), urgent=True))
    if not panels:
        panels.append(Panel("Nothing is due", ["When an auction opens it appears here, and your firm gets a notice."]))

    decided = list(rounds.filter(state=Round.State.DECIDED).order_by("-decided_at")[:50])
    awards = Award.objects.filter(member=member, round__in=decided).defer("quantities")
    won = {award.round_id: (Share(award.share_ppm), cash_words(award.cash_cents)) for award in awards}
    results: list[tuple[Cell, ...]] = [
        (link(r, "round", r.pk), kind_of(r.auction.drill), r.decided_at, *won.get(r.pk, (Share(0), "No money moves")))
        for r in decided
    ]
    statements: list[tuple[Cell, ...]] = [
        (link(default, "statement", default.pk), kind_of(default.drill), default.settled_at)
        for default in statements_for(actor)
    ]
    panels += [
        Panel(
            "Results",
            table=Table(["Round", "Kind", "Decided", "You won", "Cash"], results, empty="No round has been decided."),
        ),
        Panel(
            "Statements", table=Table(["Default", "Kind", "Settled"], statements, empty="No default has been settled.")
        ),
    ]
    return show(request, "What is due", panels, live=True)


def kind_of(drill: bool) -> Status:
    return Status("Drill", "rehearsal") if drill else Status("Real", "quiet")


@page(Permission.READ)
def round_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    if actor.can(Permission.READ_HOUSE):
        return redirect("house-round", id)
    duty = duty_in(id, actor)
    round = duty.round
    panels = [_result_panel(round, actor) if round.decided_at else None, duty_panel(duty, actor)]
    if announcements := [(note.at, note.text) for note in announcements_for(round.auction, actor)]:
        panels.append(Panel("Announcements", table=Table(["When", "The house says"], announcements)))
    if duty.sheet:
        content = open_sheet(duty.sheet, actor=actor)
        notes = [Status("This sheet was declared short of your minimum.", "warn")] * content.short
        versions = listing(
            request,
            round.sheets.filter(member=duty.seat.member).order_by("-id").defer("sealed"),
            ["Received", "From", "Standing", "Signed receipt"],
            lambda sheet: (
                sheet.received_at,
                sheet.submitted_by,
                Status("Counts", "good") if sheet == duty.sheet else Status("Replaced", "quiet"),
                link(f"{sheet.digest[:16]}…", "receipt", sheet.pk),
            ),
            empty="",
            title="Every version",
        )
        panels += [Panel("Your sheet", table=reports.sheet_table(content.lines), notes=notes), versions]
    lead = f"This round offers {percent_words(round.share_ppm)} of the portfolio."
    return show(
        request, round.auction.name, panels, live=not round.decided_at, up=HOME, lead=lead, drill=round.auction.drill
    )


def _result_panel(round: Round, actor: Actor) -> Panel:
    panel = Panel("Result", [reports.outcome_words(round)])
    if award := awards_for(actor).filter(round=round).first():
        won = f"You won {percent_words(award.share_ppm)} of the lot. {cash_words(award.cash_cents)}."
        panel.notes = [Status(won, "good")]
        if award.quantities:
            panel.buttons = format_buttons(url("positions-won", award.pk), "Positions won")
    else:
        panel.notes = [Status("Your firm won nothing in this round.", "quiet")]
    if following := round.auction.rounds.filter(number=round.number + 1).first():
        panel.buttons = [*panel.buttons, *button("Go to the re-auction", "round", following.pk, primary=True)]
    return panel


@page(Permission.BID)
def terms(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = duty_in(id, actor).round.auction
    return confirm_page(
        request,
        "Confidentiality terms",
        [auction.terms],
        lambda: bidding.acknowledge_terms(auction, actor=actor),
        submit="Acknowledge for my firm",
        up=link(auction.name, "round", id),
        drill=auction.drill,
        effects_title="Your firm agrees",
    )


@page(Permission.READ)
def template(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    """The firm's minimum on one line, with no price, so that it cannot be sent back unread."""
    duty = duty_in(id, actor)
    table = Table(["Percent", "Price", "Third party"], [(Share(duty.seat.minimum_bid_ppm), None, None)])
    return table_file(request, f"bid {duty.round}", {"Bid": table}, drill=duty.round.auction.drill)


@page(*READERS)
def receipt(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    sheet = get_object_or_404(sheets_for(actor), pk=id)
    data = json_bytes({"receipt": sheet.receipt, "sheet": open_sheet(sheet, actor=actor).json})
    return download(data, f"receipt {sheet.digest[:16]}", "json", drill=sheet.round.auction.drill)


@page(*READERS)
def positions_won(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    award = get_object_or_404(awards_for(actor), pk=id)
    auction = award.round.auction
    table = reports.positions_table(auction.positions.all(), award.quantities)
    return table_file(request, f"won by {award.member_id} {award.round}", {"Positions won": table}, drill=auction.drill)


@page(*READERS)
def statement_page(request: HttpRequest, actor: Actor, id: int, code: str = "") -> HttpResponse:
    member = code or actor.require_firm(Permission.READ)
    settlement = statement_for(id, member, actor)
    default = settlement.default
    if request.GET.get("format") == "json":
        record = json_bytes(member_record(settlement, member, actor=actor))
        return download(record, f"record for {member} {default}", "json", drill=default.drill)
    up = HOME if actor.member else link(default, "case", id)
    return document_page(request, statement(settlement, member), Button("Signed record", "?format=json"), up=up)


urlpatterns = [
    path("rounds/<id:id>/", round_page, name="round"),
    path("rounds/<id:id>/terms/", terms, name="terms"),
    path("rounds/<id:id>/template/", template, name="template"),
    path("receipts/<id:id>/", receipt, name="receipt"),
    path("awards/<id:id>/positions/", positions_won, name="positions-won"),
    path("statements/<id:id>/", statement_page, name="statement"),
    path("statements/<id:id>/<text:code>/", statement_page, name="statement-of"),
]
