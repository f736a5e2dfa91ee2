"""Where a participant stands in one round, which may be long past."""

from auctions.models import Participant, Round
from auctions.services.seats import Dropout, dropout_of
from common.documents import Status

_BADGES: dict[str, str] = {
    Dropout.SUSPENDED: "Suspended",
    Dropout.LAPSED: "Dropped out",
    Dropout.EXCUSED: "Excused",
}
_WHY: dict[str, str] = {
    Dropout.SUSPENDED: "is suspended, and cannot bid. It is not charged as a survivor while it is suspended.",
    Dropout.LAPSED: (
        "gave up its approval for OTC options or let it lapse, so no sheet of its counts. It keeps its level for the "
        "Priority Charge, and so can be charged for what it has not won."
    ),
    Dropout.EXCUSED: (
        "was kept out by the house, so no sheet of its counts. For the Priority Charge, it counts as having won its "
        "level of what is sold without it."
    ),
}


def minimum_bid_ppm(round: Round, seat: Participant) -> int:
    """The seat's own figure is the latest round's. One that could not bid as the round opened owed it nothing."""
    if round.minimum_bids_ppm is None:
        return seat.minimum_bid_ppm
    return round.minimum_bids_ppm.get(seat.member_id, 0)


def _dropout(round: Round, seat: Participant) -> str:
    return seat.dropped_out or dropout_of(seat.member, round.mechanism)


def is_out(round: Round, seat: Participant) -> bool:
    """Once bidding has closed, the round itself says who was out, whatever has happened to the member since."""
    if round.minimum_bids_ppm is not None and seat.member_id not in round.minimum_bids_ppm:
        return True
    if round.closed_at:
        return seat.member_id in (round.left_out or ())
    return bool(_dropout(round, seat))


def absence_status(round: Round, seat: Participant) -> Status:
    return Status(_BADGES.get(_dropout(round, seat), "Not in this round"), "quiet")


def absence_words(round: Round, seat: Participant, *, who: str) -> str:
    why = _WHY.get(_dropout(round, seat), "could not take part in this round, so no sheet of its counts.")
    return f"{who} {why}"
