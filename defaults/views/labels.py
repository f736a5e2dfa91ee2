"""The links and badges that several pages share."""

from auctions.models import Auction, Round
from common.documents import Cell, Link, Status
from common.web.pages import link
from defaults.models import Default
from defaults.services.closing import stage_of

DONE = Status("Done", "good")
TO_DO = Status("To do", "warn")

DEFAULT_HEADERS = ("Case", "Kind", "Date", "State")
STAGES = {
    "liquidating": Status("Liquidating", "warn"),
    "provisional": Status("Provisionally settled", "warn"),
    "settled": Status("Settled", "info"),
    "closed": Status("Closed", "good"),
    "withdrawn": Status("Withdrawn", "quiet"),
}
PORT_STATES = {
    "offered": Status("Offered", "warn"),
    "accepted": Status("Accepted", "info"),
    "declined": Status("Declined", "bad"),
    "withdrawn": Status("Withdrawn", "quiet"),
    "done": Status("Ported", "good"),
}


def drill_or_real(drill: bool) -> Status:
    return Status("Drill", "rehearsal") if drill else Status("Real", "quiet")


def case_link(default: Default) -> Link:
    return link(default, "case", default.pk)


def lot_link(auction: Auction) -> Link:
    return link(auction.name, "lot", auction.pk)


def house_round_link(round: Round) -> Link:
    return link(round, "house-round", round.pk)


def member_round_link(round: Round) -> Link:
    return link(round, "round", round.pk)


def default_cells(default: Default) -> tuple[Cell, ...]:
    return (
        case_link(default),
        drill_or_real(default.drill),
        default.date,
        STAGES[stage_of(default)],
    )
