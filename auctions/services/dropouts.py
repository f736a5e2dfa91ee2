"""Taking a participant out of its auctions. Part of the caller's transaction, under the house lock."""

from django.db.models import QuerySet

from auctions.models import Participant, Round
from auctions.services import seats
from auctions.services.ranking import rank
from auctions.services.rounds import held_round
from common import audit
from common.access import Actor
from common.models import HOUSE
from common.notices import notify


def drop_out(among: QuerySet[Participant], *, actor: Actor) -> None:
    """A member that is suspended or loses its approval must not win, so a closed round is ranked again without it."""
    for seat in seats.newly_out(among):
        undecided = seat.auction.rounds.exclude(state=Round.State.DECIDED).values_list("id", flat=True).first()
        round = held_round(undecided) if undecided else None
        why = seats.dropout_of(seat.member, seat.auction.mechanism)
        Participant.objects.filter(pk=seat.pk).update(dropped_out=why)
        audit.record(actor, "participant.dropped_out", seat.auction.subject, member=seat.member_id, why=why)
        _tell_of_dropout(seat, why)
        if round and round.closed_at:
            had_a_sheet = seat.member_id in round.totals_ppm
            rank(round)
            round.save()
            if had_a_sheet:
                audit.record(actor, "sheet.struck", round.auction.subject, round=round.number, member=seat.member_id)


def _tell_of_dropout(seat: Participant, why: str) -> None:
    if why == seats.Dropout.SUSPENDED or seat.simulated:
        return  # everyone is told of a suspension, and nobody of a drill that they are not in
    if why == seats.Dropout.EXCUSED:
        charge = "It counts as having won its level of what is sold from now on."
    else:
        charge = "It keeps its level for the Priority Charge."
    body = f"{seat.member_id} is no longer approved for OTC options, so no sheet of its counts. {charge}"
    subject = f"{seat.member_id} drops out of {seat.auction.name}"
    notify([HOUSE, seat.member_id], "participant.dropped_out", subject, body, drill=seat.auction.drill)
