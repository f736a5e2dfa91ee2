"""Loading what a default's waterfall needs, posting it, and restating it. The rules are in `settlement`."""

from collections import Counter
from dataclasses import replace

from auctions.models import Participant
from auctions.services.awards import won_ppm
from auctions.services.rounds import bidders
from common import audit, clock
from common.access import Actor
from common.errors import Conflict
from common.models import HOUSE
from common.money import money_text, money_words
from common.notices import notify
from common.writes import write
from contracts.services.liquidation import awaiting_liquidation
from defaults.models import Default, Settlement
from defaults.services.cases import active_members, book_flow, case_path, locked, unsettled
from members.models import Side
from settlement import ledger
from settlement.draws import Draw, replenish
from settlement.inputs import WaterfallInputs
from settlement.postings import Movement, differences, waterfall_movements
from settlement.restatement import HouseToday, SettledDefault, restate_waterfall
from settlement.snapshot import Reckoning
from settlement.waterfall import LiquidatingAccount

Standing = WaterfallInputs  # its released name


class Drawn(Draw):
    """A draw that is loaded from the settlements."""

    @classmethod
    def by(cls, settlement: Settlement) -> "Drawn":
        return cls.of(settlement.reckoning.result)

    @classmethod
    def besides(cls, default: Default | None) -> "Drawn":
        """What the other live defaults have taken, and that has not been replenished."""
        others = Settlement.objects.filter(default__drill=False).exclude(default=default).select_related("default")
        latest = {settlement.default_id: settlement for settlement in others.order_by("default_id", "version")}
        drawn = cls()
        for settlement in latest.values():
            drawn = drawn.plus(cls.by(settlement).less(_repaid(settlement.default)))
        return drawn


def _drawn_by_others(default: Default) -> Draw:
    """A drill has the whole fund to itself."""
    return Draw() if default.drill else Drawn.besides(default)


def _repaid(default: Default) -> Draw:
    return Draw(
        house=default.replenished.get("house", 0),
        fund=Counter(default.replenished.get("fund", {})),
        assessed=Counter(default.replenished.get("assessed", {})),
    )


def _flows_by_side(default: Default) -> Counter[str]:
    totals: Counter[str] = Counter()
    for side, amount in default.flows.values_list("side", "amount_cents"):
        totals[side] += amount
    return totals


def waterfall_inputs(default: Default) -> WaterfallInputs:
    drawn = _drawn_by_others(default)
    flows = _flows_by_side(default)
    account = LiquidatingAccount(
        firm_flows=flows[Side.FIRM],
        customer_flows=flows[Side.CUSTOMER],
        margin=default.margin_cents,
        customer_margin=default.customer_margin_cents,
        deposit=max(default.deposit_cents - drawn.fund[default.member_id], 0),
        other_assets=default.other_assets_cents,
        house_contribution=max(default.house_contribution_cents - drawn.house, 0),
    )

    active = active_members()
    levels = dict(Participant.objects.filter(auction__lot__default=default).values_list("member_id", "level_ppm"))
    survivors = {}
    for member, deposit in default.deposits_cents.items():
        if member in active:
            survivor = drawn.survivor(member, deposit, default.assessment_cap_ppm)
            survivors[member] = replace(survivor, level_ppm=levels.get(member, 0))

    opened = default.auctions.exclude(opened_at=None)
    lots = {auction.pk: (auction.nav_cents or 0, won_ppm(auction)) for auction in opened}
    return WaterfallInputs(account, survivors, lots)


standing_of = waterfall_inputs  # its released name


def currencies_without_a_rate(default: Default) -> list[str]:
    if default.drill:
        return []
    waiting = awaiting_liquidation().filter(member=default.member_id).values_list("currency", flat=True)
    return sorted(set(waiting) - {"USD", *default.rates})


def first_reckoning(default: Default) -> Reckoning:
    if unsold := [auction.name for auction in default.auctions.filter(sold_at=None)]:
        raise Conflict(f"A default cannot be settled while part of an auction is unsold: {', '.join(unsold)}.")
    if unrated := currencies_without_a_rate(default):
        raise Conflict(
            f"{default.member_id} settles in {', '.join(unrated)}. Record a rate for each, in dollars a unit.",
            code="rate_needed",
        )
    return waterfall_inputs(default).reckon()


def latest_settlement(default: Default) -> Settlement:
    settlement = default.settlements.last()
    if not settlement:
        raise Conflict("This default has not been settled.")
    return settlement


def next_reckoning(default: Default, amount_cents: int = 0, side: str = Side.FIRM) -> Reckoning:
    """The waterfall as it would be restated for today's flows, and one more."""
    latest_settlement(default)  # refuses one that has never been settled
    settled = SettledDefault(
        versions=[settlement.reckoning for settlement in default.settlements.all()],
        house_contribution=default.house_contribution_cents,
        assessment_cap_ppm=default.assessment_cap_ppm,
    )
    today = HouseToday(
        active=active_members(),
        drawn_by_others=_drawn_by_others(default),
        spent_on_own_default=_deposits_of_defaulters(),
    )
    flows = _flows_by_side(default)
    flows[side] += amount_cents
    return restate_waterfall(settled, today, firm_flows=flows[Side.FIRM], customer_flows=flows[Side.CUSTOMER])


def _deposits_of_defaulters() -> dict[str, int]:
    first_settlements = Settlement.objects.filter(default__drill=False, version=1).select_related("default")
    return {settlement.default.member_id: settlement.reckoning.account.deposit for settlement in first_settlements}


@write(two_officers=True)
def settle(default: Default, *, actor: Actor) -> Settlement:
    default = unsettled(default, actor)
    default.settled_at = clock.now()
    default.save(update_fields=["settled_at"])
    return _post(default, first_reckoning(default), previous=None, actor=actor)


@write(two_officers=True)
def restate(default: Default, amount_cents: int, memo: str, side: str, *, actor: Actor) -> Settlement:
    """Record a late flow or a recovery, and post the differences that it makes."""
    default = locked(default, actor)
    book_flow(default, amount_cents, memo, side, actor=actor)
    return restate_for_flows(default, actor=actor)


@write(two_officers=True)
def restate_for_flows(default: Default, *, actor: Actor) -> Settlement:
    return _post(default, next_reckoning(default), previous=latest_settlement(default), actor=actor)


def _post(default: Default, reckoning: Reckoning, *, previous: Settlement | None, actor: Actor) -> Settlement:
    if previous:
        verb = "restated"
        version = previous.version + 1
        posted = _movements(default, previous.reckoning)
    else:
        verb = "settled"
        version = 1
        posted = []
    settlement = Settlement.objects.create(
        default=default,
        version=version,
        at=clock.now(),
        settled_by=actor.signature,
        figures=reckoning.to_json(),
    )
    changes = differences(posted, wanted=_movements(default, reckoning))
    ledger.post(default.ledger_book, f"{default.subject}:settlement:{version}", changes, actor=actor)
    audit.record(actor, f"default.{verb}", default.subject, version=version, loss=money_text(reckoning.result.loss))
    _tell(default, reckoning, verb)
    return settlement


def _movements(default: Default, reckoning: Reckoning) -> list[Movement]:
    return list(waterfall_movements(default.member_id, reckoning.account, reckoning.result))


def _tell(default: Default, reckoning: Reckoning, verb: str) -> None:
    kind = f"default.{verb}"
    subject = f"{default}: {verb}"
    notify([HOUSE], kind, subject, f"The loss is {money_words(reckoning.result.loss)}.", path=case_path(default))
    members = set(reckoning.survivors)
    if default.drill:
        # Only the firms that bid for themselves know of it.
        members &= {member for auction in default.auctions for member in bidders(auction)}
    notify(members, kind, subject, "Your firm's statement is ready.", path=f"/statements/{default.pk}/")


@write()
def record_replenishment(default: Default, *, actor: Actor) -> None:
    """What the default has taken so far is made good, so later defaults can draw on it again."""
    default = locked(default, actor)
    if default.drill:
        raise Conflict("A drill takes nothing from the fund.")
    taken = Drawn.by(latest_settlement(default))
    repaid = replenish(taken, repaid_before=_repaid(default), active=active_members())
    replenished = {"fund": dict(repaid.fund), "assessed": dict(repaid.assessed), "house": repaid.house}
    Default.objects.filter(pk=default.pk).update(replenished=replenished)
    audit.record(actor, "default.replenished", default.subject)
