"""Opening a default, and keeping its liquidating settlement account."""

from collections.abc import Mapping
from datetime import date

from django.db.models import QuerySet

from auctions.models import Auction, Participant
from auctions.services.dropouts import drop_out
from common import audit, clock
from common.access import Actor, Permission
from common.days import day_words
from common.drill_safety import for_the_live_house
from common.errors import Conflict, Invalid, NotFound
from common.locks import lock_house
from common.models import HOUSE, AuditEvent, Policy
from common.money import MAX_UNITS, cash_words, money_text, money_words
from common.notices import notify
from common.writes import write
from contracts import cycle
from contracts.cycle.backloads import reject_backloaded
from contracts.models import Obligation, Series
from contracts.services.failed_book import FailedBook
from contracts.services.liquidation import make_due
from defaults.models import Advice, CaseTrade, Default, Flow
from defaults.services.committee import cases_for
from members.models import Member
from members.services import firms
from settlement import ledger
from settlement.postings import OUTSIDE, Movement, liquidating_account

_MOST_GROSS_FLOWS = 10 * MAX_UNITS  # so that any sum of them fits a 64-bit column


def active_members() -> set[str]:
    return set(Member.objects.filter(suspended_on=None).values_list("code", flat=True))


def book_of(default: Default) -> FailedBook:
    return FailedBook(default.pk, default.member_id, drill=default.drill)


def catch_up_book() -> None:
    """Run the daily cycle as far as it is due. It takes the house lock, which the caller then holds."""
    with for_the_live_house():
        cycle.catch_up()


def _check_resources(*amounts: int) -> None:
    if min(amounts) < 0:
        raise Invalid("Margin and other assets cannot be negative.")


@write(two_officers=True)
def declare(
    code: str,
    day: date,
    *,
    margin_cents: int = 0,
    customer_margin_cents: int = 0,
    other_assets_cents: int = 0,
    reason: str = "",
    drill: bool = False,
    actor: Actor,
) -> Default:
    """Suspend a member. A drill takes the same snapshot, and leaves the member as it is."""
    actor.require(Permission.OPERATE)
    _check_resources(margin_cents, customer_margin_cents, other_assets_cents)
    catch_up_book()
    member = firms.get_member(code)
    if member.suspended_on:
        raise Conflict(f"{member} has been suspended since {day_words(member.suspended_on)}.", code="suspended")
    if day > clock.today():
        raise Invalid(f"A suspension takes effect at once, so it cannot be dated {day_words(day)}.")
    policy = Policy.current()
    others = Member.objects.filter(suspended_on=None).exclude(pk=member.pk)
    default = Default.objects.create(
        member=member,
        date=day,
        drill=drill,
        declared_at=clock.now(),
        reason=reason,
        margin_cents=margin_cents,
        customer_margin_cents=customer_margin_cents,
        other_assets_cents=other_assets_cents,
        deposit_cents=member.deposit_cents,
        deposits_cents=dict(others.values_list("code", "deposit_cents")),
        house_contribution_cents=policy.house_contribution_cents,
        assessment_cap_ppm=policy.assessment_cap_ppm,
    )
    audit.record(actor, "default.declared", default.subject, member=member.code, margin=money_text(margin_cents))
    book_of(default).begin()
    if not drill:
        _suspend(default, actor)
    return default


def _suspend(default: Default, actor: Actor) -> None:
    member = default.member
    firms.suspend(member, default.date, actor=actor, case_number=default.pk)
    reject_backloaded(member.code, actor=actor)
    body = f"The suspension takes effect from {day_words(default.date)}."
    notify([HOUSE, member.code, *default.deposits_cents], "member.suspended", f"{member} is suspended", body)
    # Last, since it keeps open rounds from closing until the commit.
    drop_out(Participant.objects.filter(member=member), actor=actor)


def locked(default: Default, actor: Actor, *also: Permission) -> Default:
    """The default as it stands now, for an operator to change."""
    actor.require(Permission.OPERATE, *also)
    lock_house()
    default = Default.objects.select_related("member").get(pk=default.pk)
    if default.withdrawn_at:
        raise Conflict(f"The suspension of {default.member_id} was withdrawn, so this case is over.", code="withdrawn")
    return default


def require_not_closed(default: Default) -> None:
    if default.closed_at:
        raise Conflict("This case is closed. Record a late flow or a recovery by restating it.", code="closed")


def in_progress(default: Default, actor: Actor, *also: Permission) -> Default:
    """Lots, trades and ports can follow a settlement, until the case is closed."""
    default = locked(default, actor, *also)
    require_not_closed(default)
    return default


def unsettled(default: Default, actor: Actor, *also: Permission) -> Default:
    default = locked(default, actor, *also)
    if default.settled_at:
        raise Conflict("This default is settled. Record a late flow or a recovery by restating it.")
    return default


@write(two_officers=True, released_for_one=True)
def record_resources(
    default: Default,
    *,
    margin_cents: int,
    customer_margin_cents: int,
    other_assets_cents: int,
    actor: Actor,
) -> None:
    set_resources(
        unsettled(default, actor, Permission.FEED),
        margin_cents=margin_cents,
        customer_margin_cents=customer_margin_cents,
        other_assets_cents=other_assets_cents,
        actor=actor,
    )


def set_resources(
    default: Default, *, margin_cents: int, customer_margin_cents: int, other_assets_cents: int, actor: Actor
) -> None:
    """Part of the caller's transaction."""
    _check_resources(margin_cents, customer_margin_cents, other_assets_cents)
    ported = default.ported_margin_cents
    if customer_margin_cents < ported:
        raise Invalid(f"The customer margin is at least the {money_words(ported)} that has been ported.")
    Default.objects.filter(pk=default.pk).update(
        margin_cents=margin_cents,
        customer_margin_cents=customer_margin_cents,
        other_assets_cents=other_assets_cents,
    )
    audit.record(
        actor,
        "default.resources",
        default.subject,
        margin=money_text(margin_cents),
        customer_margin=money_text(customer_margin_cents),
        other_assets=money_text(other_assets_cents),
    )


@write()
def record_finding(default: Default, finding: str, *, actor: Actor) -> None:
    default = in_progress(default, actor)
    if not finding.strip():
        raise Invalid("Say why no other close-out is feasible.")
    Default.objects.filter(pk=default.pk).update(finding=finding)
    audit.record(actor, "default.finding", default.subject, finding=finding)


@write()
def record_flow(default: Default, amount_cents: int, memo: str, side: str, *, actor: Actor) -> Flow:
    default = unsettled(default, actor)
    require_room(default, amount_cents)
    return book_flow(default, amount_cents, memo, side, actor=actor)


def require_room(default: Default, amount_cents: int) -> None:
    gross_so_far = sum(abs(amount) for amount in default.flows.values_list("amount_cents", flat=True))
    if gross_so_far + abs(amount_cents) >= _MOST_GROSS_FLOWS:
        raise Invalid("The flows of this default add up to more than the ledger can hold. Check the amount.")


def book_flow(
    default: Default,
    amount_cents: int,
    memo: str,
    side: str,
    *,
    auction: Auction | None = None,
    sources: Mapping[str, int] | None = None,
    actor: Actor,
    trade: CaseTrade | None = None,
    customer_id: str = "",
    segregated: bool = False,
) -> Flow:
    """Part of the caller's transaction. `sources` are the ledger accounts that it comes from, unless outside."""
    flow = Flow.objects.create(
        default=default,
        auction=auction,
        at=clock.now(),
        side=side,
        amount_cents=amount_cents,
        memo=memo,
        recorded_by=actor.signature,
        trade=trade,
        customer_id=customer_id,
        segregated=segregated,
    )
    account = liquidating_account(default.member_id, side)
    sources = sources or {OUTSIDE: amount_cents}
    movements = [Movement(source, account, cents, memo) for source, cents in sources.items()]
    ledger.post(default.ledger_book, f"{default.subject}:flow:{flow.pk}", movements, actor=actor)
    audit.record(actor, "default.flow", default.subject, amount=money_text(amount_cents), side=side, memo=memo)
    return flow


def fall_due(
    default: Default,
    purpose: Obligation.Purpose,
    amounts_cents: Mapping[str, int],
    *,
    series: Series | None = None,
    contracts: int = 0,
) -> None:
    """Part of the caller's transaction. A member collects a positive amount. A drill makes nothing due."""
    amounts_cents = {member: cents for member, cents in amounts_cents.items() if cents}
    if default.drill or not amounts_cents:
        return
    day = make_due(default.pk, purpose, amounts_cents, series=series, contracts=contracts)
    for member, cents in amounts_cents.items():
        body = f"{cash_words(-cents)} on {day_words(day)}, netted with that day's other amounts."
        notify([member], "cash.due", f"{purpose.label}: {default}", body, path=f"/book/report/?day={day}")


def tell_house_and_defaulter(default: Default, kind: str, headline: str, body: str) -> None:
    """A drill's defaulter has not failed, and hears nothing."""
    subject = f"{headline}: {default}"
    notify([HOUSE], kind, subject, body, path=case_path(default))
    if not default.drill:
        notify([default.member_id], kind, subject, body)


@write()
def record_advice(default: Default, text: str, *, actor: Actor) -> Advice:
    actor.require(Permission.ADVISE)
    if not cases_for(actor).filter(pk=default.pk).exists():
        raise NotFound("There is no such case.")
    audit.record(actor, "default.advice", default.subject, text=text)
    notify([HOUSE], "default.advice", f"Committee advice: {default}", text, path=case_path(default))
    return Advice.objects.create(default=default, at=clock.now(), author=actor.name, text=text)


def case_path(default: Default) -> str:
    return f"/house/defaults/{default.pk}/"


def timeline(default: Default) -> QuerySet[AuditEvent]:
    auctions = [auction.subject for auction in default.auctions]
    return AuditEvent.objects.filter(subject__in=[default.subject, *auctions])
