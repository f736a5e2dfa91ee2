"""Whether a lot can open, and who would take part. The checklist that the operator reads is also the guard."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from auctions.mechanisms.mechanism import Mechanism
from auctions.mechanisms.otc_options import OTC_OPTIONS_AUCTION
from auctions.models import Auction
from common import clock
from common.access import Role
from common.days import DAY, HOUSE_ZONE, day_words, month_before
from common.errors import Conflict
from common.money import WHOLE, percent_words
from defaults.models import WAITING_PORTS, Default
from defaults.services.cases import book_of
from defaults.services.marking import Check, MarkedLot, Marking
from members.models import Member, Person, Side
from members.services.margins import latest_complete_month, month_of_margin
from risk.services import market

_MOST_NAMED = 8


def participants_of(default: Default, mechanism: Mechanism = OTC_OPTIONS_AUCTION) -> list[str]:
    if default.weights_cents is not None:
        return sorted(default.weights_cents)
    return eligible_participants(default, mechanism)


def eligible_participants(default: Default, mechanism: Mechanism = OTC_OPTIONS_AUCTION) -> list[str]:
    """As they stand today."""
    return [
        member.code
        for member in Member.objects.filter(code__in=default.deposits_cents)
        if mechanism.admits(approved_for_otc=member.otc, suspended=bool(member.suspended_on))
    ]


def readiness(
    default: Default, auction: Auction, marked: MarkedLot | None = None, *, closes_at: datetime | None = None
) -> list[Check]:
    """A page gives `marked`, so that no position is read."""
    marks = marked or Marking.of(auction)
    return [
        _finding_check(default),
        *marks.checks(market.current()),
        _resources_check(default, auction),
        *_participant_checks(default, auction.mechanism),
        *_book_checks(default, auction),
        *checks_for_each_round(default, auction, closes_at=closes_at),
    ]


def _book_checks(default: Default, auction: Auction) -> Iterator[Check]:
    """What is sold apart from the book may also be in it, and would then be paid for twice."""
    if default.drill or auction.opened_at or not book_of(default).entries.exists():
        return
    if auction.lot.awaits_linking:
        yield Check("link", "warning", "This lot was loaded before lots were linked to the book. Link it first.")
    elif not auction.positions.exists():
        text = f"The lot has a NAV and no positions, so selling it moves nothing in the book of {default.member_id}."
        yield Check("book", "warning", text)
    elif apart := auction.positions.filter(series="").count():
        text = (
            f"Positions that match nothing in the book of {default.member_id}, and are sold apart from it: {apart:,}."
        )
        yield Check("book", "warning", text)


def checks_for_each_round(default: Default, auction: Auction, *, closes_at: datetime | None = None) -> Iterator[Check]:
    """These alone guard a lot that is offered again. Until `closes_at` is chosen, a day's bidding is supposed."""
    if auction.status not in ("draft", "unsold") or auction.is_finished:
        return
    closes_at = closes_at or clock.now() + DAY
    if auction.lot.nav_is_scaled:
        text = (
            "The lot has changed, and without marks its NAV was only scaled by its size. Give a fresh NAV as it opens."
        )
        yield Check("scaled_nav", "warning", text)
    last_day = closes_at.astimezone(HOUSE_ZONE).date()
    expiring = auction.positions.filter(expiry__lte=last_day).exclude(unsold=0)
    if not auction.lot.is_in_book:
        expiring = expiring.filter(expiry__gte=clock.today())
    if first := expiring.order_by("expiry").values_list("expiry", flat=True).first():
        text = f"A position expires on {day_words(first)}, before the round can be decided. That may void it."
        yield Check("expiry", "warning", text)
    if auction.side == Side.CUSTOMER:
        waiting = list(default.ports.filter(state__in=WAITING_PORTS).values_list("customer_id", flat=True))
        if waiting:
            text = f"A port is waiting for {_some(waiting)}. A customer with positions in a lot cannot be ported."
            yield Check("ports", "warning", text)


def _finding_check(default: Default) -> Check:
    if default.finding:
        return Check("finding", "ok", "The house has found that no other close-out is feasible.")
    return Check("finding", "blocked", "An auction is a last resort. Record why no other close-out is feasible.")


def _resources_check(default: Default, auction: Auction) -> Check:
    if default.margin_cents or auction.tolerance_cents is not None:
        return Check("resources", "ok", "The outlier tolerance can be fixed.")
    return Check("resources", "warning", "No margin is recorded, so the outlier tolerance rests on the NAV alone.")


def _participant_checks(default: Default, mechanism: Mechanism) -> Iterator[Check]:
    participants = participants_of(default, mechanism)
    if not participants:
        yield Check("participants", "blocked", "No surviving member is approved for OTC options.")
        return
    if default.weights_cents is None:
        yield _margin_check(default.margin_month, participants)
    else:
        yield from _frozen_level_checks(default, mechanism)
    yield _people_check(participants)


def _margin_check(month: date, participants: list[str]) -> Check:
    margin = month_of_margin(month, participants)
    if margin.is_empty:
        return Check("margins", "blocked", f"There is no margin history for {month:%B %Y} ({month:%Y-%m}).")
    if margin.missing_days:
        gaps = _some([f"{member} ({days})" for member, days in margin.missing_days.items()])
        return Check("margins", "warning", f"Days are missing from the margin history of {month:%B %Y}: {gaps}.")
    return Check(
        "margins", "ok", f"Margin history for {month:%B %Y} is complete for all {len(participants)} participants."
    )


def _frozen_level_checks(default: Default, mechanism: Mechanism) -> Iterator[Check]:
    yield Check(
        "margins", "ok", f"Levels are those of this default's first auction, from {default.margin_month:%B %Y}."
    )
    seats = mechanism.obligations(default.weights_cents or {}, active=eligible_participants(default, mechanism))
    covered = sum(mechanism.minimum_bids({member: seat.level_ppm for member, seat in seats.items()}).values())
    if covered < WHOLE:
        text = f"So many have dropped out that the minimum bids cover only {percent_words(covered)} of the lot."
        yield Check("cover", "warning", text)


def _people_check(participants: Sequence[str]) -> Check:
    can_bid = Person.objects.filter(is_active=True, role__in=[Role.BIDDER, Role.FIRM_ADMINISTRATOR])
    unstaffed = sorted(set(participants).difference(can_bid.values_list("member_id", flat=True)))
    if unstaffed:
        return Check("people", "warning", f"Nobody can sign in to bid for {_some(unstaffed)}.")
    return Check("people", "ok", "Every participant has someone who can bid.")


def _some(names: Sequence[str]) -> str:
    named = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        return f"{named} and {len(names) - _MOST_NAMED} more"
    return named


def substitute_for(default: Default) -> date:
    """The month that two officers may put in place of one that has no margin history."""
    participants = participants_of(default)
    due = month_before(default.date)
    if default.weights_cents is not None or not month_of_margin(due, participants).is_empty:
        raise Conflict(f"Levels are already frozen, or {due:%B %Y} has margin history. No other month can be used.")
    month = latest_complete_month(due, participants)
    if not month:
        raise Conflict(f"No month before {due:%B %Y} has complete margin history. Load some first.")
    return month
