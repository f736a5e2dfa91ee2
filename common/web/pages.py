"""What every page is made of: who may open it, and panels that one template lays out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import wraps
from typing import Any
from urllib.parse import urlencode

from django.conf import settings
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_http_methods
from django_otp import user_has_device

from common import rates
from common.access import Actor, Permission
from common.documents import Cell, Link, Section, Status, Table
from common.errors import Refusal
from common.signing import digest
from common.web.errors import refusal_response

PAGE_SIZE = 200

View = Callable[..., HttpResponse]


def url(name: str, *args: object) -> str:
    return reverse(name, args=args)


def link(text: object, name: str, *args: object) -> Link:
    return Link(str(text), url(name, *args))


def next_sign_in_step(request: HttpRequest) -> str | None:
    """The name of the page that this visitor must pass first, or None for someone fully signed in."""
    if getattr(request, "_fully_signed_in", False):
        return None
    user: Any = getattr(request, "user", None)
    if not user or not user.is_authenticated:
        return "sign-in"
    if hasattr(user, "is_verified") and user.is_verified():
        return None
    if user_has_device(user):
        return "sign-in-code"
    if settings.TOTP_REQUIRED:
        return "enrol"
    return None


def page(*needs: Permission) -> Callable[[View], View]:
    """For someone fully signed in who holds any one of `needs`. The view gets the actor after the request."""

    def decorate(view: View) -> View:
        @wraps(view)
        @require_http_methods(["GET", "HEAD", "POST"])
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            step = next_sign_in_step(request)
            if step:
                query = urlencode({"next": request.get_full_path()})
                return redirect(f"{reverse(step)}?{query}")
            request._fully_signed_in = True  # type: ignore[attr-defined]  # so that the menu need not ask again
            actor: Actor = request.user.actor  # type: ignore[union-attr]
            try:
                rates.spend(actor.user_id, bidding=Permission.BID in needs)
                actor.require(*needs)
                return view(request, actor, **arguments)
            except Refusal as refusal:
                return refusal_response(request, refusal)

        guarded.needs = needs  # type: ignore[attr-defined]
        return guarded

    return decorate


@dataclass(frozen=True)
class Button:
    text: str
    href: str
    primary: bool = False


def button(text: str, name: str, *args: object, primary: bool = False, when: object = True) -> list[Button]:
    """A list of one or none, so that the buttons of a page can be added together."""
    if not when:
        return []
    return [Button(text, url(name, *args), primary)]


@dataclass(frozen=True)
class Step:
    status: Status
    text: str
    buttons: Sequence[Button] = ()


@dataclass(frozen=True)
class Pager:
    """For one of several long lists on a page, each of which turns by itself."""

    words: str
    buttons: Sequence[Button]


@dataclass
class Panel:
    title: str = ""
    paragraphs: Sequence[str] = ()
    table: Table | None = None
    status: Status | None = None
    buttons: Sequence[Button] = ()
    deadline: datetime | None = None
    facts: Sequence[tuple[str, Cell]] = ()
    notes: Sequence[Status] = ()
    steps: Sequence[Step] = ()
    chart: object = None
    code: str = ""
    page: Page | None = field(default=None, repr=False)
    drill: bool = False
    urgent: bool = False
    anchor: str = ""
    pager: Pager | None = None


def listing(
    request: HttpRequest,
    rows: Any,
    headers: Sequence[str],
    cells: Callable[[Any], Sequence[Cell]],
    *,
    empty: str,
    **panel: Any,
) -> Panel:
    """One page of a long list."""
    shown = paged(request, rows)
    table = Table(headers, [cells(row) for row in shown], empty=empty)
    return Panel(table=table, page=shown, **panel)


def paged(request: HttpRequest, rows: Any) -> Page:
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))


def page_of(request: HttpRequest, rows: Any, *, anchor: str, size: int) -> tuple[Page, Pager | None]:
    """The list's `anchor` is also the query parameter that holds its page number."""
    shown = Paginator(rows, size).get_page(request.GET.get(anchor))
    if not shown.has_other_pages():
        return shown, None

    def turn(text: str, number: int) -> Button:
        query = urlencode(request.GET.dict() | {anchor: number})
        return Button(text, f"?{query}#{anchor}")

    buttons = []
    if shown.has_previous():
        buttons.append(turn("Previous", shown.previous_page_number()))
    if shown.has_next():
        buttons.append(turn("Next", shown.next_page_number()))
    words = f"Rows {shown.start_index():,} to {shown.end_index():,} of {shown.paginator.count:,}"
    return shown, Pager(words, buttons)


def searched(request: HttpRequest) -> str:
    return request.GET.get("q", "").strip()


def show(
    request: HttpRequest, title: str, panels: Iterable[Panel | Section | None], *, live: bool = False, **context: Any
) -> HttpResponse:
    """`context` may give a `lead`, `buttons`, a link `up`, a `search` label and `drill`. A `live` page refreshes."""
    shown = [panel for panel in panels if panel]
    version = digest(repr(shown)) if live else ""
    return render(request, "page.html", {"title": title, "panels": shown, "version": version} | context)
