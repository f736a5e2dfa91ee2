"""The menu, which shows each person only what they may open."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from django.http import HttpRequest

from common import clock, uptime
from common.access import Actor, Permission
from common.notices import notices_for
from common.signing import Json
from common.web.pages import next_sign_in_step, url
from defaults.models import Approval
from members.models import Person

_HOME = "/"


class Item(NamedTuple):
    text: str
    href: str
    waiting: int = 0
    current: bool = False


def navigation(request: HttpRequest) -> Json:
    person = getattr(request, "user", None)
    if not isinstance(person, Person) or next_sign_in_step(request):
        return {}
    actor = person.actor
    unread = notices_for(actor).filter(pk__gt=person.last_notice_read).count()
    groups = {
        "": list(_daily_items(actor, unread)),
        "The book": list(_book_items(actor)),
        "Risk": list(_risk_items(actor)),
        "Records": list(_record_items(actor)),
        "Settings": list(_setting_items(actor)),
    }
    current_href = _current_href(request.path, chain.from_iterable(groups.values()))
    menu = []
    for heading, items in groups.items():
        if items:
            marked = [item._replace(current=item.href == current_href) for item in items]
            menu.append((heading, marked))
    stalled = actor.can(Permission.READ_HOUSE) and uptime.is_stalled(uptime.sweep_age())
    return {"menu": menu, "now": clock.now(), "sweep_stalled": stalled}


def _current_href(path: str, items: Iterable[Item]) -> str | None:
    """The item that the page lies most closely under. Every page lies under the home page, so that does not count."""
    if path == _HOME:
        return _HOME
    above = [item.href for item in items if item.href != _HOME and path.startswith(item.href)]
    return max(above, key=len, default=None)


def _daily_items(actor: Actor, unread: int) -> Iterator[Item]:
    reads_house = actor.can(Permission.READ_HOUSE)
    yield Item("Today" if reads_house else "What is due", _HOME)
    if actor.can(Permission.READ_CASE):
        yield Item("Defaults", url("defaults"))
    if reads_house:
        yield Item("Drills", url("drills"))
        pending = Approval.objects.filter(state=Approval.State.PENDING).count()
        yield Item("Approvals", url("approvals"), waiting=pending)
    yield Item("Notices", url("notices"), waiting=unread)


def _book_items(actor: Actor) -> Iterator[Item]:
    reads_house = actor.can(Permission.READ_HOUSE)
    if reads_house:
        yield Item("Daily settlement", url("settlement"))
    if actor.member:
        yield Item("Daily report", url("report"))
    yield Item("Positions", url("positions"))
    yield Item("Trades", url("trades"))
    yield Item("Series", url("series-list"))
    if reads_house:
        yield Item("Values and events", url("events"))
    yield Item("Clearing fund", url("fund"))


def _risk_items(actor: Actor) -> Iterator[Item]:
    if actor.can(Permission.READ_HOUSE):
        yield Item("Market", url("market"))
        yield Item("Valuations", url("valuations"))
        yield Item("What if", url("what-if"))


def _record_items(actor: Actor) -> Iterator[Item]:
    if actor.can(Permission.READ_HOUSE):
        yield Item("Members", url("members"))
        yield Item("Margin history", url("margins"))
        yield Item("Ledger", url("ledger"))
        yield Item("Audit trail", url("audit"))


def _setting_items(actor: Actor) -> Iterator[Item]:
    if actor.member:
        yield Item("Your firm", url("member", actor.member))
    if actor.can(Permission.READ_HOUSE):
        yield Item("Policy", url("policy"))
        yield Item("Addresses", url("channels"))
    if actor.can(Permission.ADMINISTER) or actor.can(Permission.MANAGE_FIRM):
        yield Item("People", url("people"))
        yield Item("API keys", url("keys"))
