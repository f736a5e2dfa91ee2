"""The actions of two officers that move a failed member's positions or set their price, and closing its case."""

from dataclasses import dataclass
from decimal import Decimal

from auctions.models import Auction
from common.access import Actor
from common.errors import Conflict
from common.holdings import position_words
from common.money import WHOLE, cash_words, money_words, percent_words
from contracts.assignment import Holder
from contracts.services.book import account_words, adjust_position
from contracts.services.series import get_series
from defaults.models import Default, Port
from defaults.services import book, closing, lots, ports, settling, trades
from defaults.services.action_base import Action, OnDefault, OnLot, Preview, reason_words, with_restatements
from members.models import Side

_MOST_LINES = 20  # of positions, in a proposal


def _some(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"And {len(lines) - _MOST_LINES:,} more."]


def _when_due(default: Default) -> str:
    return "A drill makes nothing due." if default.drill else "It falls due on the next business day."


def _remainder_words(auction: Auction) -> str:
    return f"The remaining {percent_words(auction.unsold_share * WHOLE)} of {auction.name}"


@dataclass(frozen=True)
class MakePort(Action):
    port_id: int

    @property
    def port(self) -> Port:
        return Port.objects.select_related("default__member", "receiver").get(pk=self.port_id)

    def preview(self) -> Preview:
        port = self.port
        plan = ports.accepted_plan(port)
        effects = [
            f"All that {port.customer_id} holds moves to the customer account of {port.receiver}, under the same ID. "
            f"It was accepted by {port.answered_by}.",
            *_some([position_words(held.quantity, held.series) for held in plan.positions]),
            f"{money_words(plan.margin_cents)} of margin goes with it, and leaves the pool.",
        ]
        if plan.margin_cents != plan.reported_cents:
            effects.append(
                f"Its part of the pool is {money_words(plan.reported_cents)}. It owes {money_words(plan.owed_cents)} "
                f"for amounts that stay with the default, and the pool has {money_words(plan.pool_cents)} left."
            )
        preview = Preview(f"port:{port.pk}", title=str(port), effects=effects, default=port.default, figures=plan.rows)
        return with_restatements(preview, self)

    def perform(self, actor: Actor) -> Default:
        return ports.make_port(self.port, actor=actor).default


@dataclass(frozen=True)
class MakeTrade(OnDefault):
    member: str
    series: str
    quantity: int
    cash_cents: int
    side: str = Side.FIRM.value
    customer_id: str = ""
    instruction: str = ""

    @property
    def terms(self) -> trades.TradeTerms:
        return trades.TradeTerms(
            member=self.member.strip().upper(),
            series=self.series,
            quantity=self.quantity,
            cash_cents=self.cash_cents,
            side=self.side,
            customer_id=self.customer_id,
            instruction=self.instruction,
        )

    def preview(self) -> Preview:
        default = self.default
        terms = self.terms
        plan = trades.plan_trade(default, terms)
        effects = [f"{trades.taking_words(terms.member, self.quantity, plan.series)} ({plan.series.terms})."]
        closed = [
            f"That closes {abs(quantity):,} held by {account_words(holder)}."
            for holder, quantity in plan.reduced.items()
        ]
        effects += _some(closed)
        if plan.hedged:
            hedge = position_words(-plan.hedged, plan.series)
            effects.append(f"A hedge joins the firm account of {default.member_id}: {hedge}.")
        effects.append(f"{cash_words(self.cash_cents, terms.member)}, on the {self.side} side. {_when_due(default)}")
        if self.instruction.strip():
            effects.append(f"The long is segregated, so the cash is its owner's. The instruction: {self.instruction}")
        preview = Preview(
            matter=f"trade:{default.pk}:{terms.member}:{plan.series.pk}"[:64],
            title=f"{'Hedge' if plan.hedged else 'Trade'} with {terms.member}: {default}",
            effects=effects,
            default=default,
        )
        return with_restatements(preview, self)

    def perform(self, actor: Actor) -> Default:
        return trades.trade(self.default, self.terms, actor=actor).default


@dataclass(frozen=True)
class CancelOffsetting(OnDefault):
    side: str

    def preview(self) -> Preview:
        default = self.default
        pairs = trades.offsetting_contracts(default, self.side)
        lines = [f"{longs:,} long contracts of {series} cancel as many short ones." for series, longs in pairs.items()]
        return Preview(
            matter=f"cancel:{default.pk}:{self.side}",
            title=f"Cancel offsetting positions on the {self.side} side: {default}",
            effects=[*_some(lines), "No money moves."],
            default=default,
            figures=lines,
        )

    def perform(self, actor: Actor) -> Default:
        trades.cancel_offsetting(self.default, self.side, actor=actor)
        return self.default


@dataclass(frozen=True)
class SellPrivately(OnLot):
    buyer: str
    proceeds_cents: int

    def preview(self) -> Preview:
        auction = self.auction
        effects = [
            f"{_remainder_words(auction)} goes to {self.buyer}.",
            f"{cash_words(self.proceeds_cents, self.buyer)}.",
            "Members whose last sheet met their minimum count as having won their level of this part.",
        ]
        preview = Preview(
            matter=f"remainder:{auction.pk}",
            title=f"Sell the rest of {auction.name} privately",
            effects=effects,
            default=auction.lot.default,
            figures=auction.announcements.filter(amends_lot=True).count(),
        )
        return with_restatements(preview, self)

    def perform(self, actor: Actor) -> Default:
        lots.sell_privately(self.auction, self.buyer, self.proceeds_cents, actor=actor)
        return self.auction.lot.default


@dataclass(frozen=True)
class TakeOut(OnLot):
    def preview(self) -> Preview:
        auction = self.auction
        effects = [
            f"{_remainder_words(auction)} leaves the auction, and can be traded, ported or put in another lot.",
            "For the Priority Charge it counts as a private sale, unless it joins another OTC Options Auction.",
        ]
        preview = Preview(
            matter=f"remainder:{auction.pk}",
            title=f"Take out the rest of {auction.name}",
            effects=effects,
            default=auction.lot.default,
        )
        return with_restatements(preview, self)

    def perform(self, actor: Actor) -> Default:
        lots.take_out(self.auction, actor=actor)
        return self.auction.lot.default


@dataclass(frozen=True)
class AdjustPosition(OnDefault):
    series: str
    source: list[str]  # its account and customer ID
    target: list[str]  # its member, account and customer ID
    quantity: int
    reason: str

    def _holders(self, default: Default) -> tuple[Holder, Holder]:
        account, customer_id = self.source
        member, target_account, target_customer_id = self.target
        return Holder(default.member_id, account, customer_id), Holder(member, target_account, target_customer_id)

    def preview(self) -> Preview:
        default = self.default
        series = get_series(self.series)
        source, target = self._holders(default)
        moved = position_words(self.quantity, series)
        return Preview(
            matter=f"adjust:{default.pk}:{series.pk}",
            title=f"Adjust a position: {default}",
            effects=[
                f"{moved} moves from {account_words(source)} to {account_words(target)}.",
                "No money moves. To give it a price, make a trade instead.",
                *reason_words(self.reason),
            ],
            default=default,
        )

    def perform(self, actor: Actor) -> Default:
        default = self.default
        if default.drill or default.withdrawn_at:
            raise Conflict(f"{default.member_id} is not suspended under this case.")
        source, target = self._holders(default)
        adjust_position(get_series(self.series), source, target, self.quantity, self.reason, actor=actor)
        return default


@dataclass(frozen=True)
class RecordRates(OnDefault):
    rates: dict[str, str]  # dollars a unit

    def preview(self) -> Preview:
        default = self.default
        effects = [
            f"Each {currency.upper()} that the defaulter pays or collects enters its loss as ${rate}."
            for currency, rate in sorted(self.rates.items())
        ]
        effects.append("Amounts that have already entered it stay as they are.")
        preview = Preview(f"rates:{default.pk}", title=f"Record rates: {default}", effects=effects, default=default)
        return with_restatements(preview, self)

    def perform(self, actor: Actor) -> Default:
        book.record_rates(self.default, {code: Decimal(rate) for code, rate in self.rates.items()}, actor=actor)
        return self.default


@dataclass(frozen=True)
class CloseCase(OnDefault):
    def preview(self) -> Preview:
        default = self.default
        closing.require_closable(default)
        settlement = settling.latest_settlement(default)
        reckoning = settlement.reckoning
        effects = [
            "Nothing is open, in a lot or still to settle, segregated longs aside.",
            f"{money_words(reckoning.result.returned_to_estate)} becomes payable to the estate.",
            f"{money_words(max(reckoning.account.customer_balance, 0))} becomes payable for the customers.",
            "What is paid out is no longer a resource. A later loss goes down the waterfall, as a claim on the estate.",
        ]
        return Preview(
            matter=f"settle:{default.pk}",
            title=f"Close: {default}",
            effects=effects,
            default=default,
            figures=settlement.version,
        )

    def perform(self, actor: Actor) -> Default:
        closing.close_case(self.default, actor=actor)
        return self.default
