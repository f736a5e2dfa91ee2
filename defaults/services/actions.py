"""The actions of two officers from suspension to settlement, and the list of all actions."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal

from auctions.clearing import Clearing, Outcome
from auctions.models import Round
from auctions.services.awards import clearing_for, downtime_words
from common.access import SYSTEM, Actor, Permission
from common.days import day_words
from common.money import WHOLE, cash_words, money_words, percent_words
from common.portfolios import net_asset_value
from defaults.models import Default
from defaults.services import cases, closing, correction_actions, exit_actions, lots, settling
from defaults.services.action_base import Action as Action
from defaults.services.action_base import OnDefault as OnDefault
from defaults.services.action_base import OnLot, layer_words, reason_words, with_restatements
from defaults.services.action_base import Preview as Preview
from members.services.firms import get_member


@dataclass(frozen=True)
class Suspend(Action):
    proposer = (Permission.OPERATE, Permission.FEED)

    member: str
    day: str
    margin_cents: int = 0
    customer_margin_cents: int = 0
    other_assets_cents: int = 0
    reason: str = ""

    def preview(self) -> Preview:
        member = get_member(self.member)
        suspended = f"{member} is suspended from {day_words(date.fromisoformat(self.day))}."
        details = [
            "It can no longer bid or trade, and every member is told.",
            f"Its resources: margin {money_words(self.margin_cents)}, "
            f"fund deposit {money_words(member.deposit_cents)}, "
            f"other assets {money_words(self.other_assets_cents)}, and customer margin "
            f"{money_words(self.customer_margin_cents)}.",
            *reason_words(self.reason),
        ]
        return Preview(
            matter=f"suspend:{member.code}",
            title=f"Suspend {member}",
            effects=[f"{suspended} That can be withdrawn only until anything is sold, traded or ported.", *details],
            former_effects=[f"{suspended} This cannot be undone.", *details],
        )

    def perform(self, actor: Actor) -> Default:
        return cases.declare(
            self.member,
            date.fromisoformat(self.day),
            margin_cents=self.margin_cents,
            customer_margin_cents=self.customer_margin_cents,
            other_assets_cents=self.other_assets_cents,
            reason=self.reason,
            actor=actor,
        )


@dataclass(frozen=True)
class SubstituteMonth(OnDefault):
    def preview(self) -> Preview:
        default = self.default
        month = f"{lots.substitute_for(default):%B %Y}"
        effects = [f"Participation levels will come from the margin history of {month}, the latest complete month."]
        return Preview(
            matter=f"month:{default.pk}",
            title=f"Use the margins of {month}: {default}",
            effects=effects,
            default=default,
        )

    def perform(self, actor: Actor) -> Default:
        lots.substitute_month(self.default, actor=actor)
        return self.default


@dataclass(frozen=True)
class MarkByHand(OnLot):
    number: int
    mark: str
    reason: str

    def preview(self) -> Preview:
        auction = self.auction
        holding = replace(lots.position_of(auction, self.number).holding, mark=Decimal(self.mark))
        effect = (
            f"{holding.series or holding.description} is marked at {self.mark}, which values the lot's "
            f"{holding.quantity:,} at {money_words(net_asset_value([holding]))}."
        )
        return Preview(
            matter=f"mark:{auction.pk}:{self.number}",
            title=f"Mark position {self.number:,} of {auction.name}",
            effects=[effect, *reason_words(self.reason)],
            default=auction.lot.default,
        )

    def perform(self, actor: Actor) -> Default:
        lots.mark_by_hand(self.auction, self.number, Decimal(self.mark), self.reason, actor=actor)
        return self.auction.lot.default


@dataclass(frozen=True)
class Decide(Action):
    round_id: int
    outcome: str
    price_cents: int | None = None
    reason: str = ""
    reauction_seconds: int | None = None  # the next round's window; none holds a remainder back

    @property
    def round(self) -> Round:
        return Round.objects.select_related("auction__lot__default").get(pk=self.round_id)

    def preview(self) -> Preview:
        round = self.round
        clearing = clearing_for(round, Outcome(self.outcome), self.price_cents, self.reason, actor=SYSTEM)
        amendments = round.auction.announcements.filter(amends_lot=True)
        effects = downtime_words(round)
        if amendments.filter(at__gte=round.closes_at).exists():
            effects.append("The lot has changed since bidding closed. Winners get what exists now, at their old price.")
        effects += _sale_words(round, clearing)
        if clearing.sold_ppm < WHOLE:
            effects.append(self._remainder_words(WHOLE - clearing.sold_ppm))
        effects += reason_words(self.reason)
        preview = Preview(
            matter=f"round:{round.pk}",
            title=f"Decide {round}",
            effects=effects,
            default=round.auction.lot.default,
            figures=[clearing.awards_ppm, amendments.count()],
        )
        return with_restatements(preview, self) if round.auction.lot.default.settled_at else preview

    def _remainder_words(self, left_ppm: int) -> str:
        if self.reauction_seconds:
            fate = f"auctioned again at once, with {timedelta(seconds=self.reauction_seconds)} (h:mm:ss) to bid"
        else:
            fate = "held back for a later round or a private sale"
        return f"The remaining {percent_words(left_ppm)} is {fate}."

    def perform(self, actor: Actor) -> Default:
        round = self.round
        window = timedelta(seconds=self.reauction_seconds) if self.reauction_seconds else None
        lots.decide(
            round, Outcome(self.outcome), self.price_cents, reason=self.reason, reauction_window=window, actor=actor
        )
        return round.auction.lot.default


@dataclass(frozen=True)
class Settle(OnDefault):
    def preview(self) -> Preview:
        default = self.default
        reckoning = settling.first_reckoning(default)
        posted = [*layer_words(reckoning.result), "This is posted to the ledger, and each member gets its statement."]
        effects = list(posted)
        if reckoning.result.assessments and not default.drill:
            effects.append("Assessments fall due on the next business day.")
        if reasons := closing.why_provisional(default):
            effects.append(f"The settlement is provisional, and what follows will restate it. {' '.join(reasons)}")
        effects.append("A surplus is payable only once two officers close the case.")
        return Preview(
            matter=f"settle:{default.pk}",
            title=f"Settle: {default}",
            effects=effects,
            default=default,
            figures=reckoning.to_json(),
            former_effects=posted,
        )

    def perform(self, actor: Actor) -> Default:
        return settling.settle(self.default, actor=actor).default


@dataclass(frozen=True)
class Restate(OnDefault):
    amount_cents: int
    memo: str
    side: str

    def preview(self) -> Preview:
        default = self.default
        reckoning = settling.next_reckoning(default, self.amount_cents, self.side)
        posted = settling.latest_settlement(default).reckoning
        verb = "receives" if self.amount_cents > 0 else "pays"
        amount = money_words(abs(self.amount_cents))
        effects = [
            f"The {self.side} side of the liquidating account {verb} {amount}: {self.memo}",
            *layer_words(reckoning.result, before=posted.result),
            "The differences are posted to the ledger, and each member gets a new statement.",
        ]
        preview = Preview(
            matter=f"settle:{default.pk}",
            title=f"Restate: {default}",
            effects=effects,
            default=default,
            figures=reckoning.to_json(),
        )
        return with_restatements(preview, self, besides=default)

    def perform(self, actor: Actor) -> Default:
        return settling.restate(self.default, self.amount_cents, self.memo, self.side, actor=actor).default


def _sale_words(round: Round, clearing: Clearing) -> list[str]:
    if clearing.price_cents is None:
        return ["Nothing is sold in this round."]
    cash = sum(round.mechanism.cash(clearing).values())
    return [
        f"{percent_words(clearing.sold_ppm)} of the lot is sold to {', '.join(clearing.awards_ppm)}, at one "
        f"price of {money_words(clearing.price_cents)} for the whole lot.",
        f"{cash_words(cash, 'the winning side')}.",
    ]


# By the name under which `proposal_format` stores each, and the API shows it.
ACTIONS: dict[str, type[Action]] = {
    "suspend": Suspend,
    "substitute_month": SubstituteMonth,
    "mark": MarkByHand,
    "decide": Decide,
    "settle": Settle,
    "restate": Restate,
    "port": exit_actions.MakePort,
    "trade": exit_actions.MakeTrade,
    "cancel_offsetting": exit_actions.CancelOffsetting,
    "private_sale": exit_actions.SellPrivately,
    "take_out": exit_actions.TakeOut,
    "adjust_position": exit_actions.AdjustPosition,
    "rates": exit_actions.RecordRates,
    "close": exit_actions.CloseCase,
    "withdraw_suspension": correction_actions.WithdrawSuspension,
    "change_date": correction_actions.ChangeDate,
    "change_resources": correction_actions.ChangeResources,
    "freeze_levels": correction_actions.FreezeLevels,
    "withdraw_lot": correction_actions.WithdrawLot,
    "link_lot": correction_actions.LinkLot,
}
