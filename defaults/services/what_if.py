"""Each member failing in turn, after a market move. Nothing here writes."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from django.db.models import Max

from common.access import Actor, Permission
from common.errors import Invalid
from common.models import Policy
from common.money import WHOLE
from contracts.holdings import as_holding
from contracts.models import Position, Series
from defaults.services.settling import Drawn
from members.models import Account, Member, RiskMargin, Side
from risk.figures import cents
from risk.models import Snapshot
from risk.moves import NO_MOVE, Move
from risk.services import market
from risk.services.accounts import credited
from settlement.snapshot import Reckoning
from settlement.waterfall import LAYERS, Liquidation

LEVELS, VOLATILITIES = (0.05, 4), (0.1, 11)


@dataclass(frozen=True)
class Failure:
    member: Member
    nav_before_cents: int
    left_out: int  # positions that the model cannot value
    reckoning: Reckoning

    @property
    def deepest_layer(self) -> str | None:
        return next((name for name in reversed(LAYERS) if getattr(self.reckoning.result, name)), None)

    @property
    def payers(self) -> dict[str, int]:
        return {member: charge.total for member, charge in self.reckoning.result.charges.items() if charge.total}


def _side(account: str) -> str:
    return Side.CUSTOMER if account == Account.CUSTOMER else Side.FIRM


def _contract_values(snapshot: Snapshot, move: Move) -> dict[int, tuple[float, float]]:
    """Dollars a contract, before and after, for each open series that the model can value."""
    listed = list(Series.objects.filter(closed_on=None, underlying=snapshot.underlying))
    holdings = [as_holding(series.name, series.terms, 1) for series in listed]
    prices = zip(market.prices(holdings, snapshot, NO_MOVE), market.prices(holdings, snapshot, move), strict=True)
    return {
        series.pk: (before * holding.multiplier, after * holding.multiplier)
        for series, holding, (before, after) in zip(listed, holdings, prices, strict=True)
        if before is not None and after is not None
    }


def _risk_margins() -> Counter[tuple[str, str]]:
    """Each member's latest, by side."""
    margins: Counter[tuple[str, str]] = Counter()
    latest = dict(RiskMargin.objects.order_by().values_list("member").annotate(Max("date")))
    for margin in RiskMargin.objects.filter(date__in=set(latest.values())):
        margins[margin.member_id, _side(margin.account)] += margin.cents * (margin.date == latest[margin.member_id])
    return margins


def failures(snapshot: Snapshot, move: Move, discount_ppm: int, *, actor: Actor) -> list[Failure]:
    """Worst first. Every survivor is taken to win its level, so none pays a Priority Charge."""
    actor.require(Permission.READ_HOUSE)
    if not (LEVELS[0] <= move.level <= LEVELS[1] and VOLATILITIES[0] <= move.volatility <= VOLATILITIES[1]):
        raise Invalid("The index moves by −95% to +300%, and the volatility index by −90% to +1,000%.")
    if not 0 <= discount_ppm <= 10 * WHOLE:
        raise Invalid("The discount is from 0% to 1,000%.")
    values, left_out = _contract_values(snapshot, move), Counter[str]()
    worth: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0, 0])
    for code, account, series, quantity, _ in credited(Position.objects.all()):
        left_out[code] += series not in values
        for when, value in enumerate(values.get(series, ())):
            worth[code, _side(account)][when] += quantity * value

    policy, drawn, margins = Policy.current(), Drawn.besides(None), _risk_margins()
    members = list(Member.objects.filter(suspended_on=None))
    standing = {m.code: drawn.survivor(m.code, m.deposit_cents, policy.assessment_cap_ppm) for m in members}

    def failure(member: Member) -> Failure:
        before, after = ({side: cents(worth[member.code, side][when]) for side in Side} for when in (0, 1))
        flows = {side: nav - abs(nav) * discount_ppm // WHOLE for side, nav in after.items()}
        held = {side: max(margins[member.code, side] - nav, 0) for side, nav in before.items()}
        account = Liquidation(
            firm_flows=flows[Side.FIRM],
            customer_flows=flows[Side.CUSTOMER],
            margin=held[Side.FIRM],
            customer_margin=held[Side.CUSTOMER],
            deposit=standing[member.code].deposit_left,
            house_contribution=max(policy.house_contribution_cents - drawn.house, 0),
            nav=sum(after.values()),
        )
        survivors = {code: survivor for code, survivor in standing.items() if code != member.code}
        return Failure(member, sum(before.values()), left_out[member.code], Reckoning.of(account, survivors))

    def severity(each: Failure) -> tuple[int, int]:
        result = each.reckoning.result
        return result.loss - result.defaulter_margin - result.defaulter_deposit, result.loss

    return sorted(map(failure, members), key=severity, reverse=True)
