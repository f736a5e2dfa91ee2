"""What a firm must do in a round, and how far it has got."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Max
from django.shortcuts import get_object_or_404

from auctions.models import HeldSheet, Participant, Round, Sheet
from auctions.reports import round_status
from auctions.services.access import held_sheets, rounds_for
from common.access import Actor, Permission
from common.days import moment_words
from common.documents import Cell, Money, Status
from common.money import percent_words
from common.web.downloads import format_buttons
from common.web.pages import Panel, Step, button, url
from defaults.views import seats
from defaults.views.labels import DONE, TO_DO


@dataclass(frozen=True)
class Duty:
    """What one firm owes to one round."""

    round: Round
    seat: Participant
    sheet: Sheet | None  # the version that counts
    held: HeldSheet | None  # one that waits for a second person of the firm

    @property
    def minimum_bid_ppm(self) -> int:
        return seats.minimum_bid_ppm(self.round, self.seat)

    @property
    def is_out(self) -> bool:
        return seats.is_out(self.round, self.seat)


def duties(rounds: Sequence[Round], member: str) -> list[Duty]:
    """In three queries, however many rounds there are."""
    auction_ids = [round.auction_id for round in rounds]
    own_seats = Participant.objects.filter(member=member, auction__in=auction_ids).select_related("member")
    seat_by_auction = {seat.auction_id: seat for seat in own_seats}

    every_version = Sheet.objects.filter(member=member, round__in=rounds).order_by()
    last_ids = every_version.values("round").annotate(last=Max("id")).values("last")
    sheet_by_round = {sheet.round_id: sheet for sheet in Sheet.objects.filter(id__in=last_ids)}

    held_by_round = {held.round_id: held for held in held_sheets(member).filter(round__in=rounds)}
    return [
        Duty(
            round=round,
            seat=seat_by_auction[round.auction_id],
            sheet=sheet_by_round.get(round.pk),
            held=held_by_round.get(round.pk),
        )
        for round in rounds
    ]


def duty_in(round_id: int, actor: Actor) -> Duty:
    member = actor.require_firm(Permission.READ)
    round = get_object_or_404(rounds_for(actor), pk=round_id)
    return duties([round], member)[0]


def terms_panel(duty: Duty) -> Panel:
    round = duty.round
    can_bid = round.state == Round.State.OPEN and not duty.is_out
    return Panel(
        str(round),
        status=round_status(round),
        deadline=round.closes_at if can_bid else None,
        facts=_terms(duty),
        notes=_why_nothing_is_due(duty),
        drill=round.auction.drill,
        urgent=can_bid,
    )


def _why_nothing_is_due(duty: Duty) -> list[Status]:
    notes = []
    if duty.is_out:
        notes.append(Status(seats.absence_words(duty.round, duty.seat, who="Your firm"), "warn"))
    if duty.round.voided:
        notes.append(Status("This round is void, so no sheet is binding.", "info"))
    return notes


def _terms(duty: Duty) -> list[tuple[str, Cell]]:
    round = duty.round
    facts: list[tuple[str, Cell]] = []
    if round.state == Round.State.SCHEDULED:
        facts.append(("Bidding opens", round.opens_at))
    if not duty.is_out:
        minimum = "Your minimum bid was" if round.closed_at else "You must bid for at least"
        facts.append((minimum, percent_words(duty.minimum_bid_ppm)))
    if duty.is_out or round.voided:
        facts.append(("Your level", percent_words(duty.seat.level_ppm)))
    else:
        facts.append(("Win this to avoid a Priority Charge", percent_words(duty.seat.level_ppm)))
    if round.mark_cents < 0:
        facts.append(("The lot is a liability, marked at", Money(-round.mark_cents)))
    else:
        facts.append(("The lot is an asset, marked at", Money(round.mark_cents)))
    return facts


def duty_panel(duty: Duty, actor: Actor) -> Panel:
    """The terms, and under them the steps that are left, or why there are none."""
    panel = terms_panel(duty)
    if duty.is_out:
        return panel
    if duty.round.state in (Round.State.SCHEDULED, Round.State.OPEN):
        panel.steps = _steps(duty, actor)
    elif duty.round.state == Round.State.CLOSED:
        outcome = "Your sheet counts." if duty.sheet else "Your firm did not bid."
        panel.notes = [Status(f"Bidding has closed. {outcome} The house is deciding the round.", "info")]
    return panel


def _steps(duty: Duty, actor: Actor) -> list[Step]:
    may_bid = actor.can(Permission.BID) and duty.round.state == Round.State.OPEN
    steps = [
        _acknowledging_step(duty, actor),
        _pricing_step(duty),
        _bidding_step(duty, may_bid=may_bid),
    ]
    if duty.held:
        steps.append(_releasing_step(duty.held, may_bid=may_bid))
    return steps


def _acknowledging_step(duty: Duty, actor: Actor) -> Step:
    text = "Acknowledge the confidentiality terms."
    if duty.seat.acknowledged_at:
        return Step(DONE, text, buttons=[])
    read = button("Read the terms", "terms", duty.round.pk, primary=True, when=actor.can(Permission.BID))
    return Step(TO_DO, text, read)


def _pricing_step(duty: Duty) -> Step:
    if not duty.seat.acknowledged_at:
        return Step(Status("Locked", "quiet"), "Price the portfolio. It opens once you acknowledge the terms.")
    see = button("See the portfolio", "portfolio", duty.round.pk)
    files = format_buttons(url("portfolio", duty.round.pk))
    return Step(Status("Ready", "info"), "Price the portfolio.", [*see, *files])


def _bidding_step(duty: Duty, *, may_bid: bool) -> Step:
    if duty.sheet:
        text = f"Your sheet of {moment_words(duty.sheet.received_at)} counts."
        return Step(DONE, text, button("Replace your sheet", "bid", duty.round.pk, when=may_bid))
    has_acknowledged = duty.seat.acknowledged_at is not None
    enter = button("Enter your sheet", "bid", duty.round.pk, primary=has_acknowledged, when=may_bid)
    templates = format_buttons(url("template", duty.round.pk), label="Template")
    return Step(TO_DO, "Submit your sheet.", [*enter, *templates])


def _releasing_step(held: HeldSheet, *, may_bid: bool) -> Step:
    text = f"The sheet that {held.prepared_by} prepared is not a bid until a second person releases it."
    release = button("Review and release", "release", held.round_id, held.pk, primary=True, when=may_bid)
    return Step(TO_DO, text, release)
