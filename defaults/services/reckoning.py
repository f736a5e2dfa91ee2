"""Loading what a default's waterfall needs. The rules are in `settlement`, and nothing here writes."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction

from auctions.models import Auction, Participant, PrivateSale
from auctions.services.awards import remainder_credits_ppm, won_ppm
from common.errors import Conflict
from contracts.services.liquidation import awaiting_liquidation
from defaults.models import Default, Lot, Payout
from defaults.services import fund
from defaults.services.cases import active_members
from members.models import Side
from settlement.draws import Draw
from settlement.inputs import WaterfallInputs
from settlement.priority import CountedLot, less_what_was_carried
from settlement.restatement import HouseToday, SettledDefault, restate_waterfall
from settlement.snapshot import Reckoning
from settlement.waterfall import LiquidatingAccount


def _drawn_by_others(default: Default) -> Draw:
    """A drill has the whole fund to itself."""
    return Draw() if default.drill else fund.Drawn.besides(default)


def paid_out(default: Default) -> Counter[tuple[str, str]]:
    """What is recorded as paid, by payee and customer ID."""
    paid: Counter[tuple[str, str]] = Counter()
    for payee, customer_id, cents in default.payouts.values_list("payee", "customer_id", "amount_cents"):
        paid[payee, customer_id] += cents
    return paid


def segregated_proceeds(default: Default) -> dict[str, int]:
    """By customer ID. An exercise that cost its owner more than it brought is an ordinary customer flow."""
    net: Counter[str] = Counter()
    for customer_id, cents in default.flows.filter(segregated=True).values_list("customer_id", "amount_cents"):
        net[customer_id] += cents
    paid = paid_out(default)
    proceeds = {owner: max(cents, paid[Payout.Payee.OWNER, owner]) for owner, cents in sorted(net.items())}
    return {owner: cents for owner, cents in proceeds.items() if cents}


def liquidating_account(default: Default) -> LiquidatingAccount:
    drawn = _drawn_by_others(default)
    flows: Counter[str] = Counter()
    for side, amount in default.flows.values_list("side", "amount_cents"):
        flows[side] += amount
    segregated = sum(segregated_proceeds(default).values())
    account = LiquidatingAccount(
        firm_flows=flows[Side.FIRM],
        customer_flows=flows[Side.CUSTOMER] - segregated,
        margin=default.margin_cents,
        customer_margin=default.customer_margin_cents - default.ported_margin_cents,
        deposit=max(default.deposit_cents - drawn.fund[default.member_id], 0),
        other_assets=default.other_assets_cents,
        house_contribution=max(default.house_contribution_cents - drawn.house, 0),
        segregated_proceeds=segregated,
    )
    if not default.closed_version:
        return account
    at_closing = default.settlements.get(version=default.closed_version).reckoning
    paid = paid_out(default)
    return replace(
        account,
        paid_to_estate=max(at_closing.result.returned_to_estate, paid[Payout.Payee.ESTATE, ""]),
        paid_for_customers=max(at_closing.account.customer_balance, paid[Payout.Payee.CUSTOMERS, ""]),
    )


def counted_lots(auctions: Sequence[Auction]) -> dict[int, CountedLot]:
    """What each counts for in the Priority Charge, by its ID."""
    counted = {auction.pk: CountedLot(auction.nav_cents or 0, won_ppm(auction)) for auction in auctions}
    for auction_id, share in carried_shares(auctions).items():
        sale = PrivateSale.objects.get(auction=auction_id)
        of_the_lot = share * Fraction(sale.lot_share)
        counted[auction_id] = less_what_was_carried(counted[auction_id], of_the_lot, remainder_credits_ppm(sale))
    return counted


def carried_shares(auctions: Sequence[Auction]) -> dict[int, Fraction]:
    """By the ID of each lot that was taken out: the share of its remainder that joined one of these."""
    shares: dict[int, Fraction] = {}
    for carried in Lot.objects.filter(auction__in=auctions).values_list("carried", flat=True):
        for source, part in carried.items():
            shares[int(source)] = shares.get(int(source), Fraction(0)) + Fraction(part["share"])
    return shares


def _inputs(default: Default, members: Collection[str], auctions: Sequence[Auction]) -> WaterfallInputs:
    drawn = _drawn_by_others(default)
    levels = dict(Participant.objects.filter(auction__lot__default=default).values_list("member_id", "level_ppm"))
    survivors = {}
    for member, deposit in default.deposits_cents.items():
        if member in members:
            survivor = drawn.survivor(member, deposit, default.assessment_cap_ppm)
            survivors[member] = replace(survivor, level_ppm=levels.get(member, 0))
    return WaterfallInputs(liquidating_account(default), survivors, counted_lots(auctions))


def waterfall_inputs(default: Default) -> WaterfallInputs:
    """As things stand, with every lot that has opened."""
    opened = default.auctions.exclude(opened_at=None).filter(withdrawn_at=None)
    return _inputs(default, active_members(), list(opened))


def currencies_without_a_rate(default: Default) -> list[str]:
    if default.drill or default.withdrawn_at:
        return []
    waiting = awaiting_liquidation().filter(member=default.member_id).values_list("currency", flat=True)
    return sorted(set(waiting) - {"USD", *default.rates})


def require_rates(default: Default, currencies: Collection[str]) -> None:
    if unrated := sorted(set(currencies) - {"USD", *default.rates}):
        raise Conflict(
            f"{default.member_id} settles in {', '.join(unrated)}. Record a rate for each, in dollars a unit.",
            code="rate_needed",
        )


def first_reckoning(default: Default) -> Reckoning:
    if unsold := [auction.name for auction in default.unfinished_auctions]:
        raise Conflict(f"A default cannot be settled while part of an auction is unsold: {', '.join(unsold)}.")
    require_rates(default, currencies_without_a_rate(default))
    return waterfall_inputs(default).reckon()


def next_reckoning(default: Default, amount_cents: int = 0, side: str = Side.FIRM) -> Reckoning:
    """The waterfall as it would be restated today, with one more flow.

    A lot's cash counts at once, and its NAV and awards only when none of it is unsold.
    """
    latest = fund.latest_settlement(default)
    settlements = list(default.settlements.all())
    active = active_members()
    sold = list(default.auctions.exclude(sold_at=None))
    afresh = _inputs(default, active | set(latest.reckoning.survivors), sold).with_flow(amount_cents, side).reckon()
    settled = SettledDefault(
        versions=[settlement.reckoning for settlement in settlements],
        house_contribution=default.house_contribution_cents,
        assessment_cap_ppm=default.assessment_cap_ppm,
        member=default.member_id,
        afresh=afresh,
    )
    today = HouseToday(
        active=active,
        drawn_by_others=_drawn_by_others(default),
        spent_on_own_default={
            settlement.default.member_id: settlement.reckoning.account.deposit
            for settlement in fund.latest_settlements()
        },
        given_back=Draw() if default.drill else fund.given_back_since(settlements[0]),
    )
    account = afresh.account
    return restate_waterfall(settled, today, firm_flows=account.firm_flows, customer_flows=account.customer_flows)
