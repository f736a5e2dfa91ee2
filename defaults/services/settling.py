"""Working out a default's waterfall, posting it, and restating it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from django.db import transaction

from auctions.models import Participant
from auctions.services.awards import won_ppm
from auctions.services.rounds import bidders
from common import audit, clock
from common.access import Actor
from common.errors import Conflict
from common.models import HOUSE
from common.money import money_text, money_words
from common.notices import notify
from contracts.services.liquidation import awaiting_liquidation
from defaults.models import Default, Settlement
from defaults.services.cases import book_flow, case_path, locked, unsettled
from members.models import Member, Side
from settlement import ledger
from settlement.postings import Movement, differences, waterfall_movements
from settlement.priority import won_overall
from settlement.snapshot import Reckoning
from settlement.waterfall import Liquidation, Survivor, assessment_cap


@dataclass
class Drawn:
    """What other live defaults have taken from the common resources, and not yet been replenished."""

    house: int = 0
    fund: Counter[str] = field(default_factory=Counter)
    assessed: Counter[str] = field(default_factory=Counter)

    @classmethod
    def by(cls, settlement: Settlement) -> "Drawn":
        result = settlement.reckoning.result
        fund = Counter({member: charge.priority + charge.proportionate for member, charge in result.charges.items()})
        return cls(
            result.house_contribution, fund, Counter({m: charge.assessment for m, charge in result.charges.items()})
        )

    @classmethod
    def besides(cls, default: Default | None) -> "Drawn":
        drawn = cls()
        others = Settlement.objects.filter(default__drill=False).exclude(default=default).select_related("default")
        for settlement in {settlement.default_id: settlement for settlement in others}.values():
            taken, repaid = cls.by(settlement), settlement.default.replenished
            drawn.house += max(taken.house - repaid.get("house", 0), 0)
            drawn.fund += taken.fund - Counter(repaid.get("fund", {}))
            drawn.assessed += taken.assessed - Counter(repaid.get("assessed", {}))
        return drawn

    def survivor(self, member: str, deposit: int, cap_ppm: int) -> Survivor:
        assessable = assessment_cap(deposit, cap_ppm) - self.assessed[member]
        return Survivor(deposit, max(deposit - self.fund[member], 0), max(assessable, 0))


@dataclass(frozen=True)
class Standing:
    """What a waterfall is worked out from. A preview changes it before reckoning."""

    account: Liquidation
    survivors: Mapping[str, Survivor]
    lots: Mapping[int, tuple[int, Mapping[str, Fraction]]]  # by auction: its NAV, and what each member has won

    def with_flow(self, amount_cents: int, side: str) -> "Standing":
        return replace(self, account=_with_flow(self.account, amount_cents, side))

    def with_won(self, auction_id: int, more_ppm: Mapping[str, Fraction]) -> "Standing":
        nav, won = self.lots[auction_id]
        total = {member: won.get(member, 0) + more_ppm.get(member, Fraction(0)) for member in self.survivors}
        return replace(self, lots={**self.lots, auction_id: (nav, total)})

    def reckon(self) -> Reckoning:
        lots = self.lots.values()
        survivors = {
            member: replace(survivor, won_ppm=won_overall([(nav, won.get(member, Fraction(0))) for nav, won in lots]))
            for member, survivor in self.survivors.items()
        }
        return Reckoning.of(replace(self.account, nav=sum(nav for nav, _ in lots)), survivors)


def _with_flow(account: Liquidation, amount_cents: int, side: str) -> Liquidation:
    if side == Side.CUSTOMER:
        return replace(account, customer_flows=account.customer_flows + amount_cents)
    return replace(account, firm_flows=account.firm_flows + amount_cents)


def _flows(default: Default) -> dict[str, int]:
    totals = dict.fromkeys(("firm_flows", "customer_flows"), 0)
    for side, amount in default.flows.values_list("side", "amount_cents"):
        totals[f"{side}_flows"] += amount
    return totals


def _drawn(default: Default) -> Drawn:
    return Drawn() if default.drill else Drawn.besides(default)


def _active() -> set[str]:
    return set(Member.objects.filter(suspended_on=None).values_list("code", flat=True))


def standing_of(default: Default) -> Standing:
    drawn, active = _drawn(default), _active()
    levels = dict(Participant.objects.filter(auction__lot__default=default).values_list("member_id", "level_ppm"))
    account = Liquidation(
        **_flows(default),
        margin=default.margin_cents,
        customer_margin=default.customer_margin_cents,
        deposit=max(default.deposit_cents - drawn.fund[default.member_id], 0),
        other_assets=default.other_assets_cents,
        house_contribution=max(default.house_contribution_cents - drawn.house, 0),
    )
    survivors = {
        member: replace(drawn.survivor(member, deposit, default.assessment_cap_ppm), level_ppm=levels.get(member, 0))
        for member, deposit in default.deposits_cents.items()
        if member in active
    }
    opened = default.auctions.exclude(opened_at=None)
    return Standing(account, survivors, {auction.pk: (auction.nav_cents or 0, won_ppm(auction)) for auction in opened})


def currencies_without_a_rate(default: Default) -> list[str]:
    waiting = awaiting_liquidation().filter(member=default.member_id).values_list("currency", flat=True)
    return [] if default.drill else sorted(set(waiting) - {"USD", *default.rates})


def first_reckoning(default: Default) -> Reckoning:
    if unsold := [auction.name for auction in default.auctions.filter(sold_at=None)]:
        raise Conflict(f"A default cannot be settled while part of an auction is unsold: {', '.join(unsold)}.")
    if unrated := currencies_without_a_rate(default):
        raise Conflict(
            f"{default.member_id} settles in {', '.join(unrated)}. Record a rate for each, in dollars a unit.",
            code="rate_needed",
        )
    return standing_of(default).reckon()


def latest_settlement(default: Default) -> Settlement:
    settlement = default.settlements.last()
    if not settlement:
        raise Conflict("This default has not been settled.")
    return settlement


def next_reckoning(default: Default, amount_cents: int = 0, side: str = Side.FIRM) -> Reckoning:
    """The waterfall for today's flows and one more. It starts from the first, so a flow and its opposite cancel."""
    first = latest_settlement(default).default.settlements.get(version=1).reckoning
    account = _with_flow(replace(first.account, **_flows(default)), amount_cents, side)
    restated = Reckoning.of(account, first.survivors)

    # The same resources as before, unless that would take what a later default has taken since.
    drawn, active, history = _drawn(default), _active(), [Drawn.by(each) for each in default.settlements.all()]
    house = max(default.house_contribution_cents - drawn.house, history[-1].house)
    overdrawn = restated.result.house_contribution > house
    failed = Settlement.objects.filter(default__drill=False, version=1).select_related("default")
    spent = {settlement.default.member_id: settlement.reckoning.account.deposit for settlement in failed}
    survivors = {}
    for member, was in first.survivors.items():
        left = drawn.survivor(member, was.deposit, default.assessment_cap_ppm)
        fund, assessable = left.deposit_left - spent.get(member, 0), left.assessable_left
        if member not in active:  # it has failed since, so it pays no more than it already had
            fund = min(fund, max(taken.fund[member] for taken in history))
            assessable = min(assessable, max(taken.assessed[member] for taken in history))
        fund = min(was.deposit_left, max(fund, history[-1].fund[member]))
        assessable = min(was.assessable_left, max(assessable, history[-1].assessed[member]))
        due = restated.result.charges[member]
        overdrawn |= due.priority + due.proportionate > fund or due.assessment > assessable
        survivors[member] = replace(was, deposit_left=fund, assessable_left=assessable)
    if overdrawn:
        return Reckoning.of(replace(account, house_contribution=min(account.house_contribution, house)), survivors)
    return restated


@transaction.atomic
def settle(default: Default, *, actor: Actor) -> Settlement:
    default = unsettled(default, actor)
    default.settled_at = clock.now()
    default.save(update_fields=["settled_at"])
    return _post(default, first_reckoning(default), None, actor)


@transaction.atomic
def restate(default: Default, amount_cents: int, memo: str, side: str, *, actor: Actor) -> Settlement:
    """Record a late flow or a recovery, and post the differences that it makes."""
    default = locked(default, actor)
    book_flow(default, amount_cents, memo, side, actor=actor)
    return restate_for_flows(default, actor=actor)


def restate_for_flows(default: Default, *, actor: Actor) -> Settlement:
    return _post(default, next_reckoning(default), latest_settlement(default), actor)


def _post(default: Default, reckoning: Reckoning, previous: Settlement | None, actor: Actor) -> Settlement:
    def movements(of: Reckoning) -> list[Movement]:
        return list(waterfall_movements(default.member_id, of.account, of.result))

    version = previous.version + 1 if previous else 1
    settlement = Settlement.objects.create(
        default=default, version=version, at=clock.now(), settled_by=actor.signature, figures=reckoning.to_json()
    )
    changes = differences(movements(previous.reckoning) if previous else [], movements(reckoning))
    ledger.post(default.book, f"{default.subject}:settlement:{version}", changes, actor=actor)
    verb = "restated" if previous else "settled"
    audit.record(actor, f"default.{verb}", default.subject, version=version, loss=money_text(reckoning.result.loss))

    subject, body = f"{default}: {verb}", f"The loss is {money_words(reckoning.result.loss)}."
    notify([HOUSE], f"default.{verb}", subject, body, path=case_path(default), drill=default.drill)
    body, path = "Your firm's statement is ready.", f"/statements/{default.pk}/"
    told = set(reckoning.survivors)
    if default.drill:
        told &= {member for auction in default.auctions for member in bidders(auction)}
    notify(told, f"default.{verb}", subject, body, path=path, drill=default.drill)
    return settlement


@transaction.atomic
def record_replenishment(default: Default, *, actor: Actor) -> None:
    """What the default has taken so far is made good, so later defaults can draw on it again."""
    default = locked(default, actor)
    if default.drill:
        raise Conflict("A drill takes nothing from the fund.")
    taken, active = Drawn.by(latest_settlement(default)), _active()
    # A member that has failed since cannot have paid in.
    repaid = {
        name: default.replenished.get(name, {})
        | {member: cents for member, cents in amounts.items() if member in active}
        for name, amounts in (("fund", taken.fund), ("assessed", taken.assessed))
    }
    Default.objects.filter(pk=default.pk).update(replenished=repaid | {"house": taken.house})
    audit.record(actor, "default.replenished", default.subject)
