"""Mistakes. Nothing is edited: two officers make a correction, with a reason, and those affected are told."""

from collections.abc import Iterable
from datetime import date

from auctions.mechanisms.otc_options import OTC_OPTIONS_AUCTION
from auctions.models import Auction, Award, PrivateSale
from auctions.services import endings, seats
from common import audit, clock
from common.access import Actor
from common.days import day_words, month_before
from common.errors import Conflict, Invalid
from common.models import HOUSE
from common.money import money_words
from common.notices import notify
from common.writes import write
from contracts.cycle.journal import Way
from defaults.models import Correction, Default
from defaults.services import cases, lots, settling
from defaults.services.readiness import eligible_participants
from members.services import firms
from members.services.margins import month_of_margin


def require_reason(reason: str) -> None:
    if not reason.strip():
        raise Invalid("A correction needs a reason.", code="reason_needed")


def put_on_record(
    default: Default, kind: Correction.Kind, text: str, reason: str, *, told: Iterable[str] = (), actor: Actor
) -> None:
    """Part of the correction's transaction. The house is always told, and in a drill nobody else."""
    require_reason(reason)
    Correction.objects.create(
        default=default,
        at=clock.now(),
        kind=kind,
        text=text,
        reason=reason,
        corrected_by=actor.signature,
    )
    audit.record(actor, "default.corrected", default.subject, kind=kind, text=text, reason=reason)
    subject = f"{kind.label}: {default}"
    body = f"{text} Reason: {reason}"
    notify([HOUSE], "default.corrected", subject, body, path=cases.case_path(default))
    if not default.drill:
        notify(told, "default.corrected", subject, body)


def what_is_irreversible(default: Default) -> str:
    """Why the suspension and its date can no longer be corrected, or nothing while they can."""
    if default.settled_at:
        return "The default is settled."
    sold = Award.objects.filter(round__auction__lot__default=default)
    sold_privately = PrivateSale.objects.filter(auction__lot__default=default, kind=PrivateSale.Kind.SOLD)
    gone = cases.book_of(default).entries.filter(way__in=[Way.SOLD, Way.PORTED, Way.CANCELLED])
    if sold.exists() or sold_privately.exists() or default.trades.exists() or gone.exists():
        return "Contracts have been sold, traded, ported or cancelled."
    return ""


def require_reversible(default: Default) -> None:
    if obstacle := what_is_irreversible(default):
        raise Conflict(f"It is too late for this correction. {obstacle}", code="too_late")


@write(two_officers=True)
def change_date(default: Default, day: date, reason: str, *, actor: Actor) -> None:
    """Frozen levels follow, if the month before the default is now another."""
    default = cases.locked(default, actor)
    require_reversible(default)
    was = default.date
    if day == was or day > clock.today():
        raise Invalid(f"The new date is another than {day_words(was)}, and not in the future.")
    default.date = day
    month_differs = month_before(day) != month_before(was)
    if month_differs:
        default.substitute_month = None
    default.save(update_fields=["date", "substitute_month"])
    text = f"The default date is {day_words(day)}, and not {day_words(was)}."
    if month_differs and default.weights_cents is not None:
        _freeze_again(default, reason, actor)
        text += f" The levels now come from {default.margin_month:%B %Y}."
    if not default.drill:
        firms.suspend(default.member, day, actor=actor, case_number=default.pk)
    everyone = [default.member_id, *default.deposits_cents]
    put_on_record(default, Correction.Kind.DATE, text, reason, told=everyone, actor=actor)


@write(two_officers=True)
def change_resources(
    default: Default,
    *,
    margin_cents: int,
    customer_margin_cents: int,
    other_assets_cents: int,
    reason: str,
    actor: Actor,
) -> None:
    """At any time. It restates a settled default, whose survivors then hear of it."""
    default = cases.locked(default, actor)
    changes = resource_changes(
        default,
        margin_cents=margin_cents,
        customer_margin_cents=customer_margin_cents,
        other_assets_cents=other_assets_cents,
    )
    cases.set_resources(
        default,
        margin_cents=margin_cents,
        customer_margin_cents=customer_margin_cents,
        other_assets_cents=other_assets_cents,
        actor=actor,
    )
    text = " ".join(changes)
    put_on_record(default, Correction.Kind.RESOURCES, text, reason, told=[default.member_id], actor=actor)
    settling.follow_change(default, actor=actor)


def resource_changes(
    default: Default, *, margin_cents: int, customer_margin_cents: int, other_assets_cents: int
) -> list[str]:
    figures = (
        ("The margin is", default.margin_cents, margin_cents),
        ("The customer margin is", default.customer_margin_cents, customer_margin_cents),
        ("The other assets are", default.other_assets_cents, other_assets_cents),
    )
    changes = [f"{what} {money_words(now)}, and not {money_words(was)}." for what, was, now in figures if now != was]
    if not changes:
        raise Invalid("Those are the figures on record.")
    return changes


def require_levels_can_change(default: Default) -> None:
    if default.weights_cents is None:
        raise Conflict("The levels are not frozen yet. The first auction will take them from the margins on record.")
    sold = Award.objects.filter(round__auction__lot__default=default)
    if sold.exists() or PrivateSale.objects.filter(auction__lot__default=default).exists():
        raise Conflict(
            "It is too late to freeze the levels again: part of a lot has been sold, or has left it.", code="too_late"
        )


def fresh_weights(default: Default) -> dict[str, int]:
    """A participant that has lost its approval since the levels were frozen still has one."""
    still_active = cases.active_members().intersection(default.weights_cents or ())
    margin = month_of_margin(default.margin_month, sorted({*eligible_participants(default), *still_active}))
    if margin.is_empty:
        raise Conflict(f"There is no margin history for {default.margin_month:%B %Y}. Load it first.")
    return margin.weights


@write(two_officers=True)
def freeze_levels_again(default: Default, reason: str, *, actor: Actor) -> None:
    """From the margins now on record."""
    default = cases.in_progress(default, actor)
    told = set(default.weights_cents or ())
    _freeze_again(default, reason, actor)
    told.update(default.weights_cents or ())
    text = f"The levels and minimum bids are frozen again, from the margins of {default.margin_month:%B %Y}."
    put_on_record(default, Correction.Kind.LEVELS, text, reason, told=told, actor=actor)
    settling.follow_change(default, actor=actor)


def _freeze_again(default: Default, reason: str, actor: Actor) -> None:
    require_levels_can_change(default)
    default.weights_cents = fresh_weights(default)
    default.save(update_fields=["weights_cents"])
    obligations = OTC_OPTIONS_AUCTION.obligations(default.weights_cents, active=cases.active_members())
    for auction in default.auctions.exclude(opened_at=None):
        endings.void_round(auction, f"The levels are frozen again. {reason}", actor=actor)
        seats.set_levels(auction, obligations, seat_newcomers=not auction.withdrawn_at)


@write(two_officers=True)
def withdraw_lot(auction: Auction, reason: str, *, actor: Actor) -> None:
    """A lot that was opened by mistake. It counts for nothing in the Priority Charge, and its positions are free."""
    default, auction = lots.locked_lot(auction, actor)
    if not auction.opened_at:
        raise Conflict(f"{auction.name} has not opened, so it can simply be removed.")
    endings.withdraw_auction(auction, reason, actor=actor)
    cases.book_of(default).put_back(auction.pk)
    put_on_record(default, Correction.Kind.LOT, f"{auction.name} is withdrawn.", reason, actor=actor)
