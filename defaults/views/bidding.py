"""Entering, reviewing, submitting and releasing a sheet. None of it needs JavaScript."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from auctions.models import Sheet
from auctions.reports import sheet_table
from auctions.services import bidding
from auctions.services.sealing import open_sheet
from auctions.sheet_format import Content
from auctions.sheets import MAX_LINES, Line, price_warnings, total_ppm
from common.access import Actor, Permission
from common.errors import Conflict, Invalid, Refusal
from common.money import money_words, percent_words
from common.signing import digest
from common.web.pages import link, page, show
from defaults.services.outlook import most_priority_charge
from defaults.views.portal import Duty, duty_in, terms_panel
from defaults.views.sheet_form import SourceForm, TypedLine, read_lines, typed_lines

SPARE_LINES = 3


def _render(request: HttpRequest, template: str, duty: Duty, refusal: Refusal | None, **context: Any) -> HttpResponse:
    panel, round = terms_panel(duty), duty.round
    context |= {"round": round, "panel": panel, "version": digest(repr([panel])), "refusal": refusal}
    context |= {"title": "Your bid", "up": link(round, "round", round.pk), "drill": round.auction.drill}
    return render(request, template, context, status=refusal.status if refusal else 200)


@page(Permission.BID)
def bid(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    duty, step = duty_in(id, actor), request.POST.get("step")
    rows, short = typed_lines(request.POST), "short" in request.POST
    source = SourceForm(request.POST, request.FILES) if step == "load" else SourceForm()
    refusal, loaded = None, ""
    try:
        if request.method != "POST" and (last := duty.held or duty.sheet):
            rows = list(map(TypedLine.of, open_sheet(last, actor=actor).lines))
        elif step == "load":
            rows, source = list(map(TypedLine.of, source.lines(duty.seat.member_id))), SourceForm()
            loaded = f"{len(rows)} lines are loaded, and not yet submitted. Check them, then review the sheet."
        elif step in ("review", "submit"):
            return _review_or_submit(request, actor, duty, read_lines(rows), short)
    except Refusal as error:
        refusal = error

    registered = {party.name.casefold(): party.name for party in duty.seat.member.third_parties.all()}
    for row in rows:
        row.third_party = registered.get(row.third_party.casefold(), row.third_party)
    spare = min(MAX_LINES - len(rows), SPARE_LINES + (7 if step == "more" else 0))
    total = total_ppm([TypedLine(row.percent, price="0").read() for row in rows])
    return _render(
        request,
        "portal/enter.html",
        duty,
        refusal,
        rows=rows + [TypedLine(payer="firm" if duty.round.mark_cents > 0 else "house")] * spare,
        # A name that is not registered stays in its line, to be refused, and is never dropped in silence.
        parties=sorted({*registered.values(), *(row.third_party for row in rows)} - {""}),
        short=short,
        source=source,
        importing=source.is_bound,
        loaded=loaded,
        minimum_ppm=duty.seat.minimum_bid_ppm,
        total_words=(
            f"Your lines total {percent_words(total)}. Your minimum is {percent_words(duty.seat.minimum_bid_ppm)}."
        ),
    )


def _unconfirmed(request: HttpRequest, duty: Duty, lines: Sequence[Line]) -> Refusal | None:
    if "prices_confirmed" not in request.POST and price_warnings(lines, duty.round.mark_cents):
        return Invalid("Nothing was submitted. Tick “I mean these prices”, or go back and change them.")
    return None


def _review_or_submit(request: HttpRequest, actor: Actor, duty: Duty, lines: list[Line], short: bool) -> HttpResponse:
    refusal = None
    if request.POST["step"] == "submit" and not (refusal := _unconfirmed(request, duty, lines)):
        return _done(request, bidding.submit_sheet(duty.round.pk, lines, declared_short=short, actor=actor))
    content = bidding.review_sheet(duty.round.pk, lines, declared_short=short, actor=actor)
    submit = "Send for release" if duty.seat.member.two_person_release else "Submit this sheet"
    return _review(request, duty, content, refusal, rows=list(map(TypedLine.of, lines)), short=short, submit=submit)


def _review(
    request: HttpRequest, duty: Duty, content: Content, refusal: Refusal | None, **context: Any
) -> HttpResponse:
    seat, minimum = duty.seat, percent_words(duty.seat.minimum_bid_ppm)
    at_worst = money_words(most_priority_charge(duty.round.auction.lot.default, seat.member_id))
    effects = [
        f"You bid for {percent_words(content.total_ppm)} of the lot, "
        + (
            f"short of your minimum of {minimum}. The breach is recorded."
            if content.short
            else f"which meets your minimum of {minimum}."
        ),
        f"If this sheet wins nothing, your Priority Charge could be as much as {at_worst}. Bidding is no protection: "
        f"only winning your level of {percent_words(seat.level_ppm)} is.",
        "It replaces your earlier sheet." if duty.sheet else "You can replace it until the deadline.",
        "Nobody outside your firm can read it until the round closes. Then it binds your firm.",
    ]
    context |= {"effects": effects, "warnings": price_warnings(content.lines, duty.round.mark_cents)}
    return _render(request, "portal/review.html", duty, refusal, table=sheet_table(content.lines), **context)


def _done(request: HttpRequest, submitted: bidding.Submitted) -> HttpResponse:
    if isinstance(submitted.sheet, Sheet):
        messages.success(request, "Your sheet is accepted, and counts.")
    else:
        messages.warning(request, "Your sheet is held. It is not a bid until a second person of your firm releases it.")
    return redirect("round", submitted.sheet.round_id)


@page(Permission.BID)
def release(request: HttpRequest, actor: Actor, id: int, held: int) -> HttpResponse:
    duty, refusal = duty_in(id, actor), None
    if not duty.held or duty.held.pk != held:
        raise Conflict("That sheet is no longer waiting: it was released or replaced, or the round has closed.")
    content = open_sheet(duty.held, actor=actor)
    if request.method == "POST" and not (refusal := _unconfirmed(request, duty, content.lines)):
        try:
            return _done(request, bidding.release_sheet(id, held, actor=actor))
        except Refusal as error:
            refusal = error
    return _review(request, duty, content, refusal, submit="Release this sheet")


@page(Permission.READ)
def clock(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    """What the entry page fetches, so that an extension shows without losing what was typed."""
    return show(request, "The deadline", [terms_panel(duty_in(id, actor))], live=True)


urlpatterns = [
    path("rounds/<id:id>/bid/", bid, name="bid"),
    path("rounds/<id:id>/release/<id:held>/", release, name="release"),
    path("rounds/<id:id>/clock/", clock, name="round-clock"),
]
