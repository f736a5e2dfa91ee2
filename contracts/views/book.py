"""Positions, trades, exercise and the daily report: for a firm its own, and for the house everyone's."""

from collections.abc import Iterable, Sequence

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from common import clock
from common.access import READERS, Actor, Permission
from common.days import day_words
from common.documents import Cell, Money, Status, Table
from common.models import Closure
from common.previews import rolled_back
from common.signing import Json
from common.web.downloads import document_page, format_buttons, table_file
from common.web.forms import CodeField, CountField, FileForm, bind, form_page, prose_field, uploaded
from common.web.imports import import_page
from common.web.pages import Button, Panel, button, link, listing, page, paged, searched, show
from contracts.assignment import Holder
from contracts.kinds import CrossRate, OtcIndex, Stock
from contracts.models import Instruction, Position, Trade
from contracts.reports import daily_report
from contracts.services import book, instructions, trades
from contracts.tables import BOOK_COLUMNS
from contracts.views.forms import asked_day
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
    def action(position: Position) -> Cell:
        if actor.can(Permission.OPERATE):
            return link("Open", "position", position.pk)
        by_notice = position.quantity > 0 and isinstance(position.series.terms, OtcIndex | CrossRate | Stock)
        return link("Exercise", "exercise", position.pk) if by_notice and actor.can(Permission.EXERCISE) else None

    locked = book.segregated(positions)
    rows: list[Sequence[Cell]] = [
        (
            link(p.series.name, "series", p.series_id),
            p.member_id,
            f"{p.get_account_display()} {p.customer_id}".strip() + ", for auction" * bool(p.lot),
            p.quantity if p.quantity > 0 else None,
            -p.quantity if p.quantity < 0 else None,
            locked.get(p.pk),
            action(p),
        )
        for p in positions
    ]
    return Table(
        ["Series", "Member", "Account", "Long", "Short", "Segregated", "Action"], rows, empty="There are no positions."
    )


@page(*READERS)
def positions(request: HttpRequest, actor: Actor) -> HttpResponse:
    held, text = book.positions_for(actor), searched(request)
    if "format" in request.GET:
        rows = list(held.values_list("member", "account", "customer_id", "series__name", "quantity"))
        return table_file(
            request, "positions", {"Positions": Table(["Member", "Account", "Customer ID", "Series", "Quantity"], rows)}
        )
    shown = paged(request, held.filter(Q(series__name__icontains=text) | Q(member=text.upper())) if text else held)
    notices: list[Sequence[Cell]] = [
        (
            i.series.name,
            i.member_id,
            "Do not exercise" if i.abandon else "Exercise",
            i.quantity,
            i.day,
            INSTRUCTION_STATES[i.state],
        )
        for i in instructions.instructions_for(actor)[:30]
    ]
    panels = [
        Panel(table=positions_table(list(shown), actor), page=shown),
        Panel(
            "Latest exercise notices",
            table=Table(
                ["Series", "Member", "Instruction", "Contracts", "For", "State"], notices, empty="None has been given."
            ),
        ),
    ]
    buttons = format_buttons(request.path) + button(
        "Load an opening book", "positions-import", when=actor.can(Permission.FEED)
    )
    return show(request, "Positions", panels, buttons=buttons, search="Series or member code")


@page(Permission.FEED)
def import_positions(request: HttpRequest, actor: Actor) -> HttpResponse:
    up = link("Positions", "positions")
    return import_page(
        request, "Load an opening book", BOOK_COLUMNS, lambda rows: book.load_positions(rows, actor=actor), up=up
    )


def _about(position: Position) -> str:
    side = "long" if position.quantity > 0 else "short"
    account = f"{position.get_account_display().lower()} account {position.customer_id}".strip()
    return f"{position.member_id} is {side} {abs(position.quantity):,} in its {account}: {position.series.description}."


@page(*instructions.GIVERS)
def exercise(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    def instruct(data: Json) -> Instruction:
        return instructions.instruct(position.series, position.holder, actor=actor, **data)

    def review(data: Json) -> Iterable[str]:
        with rolled_back():
            made = instruct(data)
        if made.abandon:
            yield f"{made.quantity:,} contracts will not be exercised at expiry, whatever they are worth then."
        else:
            yield f"{made.quantity:,} contracts are exercised on {day_words(made.day)}."
            if isinstance(position.series.terms, OtcIndex):
                yield (
                    "The notice lapses if the option is then out of the money. "
                    "Otherwise the house pays you on the next business day."
                )
        yield "This cannot be withdrawn."

    position = get_object_or_404(book.positions_for(actor), pk=id)
    form = bind(
        request, InstructionForm, initial={"quantity": instructions.uncommitted(position.series, position.holder)}
    )
    if not isinstance(position.series.terms, OtcIndex):
        del form.fields["abandon"]
    return form_page(
        request,
        "Exercise",
        form,
        instruct,
        submit="Give the notice",
        up=link("Positions", "positions"),
        done="The notice is given.",
        review=lambda data: list(review(data)),
        lead=_about(position),
    )


@page(Permission.OPERATE)
def adjust(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    def move(data: Json) -> None:
        quantity = abs(data["quantity"]) * (1 if position.quantity > 0 else -1)
        receiver = Holder(data["member"], data["account"], data["customer_id"])
        book.adjust_position(position.series, position.holder, receiver, quantity, data["reason"], actor=actor)

    position = get_object_or_404(Position, pk=id)
    return form_page(
        request,
        "Adjust a position",
        bind(request, AdjustmentForm, initial={"quantity": abs(position.quantity), "member": position.member_id}),
        move,
        submit="Move it",
        up=link("Positions", "positions"),
        done="The position is moved, on record.",
        review=lambda data: [
            f"{abs(data['quantity']):,} contracts move to {data['member']}'s "
            f"{data['account'].replace('_', '-')} account. No money moves."
        ],
        lead=_about(position),
        buttons=button("Exercise it instead", "exercise", id, when=position.quantity > 0),
    )


def _trade_cells(trade: Trade) -> tuple[Cell, ...]:
    detail = " ".join(trade.reasons)
    if trade.status == Trade.Status.BACKLOADED and trade.due_on:
        detail = f"Waits for the seller's morning settlement on {day_words(trade.due_on)}."
    premium = None if trade.premium is None else Money(trade.premium, trade.currency)
    return (
        trade.trade_id,
        TRADE_STATES[trade.status],
        f"{trade.buyer} from {trade.seller}",
        trade.quantity,
        premium,
        f"{trade.description}. {detail}".strip(". ") + ".",
    )


TRADE_HEADERS = ("Trade", "Status", "Bought by", "Contracts", "Premium", "Terms, and any reasons")


@page(*READERS)
def trades_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = trades.trades_for(actor).filter(trade_id__icontains=searched(request))
    panel = listing(request, found, TRADE_HEADERS, _trade_cells, empty="There are no trades.")
    buttons = button("Submit FpML", "trades-fpml", when=actor.can(Permission.SUBMIT_TRADES))
    return show(request, "Trades", [panel], buttons=buttons, search="Trade ID")


@page(Permission.SUBMIT_TRADES)
def upload_fpml(request: HttpRequest, actor: Actor) -> HttpResponse:
    def submit(data: Json) -> list[Trade]:
        return trades.submit_fpml(uploaded(data)[1], actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            return [f"{t.trade_id} would be {t.status}: {t.description}. {' '.join(t.reasons)}" for t in submit(data)]

    form = bind(request, FileForm)
    form.more_from = None
    del form.fields["decimal_mark"], form.fields["date_order"]
    lead = "An FpML 5 document whose party IDs are member codes."
    return form_page(
        request, "Submit FpML", form, submit, submit="Submit", up=link("Trades", "trades"), review=review, lead=lead
    )


@page(*READERS)
def report(request: HttpRequest, actor: Actor, code: str = "") -> HttpResponse:
    code = code or actor.require_firm(Permission.READ)
    actor.require_sight_of(code)
    calendar = Closure.calendar()
    day = calendar.on_or_after(asked_day(request, clock.today()))
    days = [
        Button(f"{label} day", f"?day={calendar.add(day, step)}") for label, step in (("Previous", -1), ("Next", 1))
    ]
    return document_page(request, daily_report(get_member(code), day), *days, query=f"day={day}")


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
