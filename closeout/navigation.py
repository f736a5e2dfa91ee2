"""The menu, which shows each person only what they may open."""

from collections.abc import Iterator
from typing import NamedTuple

from django.http import HttpRequest

from common import clock, uptime
from common.access import Actor, Permission
from common.notices import notices_for
from common.signing import Json
from common.web.pages import next_sign_in_step, url
from defaults.models import Approval
from members.models import Person


class Item(NamedTuple):
    text: str
    href: str
    waiting: int = 0
    current: bool = False


def _groups(actor: Actor, unread: int) -> Iterator[tuple[str, list[Item]]]:
    def items(when: object, **names: str) -> list[Item]:
        return [Item(text, url(name.replace("_", "-"))) for name, text in names.items() if when]

    house = actor.can(Permission.READ_HOUSE)
    manages = actor.can(Permission.ADMINISTER) or actor.can(Permission.MANAGE_FIRM)
    approvals = [Item("Approvals", url("approvals"), Approval.objects.filter(state="pending").count())] if house else []
    yield (
        "",
        [
            Item("Today" if house else "What is due", "/"),
            *items(actor.can(Permission.READ_CASE), defaults="Defaults"),
            *items(house, drills="Drills"),
            *approvals,
            Item("Notices", url("notices"), unread),
        ],
    )
    book = items(house, settlement="Daily settlement") + items(actor.member, report="Daily report")
    book += items(True, positions="Positions", trades="Trades", series_list="Series")
    yield "The book", book + items(house, events="Values and events") + items(True, fund="Clearing fund")
    yield "Risk", items(house, market="Market", valuations="Valuations", what_if="What if")
    yield "Records", items(house, members="Members", margins="Margin history", ledger="Ledger", audit="Audit trail")
    firm = [Item("Your firm", url("member", actor.member))] if actor.member else []
    yield (
        "Settings",
        firm + items(house, policy="Policy", channels="Addresses") + items(manages, people="People", keys="API keys"),
    )


def navigation(request: HttpRequest) -> Json:
    person = getattr(request, "user", None)
    if not isinstance(person, Person) or next_sign_in_step(request):
        return {}
    unread = notices_for(person.actor).filter(pk__gt=person.last_notice_read).count()
    groups = [(name, items) for name, items in _groups(person.actor, unread) if items]
    within = [item.href for _, items in groups for item in items if request.path.startswith(item.href)]
    here = max(within, key=len) if request.path == "/" or len(within) > 1 else None
    menu = [(name, [item._replace(current=item.href == here) for item in items]) for name, items in groups]
    stalled = person.actor.can(Permission.READ_HOUSE) and uptime.is_stalled(uptime.sweep_age())
    return {"menu": menu, "now": clock.now(), "sweep_stalled": stalled}
