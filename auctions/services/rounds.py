"""A round's timetable: it is scheduled, opens, may be extended, and closes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from uuid import uuid4

from django.db import transaction
from django.db.models import Q

from auctions.deadlines import MOST_AUTOMATIC_EXTENSIONS, extended_deadline
from auctions.models import Announcement, Auction, Participant, Position, Round
from auctions.participation import Obligation
from auctions.services import seats
from auctions.services.ranking import breaches, rank
from auctions.stored.manifests import write_manifest
from common import audit, clock, keyring, stalls, uptime
from common.access import SYSTEM, Actor, Permission
from common.days import moment_words
from common.errors import Conflict, Invalid
from common.locks import limit_idling, lock
from common.models import HOUSE, Policy
from common.money import money_text, round_half_away
from common.notices import notify
from common.portfolios import Holding
from common.queue import hurry
from common.writes import write

LONGEST_WINDOW = timedelta(days=14)
LATE_OPENING = timedelta(seconds=30)
REMINDER_LEAD = timedelta(minutes=15)

_TOO_SHORT_TO_REMIND = 2 * REMINDER_LEAD
_ROWS_A_BATCH = 2_000
_AN_INSTANT = timedelta(microseconds=1)  # a sheet received as a round is closed early was in time
# Between two statements. Opening the sheets, and sharing out a large lot, take seconds.
_LONGEST_IDLING = timedelta(seconds=15)
_LONGEST_IDLING_AFTER_THE_CLOSE = timedelta(seconds=60)
_IDLING_FOR_A_POSITION = timedelta(milliseconds=1)


def create_auction(
    name: str,
    side: str,
    holdings: Sequence[Holding],
    *,
    drill: bool,
    nav_cents: int | None,
    tolerance_cents: int | None,
) -> Auction:
    """A draft, which no member can see. Part of the caller's transaction, as is `open_auction`."""
    auction = Auction.objects.create(
        name=name,
        side=side,
        drill=drill,
        nav_cents=nav_cents,
        tolerance_cents=tolerance_cents,
    )
    positions = (
        Position(auction=auction, unsold=holding.quantity, **Position.columns_of(holding)) for holding in holdings
    )
    Position.objects.bulk_create(positions, batch_size=_ROWS_A_BATCH)
    return auction


def open_auction(
    auction: Auction,
    obligations: Mapping[str, Obligation],
    default_tolerance_cents: Fraction,
    *,
    window: timedelta,
    opens_at: datetime | None,
    simulated: Collection[str],
    actor: Actor,
) -> Round:
    if auction.tolerance_cents is None:
        auction.tolerance_cents = Decimal(default_tolerance_cents.numerator) / default_tolerance_cents.denominator
    auction.terms = Policy.current().confidentiality_terms
    auction.opened_at = clock.now()
    auction.save()
    Participant.objects.bulk_create(
        Participant(
            auction=auction,
            member_id=member,
            level_ppm=obligation.level_ppm,
            minimum_bid_ppm=obligation.minimum_bid_ppm,
            simulated=member in simulated,
        )
        for member, obligation in obligations.items()
    )
    audit.record(actor, "auction.opened", auction.subject, name=auction.name, nav=money_text(auction.nav_cents or 0))
    return schedule_round(auction, window=window, opens_at=opens_at, actor=actor)


def schedule_round(auction: Auction, *, window: timedelta, opens_at: datetime | None, actor: Actor) -> Round:
    """Offer what is unsold. The worker opens the round when its time comes."""
    now = clock.now()
    if not timedelta(0) < window <= LONGEST_WINDOW:
        raise Invalid(f"Bidding must last for some time, and for at most {LONGEST_WINDOW.days} days.")
    if opens_at and opens_at > now + LONGEST_WINDOW:
        raise Invalid(f"A round can be scheduled at most {LONGEST_WINDOW.days} days ahead.")
    if opens_at is None or opens_at < now:
        opens_at = now
    opens_at = opens_at.astimezone(UTC)  # local times add up by the clock on the wall, which can change
    lot_share = auction.unsold_share
    round = Round.objects.create(
        auction=auction,
        number=auction.rounds.count() + 1,
        lot_share=str(lot_share),
        mark_cents=round_half_away((auction.nav_cents or 0) * lot_share),
        uid=str(uuid4()),
        window_seconds=window.total_seconds(),
        opens_at=opens_at,
        closes_at=opens_at + window,
        reminded=window <= _TOO_SHORT_TO_REMIND,
        minimum_bids_ppm=seats.reseat(auction),
    )
    audit.record(actor, "round.scheduled", auction.subject, round=round.number, opens_at=moment_words(opens_at))
    if opens_at > now:
        body = f"Bidding opens at {moment_words(opens_at)}."
        tell_bidders(round, kind="round.scheduled", headline="Auction ahead", body=body)
    hurry("auctions.advance_round", round.pk)
    return round


def held_round(round_id: int) -> Round:
    """Nobody else opens, closes or decides it until the transaction ends. Bids go on."""
    lock(f"timetable:{round_id}", idle_limit=_LONGEST_IDLING)
    round = Round.objects.select_related("auction").get(pk=round_id)
    if round.closed_at:
        limit_idling(_LONGEST_IDLING_AFTER_THE_CLOSE + _IDLING_FOR_A_POSITION * round.auction.positions.count())
    return round


def locked_round(round_id: int) -> Round:
    """Waits for every bid in flight, and holds back later ones until the transaction ends."""
    round = held_round(round_id)
    if round.closed_at:
        return round  # it takes no bid, and a late one must not wait here in a thread that another round needs
    lock(f"round:{round_id}")
    return Round.objects.select_related("auction").get(pk=round_id)


def bidders(auction: Auction) -> list[str]:
    """The participants whose own people are expected to bid."""
    return [seat.member_id for seat in seats.in_the_running(auction) if not seat.simulated]


def tell_bidders(round: Round, kind: str, headline: str, body: str, members: Iterable[str] | None = None) -> None:
    audience = bidders(round.auction) if members is None else members
    notify(audience, kind, f"{headline}: {round}", body, path=round.path, drill=round.drill)


def due_rounds() -> list[int]:
    now = clock.now()
    opening = Q(state=Round.State.SCHEDULED, opens_at__lte=now)
    closing = Q(state=Round.State.OPEN, closes_at__lte=now)
    reminding = Q(state=Round.State.OPEN, closes_at__lte=now + REMINDER_LEAD, reminded=False)
    due = set(Round.objects.filter(opening | closing | reminding).values_list("id", flat=True))
    promised = _promised_time()
    near_the_end = Round.objects.filter(state=Round.State.OPEN, closes_at__lt=now + promised).exclude(id__in=due)
    due.update(round.pk for round in near_the_end if _deadline_owed(round))
    return sorted(due)


@transaction.atomic
def advance_round(round_id: int) -> None:
    """Do whatever is due. Running it twice, late or on two workers changes nothing more."""
    try:
        round = held_round(round_id)
    except Round.DoesNotExist:
        return  # withdrawn for a private sale
    now = clock.now()
    if round.state == Round.State.SCHEDULED and round.opens_at <= now:
        _open(round, now)
    elif round.state != Round.State.OPEN or extend_for_downtime(round):
        return
    elif round.closes_at <= now:
        _close_if_all_are_in(round)
    elif round.closes_at <= now + REMINDER_LEAD and not round.reminded:
        Round.objects.filter(pk=round_id).update(reminded=True)
        _remind(round, SYSTEM)


def _close_if_all_are_in(round: Round) -> None:
    if stalls.may_hold_bids_from_before(round.closes_at):
        return  # the next sweep tries again
    round = locked_round(round.pk)
    # The wait for that lock may itself have been a stall.
    now = clock.now()
    if round.closes_at <= now and not extend_for_downtime(round):
        _close(round, now, SYSTEM)


def _promised_time() -> timedelta:
    return timedelta(minutes=Policy.current().automatic_extension_minutes)


def _deadline_owed(round: Round) -> datetime | None:
    promised = _promised_time()
    if not promised or round.automatic_extensions >= MOST_AUTOMATIC_EXTENSIONS:
        return None
    downtime = uptime.outages(round.opens_at, round.closes_at)
    if not downtime:
        return None
    return extended_deadline(round.closes_at, downtime_ends=downtime[-1].end, promised=promised, now=clock.now())


def extend_for_downtime(round: Round) -> bool:
    """Whether the deadline is now later than `round` has it. The caller keeps the round from closing meanwhile."""
    closes_at = _deadline_owed(round)
    if not closes_at:
        return False
    unchanged = Round.objects.filter(pk=round.pk, closes_at=round.closes_at)
    if unchanged.update(closes_at=closes_at, automatic_extensions=round.automatic_extensions + 1):
        reason = "The house was down or slow near the deadline, which its policy then extends."
        _publish_extension(round, closes_at, reason, SYSTEM)
    return True


def _open(round: Round, now: datetime) -> None:
    if now - round.opens_at > LATE_OPENING:
        # A stalled worker must not eat into the bidders' time.
        round.closes_at += now - round.opens_at
        round.opens_at = now
    round.state = Round.State.OPEN
    round.minimum_bids_ppm = seats.reseat(round.auction)  # someone may have dropped out since it was scheduled
    round.save()
    deadline = moment_words(round.closes_at)
    audit.record(SYSTEM, "round.opened", round.auction.subject, round=round.number, deadline=deadline)
    tell_bidders(round, kind="round.opened", headline="Bidding is open", body=f"Your firm must bid by {deadline}.")


def _close(round: Round, now: datetime, actor: Actor) -> None:
    counted = _end_bidding(round, now)
    audit.record(actor, "round.closed", round.auction.subject, round=round.number, under_minimum=breaches(round))
    body = f"{counted} sheets count. The round awaits a decision."
    notify([HOUSE], "round.closed", f"Closed: {round}", body, path=f"/house{round.path}", drill=round.drill)


def _end_bidding(round: Round, now: datetime) -> int:
    """Returns how many sheets count."""
    round.state = Round.State.CLOSED
    round.closed_at = now
    digests = rank(round)
    round.manifest = keyring.sign(write_manifest(round_uid=round.uid, deadline=round.closes_at, digests=digests))
    round.save()
    round.held_sheets.all().delete()
    return len(digests)


def cut_short(round_id: int, *, actor: Actor) -> Round:
    """Close a round that is about to be voided. Before its deadline, nobody has failed to bid."""
    round = locked_round(round_id)
    now = clock.now()
    if round.closed_at:
        return round
    if round.state == Round.State.OPEN and round.closes_at <= now:
        _close(round, now, actor)
        return round
    round.opens_at = min(round.opens_at, now)
    round.closes_at = now + _AN_INSTANT
    round.cut_short = True
    _end_bidding(round, now)
    return round


def strike_bidder(member: str, *, actor: Actor) -> None:
    """The released name of dropping one member out."""
    from auctions.services.dropouts import drop_out  # which builds on this module

    drop_out(Participant.objects.filter(member=member), actor=actor)


def _still_open(round: Round, actor: Actor) -> Round:
    actor.require(Permission.OPERATE)
    round = held_round(round.pk)
    if round.state != Round.State.OPEN or clock.now() >= round.closes_at:
        raise Conflict(f"{round} is not open for bids.")
    return round


@write()
def extend_deadline(round: Round, closes_at: datetime, reason: str, *, actor: Actor) -> None:
    round = _still_open(round, actor)
    closes_at = closes_at.astimezone(UTC)
    if closes_at <= round.closes_at:
        raise Invalid(f"A deadline can only move later than {moment_words(round.closes_at)}.")
    if closes_at > round.closes_at + LONGEST_WINDOW:
        raise Invalid(f"A deadline can move by at most {LONGEST_WINDOW.days} days.")
    time_left = closes_at - clock.now()
    unchanged = Round.objects.filter(pk=round.pk, closes_at=round.closes_at)
    if not unchanged.update(closes_at=closes_at, reminded=time_left <= _TOO_SHORT_TO_REMIND):
        raise Conflict("The deadline has just moved by itself. Look at it again.")
    _publish_extension(round, closes_at, reason, actor)


def _publish_extension(round: Round, closes_at: datetime, reason: str, actor: Actor) -> None:
    audit.record(actor, "round.extended", round.auction.subject, deadline=moment_words(closes_at), reason=reason)
    announce(round.auction, f"The deadline is now {moment_words(closes_at)}. {reason}", actor=actor)


@write()
def close_early(round: Round, *, actor: Actor) -> None:
    round = _still_open(round, actor)
    if not round.drill:
        raise Conflict("Only a drill can be closed early.")
    round = locked_round(round.pk)
    now = clock.now()
    round.closes_at = now + _AN_INSTANT
    _close(round, now, actor)


@write()
def remind(round: Round, *, actor: Actor) -> list[str]:
    """Tell the participants that have no sheet in force, and return them."""
    return _remind(_still_open(round, actor), actor)


def _remind(round: Round, actor: Actor) -> list[str]:
    expected = set(bidders(round.auction))
    have_bid = set(round.sheets.values_list("member_id", flat=True))
    silent = sorted(expected - have_bid)
    body = f"Your firm has not bid. The deadline is {moment_words(round.closes_at)}."
    tell_bidders(round, kind="round.reminder", headline="Reminder", body=body, members=silent)
    audit.record(actor, "round.reminded", round.auction.subject, round=round.number, members=len(silent))
    return silent


@write()
def announce(auction: Auction, text: str, *, amends_lot: bool = False, actor: Actor) -> None:
    actor.require(Permission.OPERATE)
    round = auction.rounds.last()
    if not round:
        raise Conflict("This auction has not opened, so it has nobody to tell.")
    Announcement.objects.create(auction=auction, at=clock.now(), text=text, amends_lot=amends_lot)
    audit.record(actor, "auction.announced", auction.subject, text=text)
    if amends_lot:
        # The words name positions, which are only for firms that have accepted the terms.
        body = "An exercise or an adjustment has changed the lot. Sign in to see how."
        tell_bidders(round, kind="auction.amended", headline="The lot has changed", body=body)
    else:
        tell_bidders(round, kind="auction.announcement", headline="Announcement", body=text)


def amend_lot(auction: Auction, holdings: Mapping[int, Holding], text: str, *, actor: Actor) -> None:
    """Set what is unsold of some positions, given by ID. The NAV stays frozen. Part of the caller's transaction."""
    for position_id, holding in holdings.items():
        terms = Position.columns_of(holding) | {"unsold": holding.quantity}
        if auction.opened_at:
            del terms["quantity"]  # what was first offered stays on record
        auction.positions.filter(pk=position_id).update(**terms)
    if auction.opened_at:
        announce(auction, text, amends_lot=True, actor=actor)
