"""Whether a lot can open, and who would take part. The checklist that the operator reads is also the guard."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from auctions.models import Auction
from auctions.participation import Obligation, obligations
from common.access import Role
from common.days import month_before
from common.errors import Conflict
from common.money import WHOLE, percent_words
from defaults.models import Default
from defaults.services.cases import active_members
from defaults.services.marking import Check, Marking
from members.models import Member, Person
from members.services.margins import latest_complete_month, month_of_margin
from risk.services import market

_MOST_NAMED = 8


def participants_of(default: Default) -> list[str]:
    if default.weights_cents is not None:
        return sorted(default.weights_cents)
    approved = Member.objects.filter(code__in=default.deposits_cents, otc=True, suspended_on=None)
    return list(approved.values_list("code", flat=True))


def active_obligations(weights: Mapping[str, int]) -> dict[str, Obligation]:
    """The levels stay as they were frozen, but a member that has been suspended since gets no seat."""
    active = active_members()
    return {member: obligation for member, obligation in obligations(weights).items() if member in active}


def readiness(default: Default, auction: Auction) -> list[Check]:
    return [
        _finding_check(default),
        *Marking.of(auction).checks(market.current()),
        _resources_check(default, auction),
        *_participant_checks(default),
    ]


def _finding_check(default: Default) -> Check:
    if default.finding:
        return Check("finding", "ok", "The house has found that no other close-out is feasible.")
    return Check("finding", "blocked", "An auction is a last resort. Record why no other close-out is feasible.")


def _resources_check(default: Default, auction: Auction) -> Check:
    if default.margin_cents or auction.tolerance_cents is not None:
        return Check("resources", "ok", "The outlier tolerance can be fixed.")
    return Check("resources", "warning", "No margin is recorded, so the outlier tolerance rests on the NAV alone.")


def _participant_checks(default: Default) -> Iterator[Check]:
    participants = participants_of(default)
    if not participants:
        yield Check("participants", "blocked", "No surviving member is approved for OTC options.")
        return
    if default.weights_cents is None:
        yield _margin_check(default.margin_month, participants)
    else:
        yield from _frozen_level_checks(default.margin_month, default.weights_cents)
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


def _frozen_level_checks(month: date, weights: Mapping[str, int]) -> Iterator[Check]:
    yield Check("margins", "ok", f"Levels are those of this default's first auction, from {month:%B %Y}.")
    covered = sum(obligation.minimum_bid_ppm for obligation in active_obligations(weights).values())
    if covered < WHOLE:
        text = f"After suspensions, the minimum bids cover only {percent_words(covered)} of the lot."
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
