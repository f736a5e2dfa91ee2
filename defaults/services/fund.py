"""What live defaults have taken from the resources that they share, and what has been made good."""

from collections import Counter

from common import audit, clock
from common.access import Actor
from common.errors import Conflict, Invalid
from common.money import money_text, money_words
from common.notices import notify
from common.writes import write
from contracts.models import Obligation
from contracts.services.liquidation import cash_of
from defaults.models import Default, Settlement
from defaults.services.cases import active_members, fall_due, locked
from members.models import Member
from settlement.draws import Draw, overpaid, replenish


class Drawn(Draw):
    """A draw that is loaded from the settlements."""

    @classmethod
    def by(cls, settlement: Settlement) -> "Drawn":
        return cls.of(settlement.reckoning.result)

    @classmethod
    def besides(cls, default: Default | None) -> "Drawn":
        """What the other live defaults have taken, and that has not been replenished."""
        drawn = cls()
        for settlement in latest_settlements(besides=default):
            drawn = drawn.plus(cls.by(settlement).less(_repaid(settlement.default)))
        return drawn


def latest_settlement(default: Default) -> Settlement:
    settlement = default.settlements.last()
    if not settlement:
        raise Conflict("This default has not been settled.")
    return settlement


def latest_settlements(*, besides: Default | None = None, before_id: int | None = None) -> list[Settlement]:
    """Of each live default, in order of first settlement."""
    posted = Settlement.objects.filter(default__drill=False).exclude(default=besides)
    if before_id:
        posted = posted.filter(id__lt=before_id)
    latest_ids = dict(posted.order_by("id").values_list("default", "id"))
    settlements = Settlement.objects.select_related("default").in_bulk(latest_ids.values())
    return [settlements[latest_id] for latest_id in latest_ids.values()]


def given_back_since(first: Settlement) -> Draw:
    """By the defaults that were settled before this first settlement."""
    now = {settlement.default_id: settlement for settlement in latest_settlements(besides=first.default)}
    given_back = Draw()
    for then in latest_settlements(besides=first.default, before_id=first.pk):
        given_back = given_back.plus(Drawn.by(then).less(Drawn.by(now[then.default_id])))
    return given_back


def _repaid(default: Default) -> Draw:
    return Draw(
        house=default.replenished.get("house", 0),
        fund=Counter(default.replenished.get("fund", {})),
        assessed=Counter(default.replenished.get("assessed", {})),
    )


def _save_repaid(default: Default, repaid: Draw) -> None:
    default.replenished = {"fund": dict(repaid.fund), "assessed": dict(repaid.assessed), "house": repaid.house}
    default.save(update_fields=["replenished"])


def unreplenished(default: Default) -> Counter[str]:
    """What this default has taken from each member's deposit, and the member has not made good."""
    settlement = default.settlements.last()
    if default.drill or not settlement:
        return Counter()
    return Drawn.by(settlement).less(_repaid(default)).fund


def follow_settlement(default: Default, *, before: Draw, after: Draw) -> None:
    """A change in assessments falls due. Charges on deposits are not payments, unless they were already made good."""
    fall_due(default, Obligation.Purpose.ASSESSMENT, _to_pay(after.less(before).assessed))
    fall_due(default, Obligation.Purpose.REFUND, before.less(after).assessed)

    default.refresh_from_db(fields=["replenished"])
    _take_back_refunds_of_the_failed(default, charged=after.less(before).fund)
    repaid = _repaid(default)
    refund = overpaid(before=before, after=after, repaid=repaid)
    if not refund.is_nothing:
        _save_repaid(default, repaid.less(refund))
        fall_due(default, Obligation.Purpose.DEPOSIT_REFUND, _after_making_good(refund.fund))
    _update_balances()


def _take_back_refunds_of_the_failed(default: Default, *, charged: Counter[str]) -> None:
    """A failed member cannot replenish, so a new charge comes first out of a refund that has not yet reached it."""
    on_their_way = cash_of(default.pk).filter(
        purpose=Obligation.Purpose.DEPOSIT_REFUND,
        settles_on__gt=clock.today(),
        member__suspended_on__isnull=False,
    )
    refunds: Counter[str] = Counter()
    for member, cents in on_their_way.values_list("member", "amount"):
        refunds[member] += cents
    if taken_back := refunds & charged:
        _save_repaid(default, _repaid(default).plus(Draw(fund=taken_back)))
        fall_due(default, Obligation.Purpose.DEPOSIT_REFUND, _to_pay(taken_back))


def _to_pay(amounts: Counter[str]) -> dict[str, int]:
    return {member: -cents for member, cents in amounts.items()}


def _after_making_good(refunds: Counter[str]) -> Counter[str]:
    """A refund first reduces what other defaults have drawn from the member. Returns the rest."""
    active = active_members()
    for settlement in latest_settlements():
        other = settlement.default
        drawn = unreplenished(other)
        applied = Counter({member: min(cents, drawn[member]) for member, cents in refunds.items() if member in active})
        if any(applied.values()):
            _save_repaid(other, _repaid(other).plus(Draw(fund=applied)))
            refunds = refunds - applied
    return refunds


def _update_balances() -> None:
    drawn = Drawn.besides(None).fund
    for settlement in latest_settlements():
        drawn[settlement.default.member_id] += settlement.reckoning.result.defaulter_deposit
    for code, stored in Member.objects.values_list("code", "drawn_cents"):
        if stored != drawn[code]:
            Member.objects.filter(code=code).update(drawn_cents=drawn[code])


@write()
def record_replenishment(default: Default, *, actor: Actor, member: str | None = None) -> None:
    """One member, or all of them and the house, have made good what the default took. Later ones can draw on it."""
    default = locked(default, actor)
    if default.drill:
        raise Conflict("A drill takes nothing from the fund.")
    taken = Drawn.by(latest_settlement(default))
    payers = active_members()
    if member is not None:
        member = member.strip().upper()
        if member not in payers or member not in taken.fund:
            raise Invalid(f"{member} is not an active member that survived this default.")
        payers = {member}

    made_good = {code: cents for code, cents in unreplenished(default).items() if code in payers}
    _save_repaid(default, replenish(taken, repaid_before=_repaid(default), active=payers, by_the_house=not member))
    _update_balances()
    audit.record(
        actor,
        "default.replenished",
        default.subject,
        members={code: money_text(cents) for code, cents in made_good.items()},
    )
    for code, cents in made_good.items():
        body = f"The house has recorded that your firm made good {money_words(cents)} of its deposit."
        notify([code], "fund.replenished", f"Deposit replenished: {default}", body)
