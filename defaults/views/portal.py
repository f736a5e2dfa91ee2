"""A round as a member sees it, and the member's receipts, awards and statements."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from auctions import reports
from auctions.models import Round, Sheet
from auctions.services import bidding
from auctions.services.access import announcements_for, awards_for, require_not_withheld, sheets_for
from auctions.services.sealing import open_sheet
from common.access import READERS, Actor, Permission
from common.documents import Cell, Link, Share, Status, Table
from common.exact_json import json_bytes
from common.money import cash_words, percent_words
from common.web.downloads import document_page, download, format_buttons, table_file
from common.web.forms import confirm_page
from common.web.pages import Button, Panel, button, link, listing, page, show, url
from defaults.record.making import member_record
from defaults.reports.statement import statement
from defaults.services.access import statement_for
from defaults.views.duties import Duty, duty_in, duty_panel
from defaults.views.labels import case_link

_HOME = Link("Home", "/")
_DIGEST_CHARACTERS_SHOWN = 16


@page(Permission.READ)
def round_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    if actor.can(Permission.READ_HOUSE):
        return redirect("house-round", id)
    duty = duty_in(id, actor)
    round = duty.round

    panels = []
    if round.decided_at:
        panels.append(_result_panel(round, actor))
    panels.append(duty_panel(duty, actor))
    if announcements := _announcements_panel(round, actor):
        panels.append(announcements)
    if duty.sheet:
        panels.append(_sheet_panel(duty.sheet, actor))
        panels.append(_versions_panel(request, duty))
    return show(
        request,
        round.auction.name,
        panels,
        lead=f"This round offers {percent_words(round.share_ppm)} of the portfolio.",
        up=_HOME,
        drill=round.auction.drill,
        live=not round.decided_at,
    )


def _result_panel(round: Round, actor: Actor) -> Panel:
    award = awards_for(actor).filter(round=round).defer("quantities").first()
    if award:
        note = Status(f"You won {percent_words(award.share_ppm)} of the lot. {cash_words(award.cash_cents)}.", "good")
    elif round.cut_short:
        note = Status("The round ended before its deadline, so your firm has not failed to bid.", "quiet")
    else:
        note = Status("Your firm won nothing in this round.", "quiet")

    buttons = []
    if award and round.auction.positions.exists():
        buttons += format_buttons(url("positions-won", award.pk), label="Positions won")
    if reauction := round.auction.rounds.filter(number=round.number + 1).first():
        buttons += button("Go to the re-auction", "round", reauction.pk, primary=True)
    paragraphs = [reports.outcome_words(round)]
    if round.voided:  # the reason for any other decision is the house's alone
        paragraphs.append(round.reason)
    return Panel("Result", paragraphs=paragraphs, notes=[note], buttons=buttons)


def _announcements_panel(round: Round, actor: Actor) -> Panel | None:
    rows = [(announcement.at, announcement.text) for announcement in announcements_for(round.auction, actor)]
    if not rows:
        return None
    return Panel("Announcements", table=Table(["When", "The house says"], rows))


def _sheet_panel(sheet: Sheet, actor: Actor) -> Panel:
    content = open_sheet(sheet, actor=actor)
    notes = []
    if content.short:
        notes.append(Status("This sheet was declared short of your minimum.", "warn"))
    return Panel("Your sheet", table=reports.sheet_table(content.lines), notes=notes)


def _versions_panel(request: HttpRequest, duty: Duty) -> Panel:
    is_binding = not (duty.is_out or duty.round.voided)
    last = Status("Counts", "good") if is_binding else Status("Does not count", "quiet")

    def cells(sheet: Sheet) -> tuple[Cell, ...]:
        return (
            sheet.received_at,
            sheet.submitted_by,
            last if sheet == duty.sheet else Status("Replaced", "quiet"),
            link(f"{_short_digest(sheet)}…", "receipt", sheet.pk),
        )

    newest_first = duty.round.sheets.filter(member=duty.seat.member).order_by("-id").defer("sealed")
    headers = ["Received", "From", "Standing", "Signed receipt"]
    return listing(request, newest_first, headers, cells, empty="", title="Every version")


def _short_digest(sheet: Sheet) -> str:
    return sheet.digest[:_DIGEST_CHARACTERS_SHOWN]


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
    table = Table(["Percent", "Price", "Third party"], [(Share(duty.minimum_bid_ppm), None, None)])
    return table_file(request, f"bid {duty.round}", {"Bid": table}, drill=duty.round.auction.drill)


@page(*READERS)
def receipt(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    sheet = get_object_or_404(sheets_for(actor), pk=id)
    content = open_sheet(sheet, actor=actor)
    return download(
        json_bytes({"receipt": sheet.receipt, "sheet": content.json}),
        name=f"receipt {_short_digest(sheet)}",
        format="json",
        drill=sheet.round.auction.drill,
    )


@page(*READERS)
def positions_won(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    award = get_object_or_404(awards_for(actor), pk=id)
    auction = award.round.auction
    require_not_withheld(auction, actor)
    table = reports.positions_table(auction.positions.all(), award.quantities)
    return table_file(request, f"won by {award.member_id} {award.round}", {"Positions won": table}, drill=auction.drill)


@page(*READERS)
def statement_page(request: HttpRequest, actor: Actor, id: int, code: str = "") -> HttpResponse:
    """The house names the member by its `code`. A firm needs none to read its own."""
    member = code if code else actor.require_firm(Permission.READ)
    settlement = statement_for(id, member, actor)
    default = settlement.default
    if request.GET.get("format") == "json":
        record = member_record(settlement, member, actor=actor)
        return download(json_bytes(record), name=f"record for {member} {default}", format="json", drill=default.drill)
    return document_page(
        request,
        statement(settlement, member),
        Button("Signed record", "?format=json"),
        up=_HOME if actor.member else case_link(default),
    )


urlpatterns = [
    path("rounds/<id:id>/", round_page, name="round"),
    path("rounds/<id:id>/terms/", terms, name="terms"),
    path("rounds/<id:id>/template/", template, name="template"),
    path("receipts/<id:id>/", receipt, name="receipt"),
    path("awards/<id:id>/positions/", positions_won, name="positions-won"),
    path("statements/<id:id>/", statement_page, name="statement"),
    path("statements/<id:id>/<text:code>/", statement_page, name="statement-of"),
]
