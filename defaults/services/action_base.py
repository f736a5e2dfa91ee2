"""What the actions of two officers share: each says what it would do, and then does it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

from auctions.models import Auction
from common.access import SYSTEM, Actor, Permission
from common.errors import NotFound
from common.money import money_words
from common.previews import rolled_back
from defaults.models import Default, Settlement
from settlement.waterfall import LAYERS, Waterfall


@dataclass(frozen=True)
class Preview:
    matter: str  # at most one proposal on a matter waits at a time
    title: str
    effects: list[str]
    default: Default | None = None
    figures: object = None  # whatever else must not change between proposal and approval
    former_effects: list[str] | None = None  # as the first release worded them, so that its proposals still stand


class Action(ABC):
    """Subclasses are dataclasses of JSON values. `proposal_format` stores them while they wait."""

    proposer: ClassVar[tuple[Permission, ...]] = (Permission.OPERATE,)

    @abstractmethod
    def preview(self) -> Preview: ...

    @abstractmethod
    def perform(self, actor: Actor) -> Default: ...


@dataclass(frozen=True)
class OnDefault(Action):
    default_id: int

    @property
    def default(self) -> Default:
        return Default.objects.select_related("member").get(pk=self.default_id)


@dataclass(frozen=True)
class OnLot(Action):
    auction_id: int

    @property
    def auction(self) -> Auction:
        auction = Auction.objects.filter(pk=self.auction_id).first()
        if not auction:
            raise NotFound("This lot has been removed.")
        return auction


def reason_words(reason: str) -> list[str]:
    return [f"Reason: {reason}"] if reason else []


def layer_words(result: Waterfall, before: Waterfall | None = None) -> list[str]:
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


def with_restatements(preview: Preview, action: Action, *, besides: Default | None = None) -> Preview:
    """Adds what the action would restate, which is found by trying it."""
    last_id = Settlement.objects.order_by("id").values_list("id", flat=True).last()
    if not last_id:
        return preview
    with rolled_back():
        action.perform(SYSTEM)
        posted = Settlement.objects.filter(id__gt=last_id).exclude(default=besides).select_related("default__member")
        latest = {settlement.default: settlement.reckoning for settlement in posted.order_by("id")}
    if not latest:
        return preview
    effects = list(preview.effects)
    for default, reckoning in latest.items():
        before = default.settlements.latest("version").reckoning
        effects.append(f"{default} is restated, and only the differences fall due.")
        effects += layer_words(reckoning.result, before=before.result)
    figures = [preview.figures, *(reckoning.to_json() for reckoning in latest.values())]
    return replace(preview, effects=effects, figures=figures)
