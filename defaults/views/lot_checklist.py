"""Whether a lot is ready to open, with a way to put each check right."""

from datetime import datetime

from auctions.models import Auction
from common.access import Actor, Permission
from common.documents import Status
from common.web.pages import Button, Panel, Step, button
from defaults.models import WAITING_PORTS
from defaults.services import lots
from defaults.services.marking import MarkedLot

_CHECK_STATES = {
    "ok": Status("Ready", "good"),
    "warning": Status("Warning", "warn"),
    "blocked": Status("Blocked", "bad"),
}
_MOST_PORTS = 3


def checklist_panel(marked: MarkedLot, actor: Actor, *, closes_at: datetime | None = None) -> Panel:
    """The opening form gives `closes_at`, and has the field for a fresh NAV itself."""
    auction = marked.auction
    checks = lots.readiness(auction.lot.default, auction, marked, closes_at=closes_at)
    remedies = _remedies(auction, actor) if actor.can(Permission.OPERATE) else {}
    if closes_at:
        remedies.pop("scaled_nav", None)
    steps = []
    if auction.opened_at:
        steps.append(Step(_CHECK_STATES["ok"], "The levels and the outlier tolerance are already frozen."))
    for check in checks:
        buttons = [] if check.state == "ok" else remedies.get(check.key, [])
        steps.append(Step(_CHECK_STATES[check.state], check.text, buttons))
    return Panel("Ready to offer again" if auction.opened_at else "Ready to open", steps=steps)


def _remedies(auction: Auction, actor: Actor) -> dict[str, list[Button]]:
    """Where to put each check right, by the check's key."""
    default_id = auction.lot.default_id
    if auction.opened_at:
        free_it = button("Take it out, to trade it", "lot-take-out", auction.pk)
    else:
        free_it = button("Remove the lot", "lot-remove", auction.pk)
    return {
        "finding": button("Record the finding", "finding", default_id),
        "nav": button("Market", "market") + button("Mark by hand", "lot-mark", auction.pk),
        "quotes": button("Value again", "lot-value", auction.pk),
        "link": button("Link to the book", "lot-link", auction.pk),
        "book": button("See the book", "case", default_id) + free_it,
        "scaled_nav": button("Give a fresh NAV", "lot-open", auction.pk),
        "expiry": free_it,
        "ports": _port_buttons(auction),
        "resources": button("Change the resources", "resources", default_id),
        "margins": button("Import margins", "margins-import") + button("Use another month", "month", default_id),
        "participants": button("Members", "members"),
        "cover": button("Members", "members"),
        "people": button("People", "people", when=actor.can(Permission.ADMINISTER)),
    }


def _port_buttons(auction: Auction) -> list[Button]:
    buttons = []
    for port in auction.lot.default.ports.filter(state__in=WAITING_PORTS).defer("positions")[:_MOST_PORTS]:
        buttons += button(str(port), "port", port.pk)
    return buttons
