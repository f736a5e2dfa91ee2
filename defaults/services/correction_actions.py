"""The actions of two officers that put a mistake right."""

from dataclasses import dataclass
from datetime import date

from auctions.participation import obligations
from common.access import Actor, Permission
from common.days import day_words, month_before
from common.money import money_words, percent_words
from defaults.models import Default
from defaults.services import corrections, older_lots, reinstating
from defaults.services.action_base import Action, OnDefault, OnLot, Preview, reason_words, with_restatements

_VOIDS_ROUNDS = "Any round that is not yet decided is void, and its bidders are told."


def _correction(
    action: Action, default: Default, *, matter: str, title: str, effects: list[str], reason: str
) -> Preview:
    corrections.require_reason(reason)
    preview = Preview(matter, title=title, effects=[*effects, *reason_words(reason)], default=default)
    return with_restatements(preview, action)


@dataclass(frozen=True)
class WithdrawSuspension(OnDefault):
    reason: str

    def preview(self) -> Preview:
        default = self.default
        corrections.require_reversible(default)
        effects = [
            f"{default.member} is active again, and every member is told. Its lots and waiting ports are withdrawn.",
            f"The {default.flows.count():,} flows of its liquidating account are reversed. Its premiums and exercises "
            "among them fall due again, on the next business day. Trades that were rejected stay rejected.",
            "It rejoins other defaults as a survivor, and bids from their next round.",
        ]
        title = f"Withdraw the suspension of {default.member}"
        return _correction(
            self, default, matter=f"withdraw:{default.pk}", title=title, effects=effects, reason=self.reason
        )

    def perform(self, actor: Actor) -> Default:
        reinstating.withdraw_suspension(self.default, self.reason, actor=actor)
        return self.default


@dataclass(frozen=True)
class ChangeDate(OnDefault):
    day: str
    reason: str

    def preview(self) -> Preview:
        default = self.default
        day = date.fromisoformat(self.day)
        effects = [f"The default date becomes {day_words(day)}, from {day_words(default.date)}."]
        if default.weights_cents is not None and month_before(day) != month_before(default.date):
            effects.append(f"The levels are frozen again, from {month_before(day):%B %Y}. {_VOIDS_ROUNDS}")
        title = f"Change the date: {default}"
        return _correction(self, default, matter=f"date:{default.pk}", title=title, effects=effects, reason=self.reason)

    def perform(self, actor: Actor) -> Default:
        corrections.change_date(self.default, date.fromisoformat(self.day), self.reason, actor=actor)
        return self.default


@dataclass(frozen=True)
class ChangeResources(OnDefault):
    proposer = (Permission.OPERATE, Permission.FEED)

    margin_cents: int
    customer_margin_cents: int
    other_assets_cents: int
    reason: str

    def preview(self) -> Preview:
        default = self.default
        effects = corrections.resource_changes(
            default,
            margin_cents=self.margin_cents,
            customer_margin_cents=self.customer_margin_cents,
            other_assets_cents=self.other_assets_cents,
        )
        title = f"Change the resources: {default}"
        matter = f"resources:{default.pk}"
        return _correction(self, default, matter=matter, title=title, effects=effects, reason=self.reason)

    def perform(self, actor: Actor) -> Default:
        corrections.change_resources(
            self.default,
            margin_cents=self.margin_cents,
            customer_margin_cents=self.customer_margin_cents,
            other_assets_cents=self.other_assets_cents,
            reason=self.reason,
            actor=actor,
        )
        return self.default


@dataclass(frozen=True)
class FreezeLevels(OnDefault):
    reason: str

    def preview(self) -> Preview:
        default = self.default
        corrections.require_levels_can_change(default)
        was = _levels(default.weights_cents or {})
        now = _levels(corrections.fresh_weights(default))
        effects = [
            f"{member}: a level of {percent_words(now.get(member, 0))}, from {percent_words(was.get(member, 0))}."
            for member in sorted(was.keys() | now.keys())
            if now.get(member) != was.get(member)
        ]
        effects = effects or ["The margins on record give the same levels as before."]
        effects.append(_VOIDS_ROUNDS)
        title = f"Freeze the levels again: {default}"
        return _correction(
            self, default, matter=f"levels:{default.pk}", title=title, effects=effects, reason=self.reason
        )

    def perform(self, actor: Actor) -> Default:
        corrections.freeze_levels_again(self.default, self.reason, actor=actor)
        return self.default


def _levels(weights: dict[str, int]) -> dict[str, int]:
    return {member: obligation.level_ppm for member, obligation in obligations(weights).items()}


@dataclass(frozen=True)
class WithdrawLot(OnLot):
    reason: str

    def preview(self) -> Preview:
        auction = self.auction
        effects = [
            f"{auction.name}, with its NAV of {money_words(auction.nav_cents or 0)}, is withdrawn. It counts for "
            "nothing in the Priority Charge, and its positions are free again.",
            _VOIDS_ROUNDS,
        ]
        title = f"Withdraw {auction.name}"
        matter = f"remainder:{auction.pk}"
        return _correction(self, auction.lot.default, matter=matter, title=title, effects=effects, reason=self.reason)

    def perform(self, actor: Actor) -> Default:
        corrections.withdraw_lot(self.auction, self.reason, actor=actor)
        return self.auction.lot.default


@dataclass(frozen=True)
class LinkLot(OnLot):
    reason: str

    def preview(self) -> Preview:
        auction = self.auction
        default = auction.lot.default
        effects = [older_lots.link_words(auction, older_lots.plan_link(default, auction))]
        title = f"Link {auction.name} to the book"
        return _correction(self, default, matter=f"link:{auction.pk}", title=title, effects=effects, reason=self.reason)

    def perform(self, actor: Actor) -> Default:
        older_lots.link_lot(self.auction, self.reason, actor=actor)
        return self.auction.lot.default
