"""What a participant does: acknowledge the terms, and bid."""

import json
import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import wraps
from hashlib import sha256
from typing import NamedTuple, ParamSpec, TypeVar

from django.db import DEFAULT_DB_ALIAS, transaction

from auctions.mechanisms.mechanism import Mechanism
from auctions.models import Auction, HeldSheet, Participant, Round, Sheet
from auctions.services import rounds
from auctions.services.access import held_sheets, participant_of
from auctions.services.lateness import refuse_as_late
from auctions.services.sealing import has_lines, open_sheet, seal_sheet
from auctions.sheet_format import Content
from auctions.sheets import Line, total_ppm
from auctions.stored.receipts import write_receipt
from common import arrivals, audit, clock, keyring, sql
from common.access import Actor, Permission
from common.days import moment_words
from common.errors import Conflict, Forbidden, Invalid, NotFound, Problem, Refusal
from common.locks import lock
from common.notices import notify
from common.signing import canonical
from common.writes import write
from members.models import ThirdParty
from members.services.firms import barred_third_parties

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_NONCE_BYTES = 16
_LONGEST_IDLING = timedelta(seconds=10)
_PROMPT_READING = timedelta(seconds=0.1)
_MOST_READINGS = 3
_SENT_TOGETHER = timedelta(seconds=2)  # so close, two sheets of a firm have no order but the one they are stored in


@write()
def acknowledge_terms(auction: Auction, *, actor: Actor) -> None:
    actor.require(Permission.BID)
    participant = participant_of(auction, actor)
    unacknowledged = Participant.objects.filter(pk=participant.pk, acknowledged_at=None)
    is_first_time = unacknowledged.update(acknowledged_at=clock.now())
    if is_first_time:
        audit.record(actor, "terms.acknowledged", auction.subject, member=actor.member)


class _Seat(NamedTuple):
    """A member's place in a round, for a sheet that reached the house at `received_at`."""

    round_id: int
    round_uid: str
    auction_id: int
    mechanism: Mechanism
    member: str
    minimum_bid_ppm: int
    mark_cents: int
    two_person_release: bool
    received_at: datetime
    is_overtaken: bool  # a sheet that the firm sent later is already stored


class Submitted(NamedTuple):
    sheet: Sheet | HeldSheet
    content: Content
    mark_cents: int


class _SeatRow(NamedTuple):
    """The columns of `_SEAT`, in order."""

    round_uid: str
    state: str
    opens_at: datetime
    closes_at: datetime
    mark_cents: int
    auction_id: int
    minimum_bid_ppm: int
    suspended_on: date | None
    two_person_release: bool
    simulated: bool
    last_received_at: datetime | None
    otc: bool
    dropped_out: str


_SEAT = """
    r.uid, r.state, r.opens_at, r.closes_at, r.mark_cents, r.auction_id,
    p.minimum_bid_ppm, m.suspended_on, m.two_person_release, p.simulated, s.received_at, m.otc, p.dropped_out
    FROM auctions_round r
    JOIN auctions_participant p ON p.auction_id = r.auction_id
    JOIN members_member m ON m.code = p.member_id
    LEFT JOIN auctions_sheet s ON s.id = (
        SELECT max(id) FROM auctions_sheet WHERE round_id = r.id AND member_id = p.member_id
    )
    WHERE r.id = %s AND p.member_id = %s
"""
_ADD_SHEET = """
    INSERT INTO auctions_sheet (round_id, member_id, received_at, submitted_by, sealed, receipt)
    VALUES (%s, %s, %s, %s, %s, %s) RETURNING id
"""


def _one_transaction(service: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A refusal does not undo it, so that a late sheet stays on record. The service must refuse before it writes."""

    @wraps(service)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with transaction.atomic(savepoint=False):
            try:
                return service(*args, **kwargs)
            except Refusal as error:
                refusal = error
        raise refusal

    return run


def _take_seat(round_id: int, actor: Actor) -> _Seat:
    """Refuses unless this firm's sheet came while it could bid. The answer holds until the transaction ends."""
    member = actor.require_firm(Permission.BID)
    arrival = arrivals.current()
    # The close waits for this lock, so a bid that passes the deadline check below is always counted.
    # One firm's own sheets take turns, so that the last to be received is also the last to be stored.
    lock(f"round:{round_id}", shared=True, then=f"seat:{round_id}:{member}", idle_limit=_LONGEST_IDLING)
    arrival.holds_its_round = True
    waited = arrival.age()
    now, columns = clock.now_with(_SEAT, round_id, member)
    row = _SeatRow(*columns) if columns else None
    # A firm's own people must not learn of a drill in which it is simulated.
    if not row or (row.simulated and actor.user_id):
        raise NotFound(f"{member} is not a participant in this round.", code="not_a_participant")
    if row.suspended_on:
        raise Forbidden(f"{member} is suspended and cannot bid.", code="suspended")
    if not Auction.mechanism.admits(approved_for_otc=row.otc, suspended=False):
        raise Forbidden(f"{member} is not approved for OTC options, and cannot bid.", code="not_approved")
    if row.dropped_out:
        raise Forbidden(f"{member} has dropped out of this round. It can bid from the next.", code="dropped_out")
    opens_at = sql.moment(row.opens_at)
    if row.state == Round.State.SCHEDULED:
        raise Conflict(f"Bidding has not opened. It is due to open at {moment_words(opens_at)}.", code="not_open")

    received_at = clock.before(now, waited)
    if not _was_prompt(arrival, waited):
        received_at = _time_of(arrival)
    received_at = max(received_at, opens_at)  # it may have waited across the opening
    if row.state != Round.State.OPEN or received_at >= sql.moment(row.closes_at):
        received_at = min(received_at, _time_of(arrival))  # any doubt goes to the bidder
        _require_in_time(round_id, member, received_at, actor)
    last_at = sql.moment(row.last_received_at) if row.last_received_at else received_at
    is_overtaken = received_at + _SENT_TOGETHER < last_at <= now
    if received_at < last_at <= now:
        received_at = last_at
    return _Seat(
        round_id=round_id,
        round_uid=row.round_uid,
        auction_id=row.auction_id,
        mechanism=Auction.mechanism,
        member=member,
        minimum_bid_ppm=row.minimum_bid_ppm,
        mark_cents=row.mark_cents,
        two_person_release=row.two_person_release,
        received_at=received_at,
        is_overtaken=is_overtaken,
    )


def _was_prompt(arrival: arrivals.Arrival, waited: timedelta) -> bool:
    """Whether a reading of the clock that began after `waited` can be trusted. A slow one may be from its end."""
    return arrival.age() - waited < _PROMPT_READING


def _time_of(arrival: arrivals.Arrival) -> datetime:
    """On the database's clock. A reading can only be late, so the earliest is the best."""
    readings = []
    for _ in range(_MOST_READINGS):
        waited = arrival.age()
        readings.append(clock.ago(waited))
        if _was_prompt(arrival, waited):
            break
    return min(readings)


def _require_in_time(round_id: int, member: str, received_at: datetime, actor: Actor) -> None:
    round = Round.objects.select_related("auction").get(pk=round_id)
    if round.state == Round.State.OPEN:
        # The sweep may be yet to make an extension that is due.
        if received_at >= round.closes_at and rounds.extend_for_downtime(round):
            round.refresh_from_db(fields=["closes_at"])
        if received_at < round.closes_at:
            return
    raise refuse_as_late(round, member, received_at, actor=actor)


def _require_no_later_sheet(seat: _Seat, content: Content) -> None:
    """A sheet that was held up must not replace one that its firm sent after it."""
    if not seat.is_overtaken:
        return
    later = Sheet.objects.filter(round=seat.round_id, member=seat.member).latest("id")
    if not has_lines(later, content.lines):
        raise _overtaken()


def _overtaken() -> Conflict:
    message = "Your firm sent another sheet after this one, and that one stands. This one was not accepted."
    return Conflict(message, code="overtaken")


def _checked(seat: _Seat, lines: Sequence[Line], *, declared_short: bool) -> Content:
    seat.mechanism.check_sheet(lines, seat.minimum_bid_ppm, declared_short=declared_short)
    if any(line.third_party for line in lines):
        lines = _with_registered_parties(seat.member, lines)
    return Content(
        round=seat.round_uid,
        member=seat.member,
        lines=lines,
        short=total_ppm(lines) < seat.minimum_bid_ppm,
        nonce=secrets.token_hex(_NONCE_BYTES),
    )


def _with_registered_parties(member: str, lines: Sequence[Line]) -> list[Line]:
    """The same lines, with each third party spelt as the member registered it."""
    registered = {party.name.casefold(): party.name for party in ThirdParty.objects.filter(member=member)}
    registered[""] = ""  # a line for the member itself
    barred = barred_third_parties()
    problems = []
    for number, line in enumerate(lines, 1):
        party = line.third_party.casefold()
        if party not in registered:
            message = f"{member} has not registered {line.third_party}."
            problems.append(Problem(message, field="third_party", line=number))
        elif party in barred:
            message = f"{line.third_party} is a member that is approved for OTC options or suspended."
            problems.append(Problem(message, field="third_party", line=number))
    if problems:
        raise Invalid("A line is for a third party that cannot be used.", code="third_party", problems=problems)
    return [line._replace(third_party=registered[line.third_party.casefold()]) for line in lines]


@_one_transaction
def review_sheet(round_id: int, lines: Sequence[Line], *, declared_short: bool = False, actor: Actor) -> Content:
    """Every check that submitting would make, and no write but the record of a late one."""
    seat = _take_seat(round_id, actor)
    return _checked(seat, lines, declared_short=declared_short)


@_one_transaction
def submit_sheet(round_id: int, lines: Sequence[Line], *, declared_short: bool = False, actor: Actor) -> Submitted:
    """Replace the firm's sheet, or hold the new one where the firm requires a second person."""
    seat = _take_seat(round_id, actor)
    content = _checked(seat, lines, declared_short=declared_short)
    _require_no_later_sheet(seat, content)
    # A simulated bidder is no person, so nobody could be its second.
    if seat.two_person_release and actor.user_id:
        return Submitted(_hold(seat, content, actor), content, seat.mark_cents)
    return Submitted(_accept(seat, content, actor), content, seat.mark_cents)


def _accept(seat: _Seat, content: Content, actor: Actor) -> Sheet:
    plain = canonical(content.json)
    digest = sha256(plain).hexdigest()
    sealed = seal_sheet(plain, seat.round_uid, seat.member)
    receipt = keyring.sign(
        write_receipt(round_uid=seat.round_uid, member=seat.member, digest=digest, received_at=seat.received_at)
    )
    detail = {"member": seat.member, "digest": digest}
    audit_row = audit.insertion(actor, "sheet.submitted", f"auction:{seat.auction_id}", seat.received_at, detail)

    # In the order of `_ADD_SHEET`, which is also that of the model's fields.
    columns = (seat.round_id, seat.member, seat.received_at, actor.signature, sealed)
    (sheet_id,) = sql.run(_ADD_SHEET, *columns, json.dumps(receipt), after=audit_row)
    return Sheet.from_db(DEFAULT_DB_ALIAS, field_names=(), values=(sheet_id, *columns, receipt))


def _hold(seat: _Seat, content: Content, actor: Actor) -> HeldSheet:
    waiting = HeldSheet.objects.filter(round=seat.round_id, member=seat.member)
    if waiting.filter(prepared_at__gt=seat.received_at + _SENT_TOGETHER, prepared_at__lte=clock.now()).exists():
        raise _overtaken()
    # A new row with a new ID, so that nobody releases a sheet other than the one they read.
    waiting.delete()
    held = HeldSheet.objects.create(
        round_id=seat.round_id,
        member_id=seat.member,
        prepared_at=seat.received_at,
        prepared_by=actor.name,
        sealed=seal_sheet(canonical(content.json), seat.round_uid, seat.member),
    )
    audit.record(actor, "sheet.held", f"auction:{seat.auction_id}", member=seat.member)
    notify(
        [seat.member],
        "sheet.held",
        f"A sheet awaits release: {held.round}",
        f"{actor.name} has prepared a sheet. It is not a bid until a second person of your firm releases it.",
        path=held.round.path,
        drill=held.round.drill,
    )
    return held


@_one_transaction
def release_sheet(round_id: int, held_id: int, *, actor: Actor) -> Submitted:
    seat = _take_seat(round_id, actor)
    held = held_sheets(seat.member).filter(pk=held_id, round=round_id).first()
    if not held:
        raise Conflict("That sheet is no longer waiting: it was released or replaced.")
    if held.prepared_by == actor.name:
        raise Forbidden("You prepared this sheet, so a second person must release it.", code="second_person")
    prepared = open_sheet(held, actor=actor)
    content = _checked(seat, prepared.lines, declared_short=prepared.short)
    _require_no_later_sheet(seat, content)
    held.delete()
    both_people = replace(actor, name=f"{held.prepared_by}, released by {actor.name}")
    return Submitted(_accept(seat, content, both_people), content, seat.mark_cents)
