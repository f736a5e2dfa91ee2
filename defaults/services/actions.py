"""The actions that need two officers. Each says what it would do, and then does it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import ClassVar

from auctions.clearing import Clearing, Outcome
from auctions.models import Auction, Round
from auctions.services.awards import clearing_for, downtime_words
from common.access import SYSTEM, Actor, Permission
from common.days import day_words
from common.errors import NotFound
from common.money import WHOLE, cash_words, money_words, percent_words
from common.portfolios import net_asset_value
from defaults.models import Default
from defaults.services import cases, lots, settling
from members.services.firms import get_member
from settlement.waterfall import LAYERS, Waterfall


@dataclass(frozen=True)
class Preview:
    matter: str  # at most one proposal on a matter waits at a time
    title: str
    effects: list[str]
    default: Default | None = None
    figures: object = None  # whatever else must not change between proposal and approval


class Action(ABC):
    """Subclasses are dataclasses of JSON values. `proposal_format` stores them while they wait."""

    proposer: ClassVar[tuple[Permission, ...]] = (Permission.OPERATE,)

    @abstractmethod
    def preview(self) -> Preview: ...

    @abstractmethod
    def perform(self, actor: Actor) -> Default: ...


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
        effects = [
            f"{member} is suspended from {day_words(date.fromisoformat(self.day))}. This cannot be undone.",
            "It can no longer bid or trade, and every member is told.",
            f"Its resources: margin {money_words(self.margin_cents)}, "
            f"fund deposit {money_words(member.deposit_cents)}, "
            f"other assets {money_words(self.other_assets_cents)}, and customer margin "
            f"{money_words(self.customer_margin_cents)}.",
            *_reason(self.reason),
        ]
        return Preview(matter=f"suspend:{member.code}", title=f"Suspend {member}", effects=effects)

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
class OnDefault(Action):
    default_id: int

    @property
    def default(self) -> Default:
        return Default.objects.select_related("member").get(pk=self.default_id)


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
class MarkByHand(Action):
    auction_id: int
    number: int
    mark: str
    reason: str

    @property
    def auction(self) -> Auction:
        auction = Auction.objects.filter(pk=self.auction_id).first()
        if not auction:
            raise NotFound("This lot has been removed.")
        return auction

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
            effects=[effect, *_reason(self.reason)],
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
        effects += _reason(self.reason)
        return Preview(
            matter=f"round:{round.pk}",
            title=f"Decide {round}",
            effects=effects,
            default=round.auction.lot.default,
            figures=[clearing.awards_ppm, amendments.count()],
        )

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
        effects = [*_layers(reckoning.result), "This is posted to the ledger, and each member gets its statement."]
        return Preview(
            matter=f"settle:{default.pk}",
            title=f"Settle: {default}",
            effects=effects,
            default=default,
            figures=reckoning.to_json(),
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
            *_layers(reckoning.result, before=posted.result),
            "The differences are posted to the ledger, and each member gets a new statement.",
        ]
        return Preview(
            matter=f"settle:{default.pk}",
            title=f"Restate: {default}",
            effects=effects,
            default=default,
            figures=reckoning.to_json(),
        )

    def perform(self, actor: Actor) -> Default:
        return settling.restate(self.default, self.amount_cents, self.memo, self.side, actor=actor).default


def _reason(reason: str) -> list[str]:
    return [f"Reason: {reason}"] if reason else []


def _sale_words(round: Round, clearing: Clearing) -> list[str]:
    if clearing.price_cents is None:
        return ["Nothing is sold in this round."]
    cash = sum(round.mechanism.cash(clearing).values())
    return [
        f"{percent_words(clearing.sold_ppm)} of the lot is sold to {', '.join(clearing.awards_ppm)}, at one "
        f"price of {money_words(clearing.price_cents)} for the whole lot.",
        f"{cash_words(cash, 'the winning side')}.",
    ]


def _layers(result: Waterfall, before: Waterfall | None = None) -> list[str]:
    labels = {
        "loss": "The loss",
        **LAYERS,
        "returned_to_estate": "Returned to the estate",
        "returned_for_customers": "Returned for customers",
    }
    now = result.totals()
    was = before.totals() if before else now
    lines = []
    for name, label in labels.items():
        if now[name] != was[name]:
            lines.append(f"{label}: {money_words(now[name])}, from {money_words(was[name])}")
        elif now[name] or name == "loss":
            lines.append(f"{label}: {money_words(now[name])}")
    return lines


# By the name under which `proposal_format` stores each, and the API shows it.
ACTIONS: dict[str, type[Action]] = {
    "suspend": Suspend,
    "substitute_month": SubstituteMonth,
    "mark": MarkByHand,
    "decide": Decide,
    "settle": Settle,
    "restate": Restate,
}
