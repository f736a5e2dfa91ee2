"""Entering, reviewing, submitting and releasing a sheet. None of it needs JavaScript."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import path

from auctions.models import Sheet
from auctions.reports import sheet_table
from auctions.services import bidding
from auctions.services.sealing import open_sheet
from auctions.sheet_format import Content
from auctions.sheets import MAX_LINES, Line, price_warnings
from common.access import Actor, Permission
from common.errors import Conflict, Invalid, Refusal
from common.money import money_words, percent_words
from common.signing import digest
from common.web import drafts
from common.web.pages import page, show
from defaults.services.outlook import most_priority_charge
from defaults.views.duties import Duty, duty_in, terms_panel
from defaults.views.labels import member_round_link
from defaults.views.sheet_form import (
    SourceForm,
    TypedLine,
    as_typed,
    payer_of,
    read_lines,
    running_total_ppm,
    typed_lines,
)

_SPARE_LINES = 3
_SPARE_LINES_ON_REQUEST = 10


@drafts.kept_across_sign_in
@page(Permission.BID)
def bid(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    """One address serves every step, and the button that was pressed names it."""
    duty = duty_in(id, actor)
    if request.method == "GET" and (draft := drafts.restored(request)):
        return _restored_page(request, duty, draft)
    step = request.POST.get("step")
    rows = typed_lines(request.POST)
    if step == "load":
        return _load(request, duty, rows)
    try:
        if request.method != "POST":
            rows = _latest_lines(duty, actor)
        elif step == "review":
            return _review(request, actor, duty, read_lines(rows))
        elif step == "submit":
            return _submit(request, actor, duty, read_lines(rows))
    except Refusal as refusal:
        return _entry_page(request, duty, rows, refusal=refusal)
    return _entry_page(request, duty, rows)


def _restored_page(request: HttpRequest, duty: Duty, draft: QueryDict) -> HttpResponse:
    source = SourceForm(initial=draft.dict()) if draft.get("pasted") else None
    unsent = "This sheet is as you typed it before you signed in again. It is not yet submitted: review it now."
    return _entry_page(request, duty, typed_lines(draft), warning=unsent, source=source, short="short" in draft)


def _latest_lines(duty: Duty, actor: Actor) -> list[TypedLine]:
    sheet = duty.held or duty.sheet
    if not sheet:
        return []
    return as_typed(open_sheet(sheet, actor=actor).lines)


def _declared_short(request: HttpRequest) -> bool:
    return "short" in request.POST


def _load(request: HttpRequest, duty: Duty, typed: list[TypedLine]) -> HttpResponse:
    """Pasted cells or a file take the place of the `typed` lines, unless they cannot be read."""
    source = SourceForm(request.POST, request.FILES)
    try:
        lines = source.lines(duty.seat.member_id)
    except Refusal as refusal:
        return _entry_page(request, duty, typed, refusal=refusal, source=source)
    loaded = f"{len(lines)} lines are loaded, and not yet submitted. Check them, then review the sheet."
    return _entry_page(request, duty, as_typed(lines), loaded=loaded)


def _review(
    request: HttpRequest,
    actor: Actor,
    duty: Duty,
    lines: list[Line],
    refusal: Refusal | None = None,
) -> HttpResponse:
    short = _declared_short(request)
    content = bidding.review_sheet(duty.round.pk, lines, declared_short=short, actor=actor)
    submit = "Send for release" if duty.seat.member.two_person_release else "Submit this sheet"
    return _review_page(request, duty, content, refusal, rows=as_typed(lines), short=short, submit=submit)


def _submit(request: HttpRequest, actor: Actor, duty: Duty, lines: list[Line]) -> HttpResponse:
    if refusal := _unconfirmed_prices(request, duty, lines):
        return _review(request, actor, duty, lines, refusal)
    submitted = bidding.submit_sheet(duty.round.pk, lines, declared_short=_declared_short(request), actor=actor)
    return _back_to_the_round(request, submitted)


@page(Permission.BID)
def release(request: HttpRequest, actor: Actor, id: int, held: int) -> HttpResponse:
    duty = duty_in(id, actor)
    if not duty.held or duty.held.pk != held:
        if request.method == "POST":
            # The close discards held sheets. The service says whether this came too late, and keeps a record of that.
            return _back_to_the_round(request, bidding.release_sheet(id, held, actor=actor))
        raise Conflict("That sheet is no longer waiting: it was released or replaced, or the round has closed.")
    content = open_sheet(duty.held, actor=actor)

    def review_page(refusal: Refusal | None = None) -> HttpResponse:
        return _review_page(request, duty, content, refusal, submit="Release this sheet")

    if request.method != "POST":
        return review_page()
    if unconfirmed := _unconfirmed_prices(request, duty, content.lines):
        return review_page(unconfirmed)
    try:
        submitted = bidding.release_sheet(id, held, actor=actor)
    except Refusal as refusal:
        return review_page(refusal)
    return _back_to_the_round(request, submitted)


def _unconfirmed_prices(request: HttpRequest, duty: Duty, lines: Sequence[Line]) -> Refusal | None:
    if "prices_confirmed" not in request.POST and price_warnings(lines, duty.round.mark_cents):
        return Invalid("Nothing was submitted. Tick “I mean these prices”, or go back and change them.")
    return None


def _back_to_the_round(request: HttpRequest, submitted: bidding.Submitted) -> HttpResponse:
    if isinstance(submitted.sheet, Sheet):
        messages.success(request, "Your sheet is accepted, and counts.")
    else:
        messages.warning(request, "Your sheet is held. It is not a bid until a second person of your firm releases it.")
    return redirect("round", submitted.sheet.round_id)


def _entry_page(
    request: HttpRequest,
    duty: Duty,
    rows: list[TypedLine],
    *,
    refusal: Refusal | None = None,
    source: SourceForm | None = None,
    loaded: str = "",
    warning: str = "",
    short: bool = False,
) -> HttpResponse:
    registered = [party.name for party in duty.seat.member.third_parties.all()]
    _spell_as_registered(rows, registered)
    # A name that is not registered stays in its line, to be refused, and is never dropped in silence.
    named = [row.third_party for row in rows if row.third_party]

    total = percent_words(running_total_ppm(rows))
    minimum = percent_words(duty.minimum_bid_ppm)
    return _render(
        request,
        "portal/enter.html",
        duty,
        refusal,
        rows=rows + _spare_lines(request, duty, lines_used=len(rows)),
        parties=sorted({*registered, *named}),
        short=short or _declared_short(request),
        source=SourceForm() if source is None else source,
        importing=source is not None,
        loaded=loaded,
        warning=warning,
        minimum_ppm=duty.minimum_bid_ppm,
        total_words=f"Your lines total {total}. Your minimum is {minimum}.",
    )


def _spell_as_registered(rows: Sequence[TypedLine], registered: Sequence[str]) -> None:
    spellings = {name.casefold(): name for name in registered}
    for row in rows:
        row.third_party = spellings.get(row.third_party.casefold(), row.third_party)


def _spare_lines(request: HttpRequest, duty: Duty, *, lines_used: int) -> list[TypedLine]:
    wanted = _SPARE_LINES_ON_REQUEST if request.POST.get("step") == "more" else _SPARE_LINES
    count = min(wanted, MAX_LINES - lines_used)
    return [TypedLine(payer=payer_of(duty.round.mark_cents)) for _ in range(count)]


def _review_page(
    request: HttpRequest,
    duty: Duty,
    content: Content,
    refusal: Refusal | None,
    **context: Any,
) -> HttpResponse:
    return _render(
        request,
        "portal/review.html",
        duty,
        refusal,
        table=sheet_table(content.lines),
        effects=_effects(duty, content),
        warnings=price_warnings(content.lines, duty.round.mark_cents),
        **context,
    )


def _effects(duty: Duty, content: Content) -> list[str]:
    total = percent_words(content.total_ppm)
    minimum = percent_words(duty.minimum_bid_ppm)
    if content.short:
        obligation = f"You bid for {total} of the lot, short of your minimum of {minimum}. The breach is recorded."
    else:
        obligation = f"You bid for {total} of the lot, which meets your minimum of {minimum}."

    at_worst = money_words(most_priority_charge(duty.round.auction.lot.default, duty.seat.member_id))
    exposure = (
        f"If this sheet wins nothing, your Priority Charge could be as much as {at_worst}. Bidding is no protection: "
        f"only winning your level of {percent_words(duty.seat.level_ppm)} is."
    )
    return [
        obligation,
        exposure,
        "It replaces your earlier sheet." if duty.sheet else "You can replace it until the deadline.",
        "Nobody outside your firm can read it until the round closes. Then it binds your firm.",
    ]


def _render(request: HttpRequest, template: str, duty: Duty, refusal: Refusal | None, **context: Any) -> HttpResponse:
    panel = terms_panel(duty)
    frame = {
        "title": "Your bid",
        "up": member_round_link(duty.round),
        "drill": duty.round.auction.drill,
        "round": duty.round,
        "author": drafts.author(request),
        "panel": panel,
        "version": digest(repr([panel])),  # as `clock` gives it, so that the page can tell when the terms change
        "refusal": refusal,
    }
    return render(request, template, context | frame, status=refusal.status if refusal else 200)


@page(Permission.READ)
def clock(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    """What the entry page fetches, so that an extension shows without losing what was typed."""
    return show(request, "The deadline", [terms_panel(duty_in(id, actor))], live=True)


urlpatterns = [
    path("rounds/<id:id>/bid/", bid, name="bid"),
    path("rounds/<id:id>/release/<id:held>/", release, name="release"),
    path("rounds/<id:id>/clock/", clock, name="round-clock"),
]
