"""Positions, trades, exercise and the daily report: for a firm its own, and for the house everyone's."""

from collections.abc import Sequence

from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from common.access import READERS, Actor, Permission
from common.days import day_words
from common.documents import Cell, Money, Status, Table
from common.models import Closure
from common.previews import rolled_back
from common.signing import Json
from common.web.downloads import document_page, format_buttons, table_file
from common.web.forms import CodeField, CountField, FileForm, bind, form_page, prose_field, uploaded
from common.web.imports import import_page
from common.web.pages import Panel, button, link, listing, page, paged, searched, show
from contracts.assignment import Holder
from contracts.cycle import journal
from contracts.models import Instruction, Position, Trade
from contracts.reports import daily_report
from contracts.services import book, instructions, trades
from contracts.tables import BOOK_COLUMNS
from contracts.views.forms import asked_day, day_buttons
from members.models import OTC_ACCOUNTS
from members.services.firms import get_member

TRADE_STATES = {
    "accepted": Status("Accepted", "good"),
    "backloaded": Status("Backloaded", "warn"),
    "rejected": Status("Rejected", "bad"),
}
INSTRUCTION_STATES = {
    "pending": Status("Pending", "info"),
    "done": Status("Done", "good"),
    "lapsed": Status("Lapsed", "quiet"),
}
TRADE_HEADERS = ("Trade", "Status", "Bought by", "Contracts", "Premium", "Terms, and any reasons")
_LATEST_NOTICES = 30


class InstructionForm(forms.Form):
    quantity = CountField("Contracts")
    abandon = forms.BooleanField(label="Do not exercise these at expiry, even if they are in the money", required=False)


class AdjustmentForm(forms.Form):
    quantity = CountField("Contracts to move")
    member = CodeField("To member")
    account = forms.ChoiceField(
        label="To account", choices=[(account.value, account.label) for account in OTC_ACCOUNTS]
    )
    customer_id = forms.CharField(label="Customer ID", required=False, max_length=200)
    reason = prose_field("Reason")


def positions_table(positions: Sequence[Position], actor: Actor) -> Table:
    locked = book.segregated(positions)
    rows: list[Sequence[Cell]] = [
        (
            link(position.series.name, "series", position.series_id),
            position.member_id,
            _account_words(position),
            position.quantity if position.quantity > 0 else None,
            -position.quantity if position.quantity < 0 else None,
            locked.get(position.pk),
            _position_link(position, actor),
        )
        for position in positions
    ]
    headers = ["Series", "Member", "Account", "Long", "Short", "Segregated", "Action"]
    return Table(headers, rows, empty="There are no positions.")


def _account_words(position: Position) -> str:
    account = f"{position.get_account_display()} {position.customer_id}".strip()
    return f"{account}, for auction" if position.lot else account


def _position_link(position: Position, actor: Actor) -> Cell:
    if actor.can(Permission.OPERATE):
        return link("Open", "position", position.pk)
    if actor.can(Permission.EXERCISE) and position.quantity > 0 and position.series.terms.exercised_by_notice:
        return link("Exercise", "exercise", position.pk)
    return None


@page(*READERS)
def positions(request: HttpRequest, actor: Actor) -> HttpResponse:
    held = book.positions_for(actor)
    if "format" in request.GET:
        return _positions_file(request, held)
    text = searched(request)
    if text:
        held = held.filter(Q(series__name__icontains=text) | Q(member=text.upper()))
    shown = paged(request, held)
    panels = [Panel(table=positions_table(list(shown), actor), page=shown), _latest_notices(actor)]
    buttons = format_buttons(request.path)
    buttons += button("Load an opening book", "positions-import", when=actor.can(Permission.FEED))
    return show(request, "Positions", panels, buttons=buttons, search="Series or member code")


def _positions_file(request: HttpRequest, held: QuerySet[Position]) -> HttpResponse:
    rows = list(held.values_list("member", "account", "customer_id", "series__name", "quantity"))
    table = Table(["Member", "Account", "Customer ID", "Series", "Quantity"], rows)
    return table_file(request, "positions", {"Positions": table})


def _latest_notices(actor: Actor) -> Panel:
    rows: list[Sequence[Cell]] = [
        (
            notice.series.name,
            notice.member_id,
            "Do not exercise" if notice.abandon else "Exercise",
            notice.quantity,
            notice.day,
            INSTRUCTION_STATES[notice.state],
        )
        for notice in instructions.instructions_for(actor)[:_LATEST_NOTICES]
    ]
    headers = ["Series", "Member", "Instruction", "Contracts", "For", "State"]
    return Panel("Latest exercise notices", table=Table(headers, rows, empty="None has been given."))


@page(Permission.FEED)
def import_positions(request: HttpRequest, actor: Actor) -> HttpResponse:
    return import_page(
        request,
        "Load an opening book",
        BOOK_COLUMNS,
        lambda rows: book.load_positions(rows, actor=actor),
        up=link("Positions", "positions"),
    )


def position_words(position: Position) -> str:
    side = "long" if position.quantity > 0 else "short"
    account = f"{position.get_account_display().lower()} account {position.customer_id}".strip()
    return f"{position.member_id} is {side} {abs(position.quantity):,} in its {account}: {position.series.description}."


@page(*instructions.GIVERS)
def exercise(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    position = get_object_or_404(book.positions_for(actor), pk=id)
    terms = position.series.terms

    def instruct(data: Json) -> Instruction:
        return instructions.instruct(position.series, position.holder, actor=actor, **data)

    def review(data: Json) -> list[str]:
        with rolled_back():
            made = instruct(data)
        if made.abandon:
            effects = [f"{made.quantity:,} contracts will not be exercised at expiry, whatever they are worth then."]
        else:
            effects = [f"{made.quantity:,} contracts are exercised on {day_words(made.day)}."]
            if terms.notice_caveat:
                effects.append(terms.notice_caveat)
        return [*effects, "This cannot be withdrawn."]

    uncommitted = instructions.uncommitted(position.series, position.holder)
    form = bind(request, InstructionForm, initial={"quantity": uncommitted})
    if not terms.takes_instructions_at_expiry:
        del form.fields["abandon"]
    return form_page(
        request,
        "Exercise",
        form,
        instruct,
        submit="Give the notice",
        up=link("Positions", "positions"),
        done="The notice is given.",
        review=review,
        lead=position_words(position),
    )


def adjustment_form(request: HttpRequest, position: Position) -> forms.Form:
    return bind(request, AdjustmentForm, initial={"quantity": abs(position.quantity), "member": position.member_id})


@page(Permission.OPERATE)
def adjust(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    position = get_object_or_404(Position, pk=id)
    if position.member_id in journal.live_cases():
        return redirect("failed-position", id)  # which takes two officers

    def move(data: Json) -> None:
        contracts = abs(data["quantity"])
        book.adjust_position(
            position.series,
            source=position.holder,
            target=Holder(data["member"], data["account"], data["customer_id"]),
            quantity=contracts if position.quantity > 0 else -contracts,
            reason=data["reason"],
            actor=actor,
        )

    def review(data: Json) -> list[str]:
        account = data["account"].replace("_", "-")
        return [f"{abs(data['quantity']):,} contracts move to {data['member']}'s {account} account. No money moves."]

    return form_page(
        request,
        "Adjust a position",
        adjustment_form(request, position),
        move,
        submit="Move it",
        up=link("Positions", "positions"),
        done="The position is moved, on record.",
        review=review,
        lead=position_words(position),
        buttons=button("Exercise it instead", "exercise", id, when=position.quantity > 0),
    )


def _trade_cells(trade: Trade) -> tuple[Cell, ...]:
    if trade.status == Trade.Status.BACKLOADED and trade.due_on:
        detail = f"Waits for the seller's morning settlement on {day_words(trade.due_on)}."
    else:
        detail = " ".join(trade.reasons)
    return (
        trade.trade_id,
        TRADE_STATES[trade.status],
        f"{trade.buyer} from {trade.seller}",
        trade.quantity,
        None if trade.premium is None else Money(trade.premium, trade.currency),
        f"{trade.description}. {detail}".strip(". ") + ".",
    )


@page(*READERS)
def trades_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = trades.trades_for(actor).filter(trade_id__icontains=searched(request))
    panel = listing(request, found, TRADE_HEADERS, _trade_cells, empty="There are no trades.")
    buttons = button("Submit FpML", "trades-fpml", when=actor.can(Permission.SUBMIT_TRADES))
    return show(request, "Trades", [panel], buttons=buttons, search="Trade ID")


@page(Permission.SUBMIT_TRADES)
def upload_fpml(request: HttpRequest, actor: Actor) -> HttpResponse:
    def submit(data: Json) -> list[Trade]:
        _, document = uploaded(data)
        return trades.submit_fpml(document, actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [
                f"{trade.trade_id} would be {trade.status}: {trade.description}. {' '.join(trade.reasons)}"
                for trade in submit(data)
            ]

    # FpML has one way to write numbers and dates, so the choices for a table do not apply.
    form = bind(request, FileForm)
    form.more_from = None
    del form.fields["decimal_mark"]
    del form.fields["date_order"]
    return form_page(
        request,
        "Submit FpML",
        form,
        submit,
        submit="Submit",
        up=link("Trades", "trades"),
        review=review,
        lead="An FpML 5 document whose party IDs are member codes.",
    )


@page(*READERS)
def report(request: HttpRequest, actor: Actor, code: str = "") -> HttpResponse:
    if not code:
        code = actor.require_firm(Permission.READ)
    actor.require_sight_of(code)
    calendar = Closure.calendar()
    day = calendar.on_or_after(asked_day(request))
    document = daily_report(get_member(code), day)
    return document_page(request, document, *day_buttons(day, calendar), query=f"day={day}")


urlpatterns = [
    path("book/positions/", positions, name="positions"),
    path("book/positions/import/", import_positions, name="positions-import"),
    path("book/positions/<id:id>/", adjust, name="position"),
    path("book/positions/<id:id>/exercise/", exercise, name="exercise"),
    path("book/trades/", trades_list, name="trades"),
    path("book/trades/fpml/", upload_fpml, name="trades-fpml"),
    path("book/report/", report, name="report"),
    path("book/report/<text:code>/", report, name="report-of"),
]
