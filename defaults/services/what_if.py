"""Each member failing in turn, after a market move. Nothing here writes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import Max

from common.access import Actor, Permission
from common.errors import Invalid
from common.models import Policy
from common.money import WHOLE
from contracts.holdings import as_holding
from contracts.models import Position, Series
from contracts.services.unsettled import UnsettledCash, unsettled_cash
from defaults.services.settling import Drawn
from members.models import OTC_ACCOUNTS, Member, RiskMargin, Side
from risk.figures import cents
from risk.models import Snapshot
from risk.moves import NO_MOVE, Move
from risk.services import market
from risk.services.accounts import credited
from settlement.snapshot import Reckoning
from settlement.waterfall import LAYERS, LiquidatingAccount

# The least and the most that a move may multiply each by.
LEVELS = (0.05, 4)
VOLATILITIES = (0.1, 11)
_MOST_DISCOUNT_PPM = 10 * WHOLE


@dataclass(frozen=True)
class Failure:
    member: Member
    nav_before_cents: int
    left_out: int  # positions that the model cannot value
    reckoning: Reckoning
    cash: Sequence[UnsettledCash] = ()

    @property
    def cash_cents(self) -> int:
        """What the member has still to collect, less what it has to pay, so far as it has a mark."""
        return sum(cash.marked_cents for cash in self.cash if cash.marked_cents is not None)

    @property
    def cash_left_out(self) -> list[UnsettledCash]:
        return [cash for cash in self.cash if cash.marked_cents is None]

    @property
    def deepest_layer(self) -> str | None:
        totals = self.reckoning.result.totals()
        used = [layer for layer in LAYERS if totals[layer]]
        return used[-1] if used else None

    @property
    def payers(self) -> dict[str, int]:
        return {member: charge.total for member, charge in self.reckoning.result.charges.items() if charge.total}


class _Value(NamedTuple):
    """Dollars a contract, on each side of the move."""

    before: float
    after: float


@dataclass
class _Portfolio:
    """A member's positions, in dollars by side."""

    before: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    after: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    left_out: int = 0


def _contract_values(snapshot: Snapshot, move: Move) -> dict[int, _Value]:
    """By ID, for each open series that the model can value."""
    listed = list(Series.objects.filter(closed_on=None, underlying=snapshot.underlying))
    holdings = [as_holding(series.name, series.terms, quantity=1) for series in listed]
    prices_before = market.prices(holdings, snapshot, NO_MOVE)
    prices_after = market.prices(holdings, snapshot, move)
    values = {}
    for series, holding, before, after in zip(listed, holdings, prices_before, prices_after, strict=True):
        if before is not None and after is not None:
            values[series.pk] = _Value(before * holding.multiplier, after * holding.multiplier)
    return values


def _portfolios(snapshot: Snapshot, move: Move) -> defaultdict[str, _Portfolio]:
    values = _contract_values(snapshot, move)
    portfolios: defaultdict[str, _Portfolio] = defaultdict(_Portfolio)
    for member, account, series_id, quantity, _ in credited(Position.objects.all()):
        portfolio = portfolios[member]
        if series_id in values:
            portfolio.before[Side.of(account)] += quantity * values[series_id].before
            portfolio.after[Side.of(account)] += quantity * values[series_id].after
        else:
            portfolio.left_out += 1
    return portfolios


def _risk_margins() -> defaultdict[str, Counter[str]]:
    """Each member's latest, by side. A futures account's margin is for its futures, and covers none of the options."""
    for_options = RiskMargin.objects.filter(account__in=OTC_ACCOUNTS)
    margins: defaultdict[str, Counter[str]] = defaultdict(Counter)
    latest = dict(for_options.order_by().values_list("member").annotate(Max("date")))
    for margin in for_options.filter(date__in=set(latest.values())):
        if margin.date == latest[margin.member_id]:
            margins[margin.member_id][Side.of(margin.account)] += margin.cents
    return margins


def _cash_by_member() -> defaultdict[str, list[UnsettledCash]]:
    by_member = defaultdict(list)
    for cash in unsettled_cash():
        by_member[cash.member].append(cash)
    return by_member


def _account_on_failure(
    portfolio: _Portfolio,
    risk_margin: Counter[str],
    unsettled: Sequence[UnsettledCash],
    *,
    discount_ppm: int,
    deposit: int,
    house_contribution: int,
) -> LiquidatingAccount:
    """The house holds margin for the value before the move, and sells at a discount to the value after it."""
    margin_held = {}
    proceeds = {}
    nav = 0
    for side in Side:
        margin_held[side] = max(risk_margin[side] - cents(portfolio.before[side]), 0)
        value = cents(portfolio.after[side])
        proceeds[side] = value - abs(value) * discount_ppm // WHOLE
        nav += value
    account = LiquidatingAccount(
        firm_flows=proceeds[Side.FIRM],
        customer_flows=proceeds[Side.CUSTOMER],
        margin=margin_held[Side.FIRM],
        customer_margin=margin_held[Side.CUSTOMER],
        deposit=deposit,
        house_contribution=house_contribution,
        nav=nav,
    )
    for cash in unsettled:
        if cash.marked_cents is not None:
            account = account.with_flow(cash.marked_cents, cash.side)
    return account


def _severity(failure: Failure) -> tuple[int, int]:
    result = failure.reckoning.result
    falls_on_others = result.loss - result.defaulter_margin - result.defaulter_deposit
    return falls_on_others, result.loss


def _check_bounds(move: Move, discount_ppm: int) -> None:
    least_level, most_level = LEVELS
    least_volatility, most_volatility = VOLATILITIES
    if not (least_level <= move.level <= most_level and least_volatility <= move.volatility <= most_volatility):
        raise Invalid("The index moves by −95% to +300%, and the volatility index by −90% to +1,000%.")
    if not 0 <= discount_ppm <= _MOST_DISCOUNT_PPM:
        raise Invalid("The discount is from 0% to 1,000%.")


def failures(snapshot: Snapshot, move: Move, discount_ppm: int, *, actor: Actor) -> list[Failure]:
    """Worst first. Every survivor is taken to win its level, so none pays a Priority Charge."""
    actor.require(Permission.READ_HOUSE)
    _check_bounds(move, discount_ppm)
    portfolios = _portfolios(snapshot, move)
    margins = _risk_margins()
    cash = _cash_by_member()
    policy = Policy.current()
    drawn = Drawn.besides(None)
    members = list(Member.objects.filter(suspended_on=None))
    resources = {
        member.code: drawn.survivor(member.code, member.deposit_cents, policy.assessment_cap_ppm) for member in members
    }

    found = []
    for member in members:
        portfolio = portfolios[member.code]
        account = _account_on_failure(
            portfolio,
            margins[member.code],
            cash[member.code],
            discount_ppm=discount_ppm,
            deposit=resources[member.code].deposit_left,
            house_contribution=max(policy.house_contribution_cents - drawn.house, 0),
        )
        survivors = {code: survivor for code, survivor in resources.items() if code != member.code}
        nav_before = sum(cents(portfolio.before[side]) for side in Side)
        reckoning = Reckoning.of(account, survivors)
        found.append(Failure(member, nav_before, portfolio.left_out, reckoning, cash[member.code]))
    return sorted(found, key=_severity, reverse=True)
