"""The two laws, held against the model."""

from collections import Counter

from auctions.models import Award
from auctions.models import Position as Row
from common import clock
from contracts.models import Obligation, Payment, Position
from defaults.models import Default
from defaults.services import cases, closing, settling
from members.models import Member
from settlement.ledger import balances
from settlement.models import Transfer
from tests.defaults.machine.model import net_positions, side_of
from tests.defaults.machine.opening import CENTS_A_MINOR_UNIT, HOUSE_CONTRIBUTION
from tests.house import FIRMS, M


def differences(actual, expected):
    return {key: (actual[key], expected[key]) for key in {*actual, *expected} if actual[key] != expected[key]}


def check_laws(model):
    defaults = list(Default.objects.select_related("member"))
    ledger = Counter(balances(Transfer.objects.all()))
    _every_series_balances(model)
    _lots_offer_what_is_set_aside()
    _every_currency_adds_up(model, ledger)
    _deposits_are_drawn_once(model)
    for default in defaults:
        case = model.cases[default.pk]
        _cash_has_fallen_due(default, case)
        _flows_are_counted_once(default, case, ledger)
        if not case.withdrawn:
            _contracts_are_in_one_state(default, case)
            _segregated_proceeds_are_their_owners(default, case)
        if default.settled_at:
            _settlement_is_current(default, case)
            _nothing_is_left_unused(default, model, defaults)


# Contracts


def _every_series_balances(model):
    net = net_positions()
    assert differences(net, model.net) == {}
    by_series = Counter()
    for (name, _, _), quantity in net.items():
        by_series[name] += quantity
    assert not any(by_series.values())


def _lots_offer_what_is_set_aside():
    set_aside = Counter()
    for lot, name, quantity in Position.objects.exclude(lot=0).values_list("lot", "series__name", "quantity"):
        set_aside[lot, name] += quantity
    offered = Counter()
    for lot, name, unsold in Row.objects.exclude(series="").values_list("auction", "series", "unsold"):
        offered[lot, name] += unsold
    # An assignment can undo an offset that the lot holds and does not offer. Its first award frees the rest.
    awarded = set(Award.objects.values_list("round__auction", flat=True))
    for lot, name in set(set_aside) - set(offered):
        if lot not in awarded:
            del set_aside[lot, name]
    assert differences(offered, set_aside) == {}


def _contracts_are_in_one_state(default, case):
    positions = list(Position.objects.filter(member=case.member).select_related("series"))
    under_way = set(default.unfinished_auctions.values_list("id", flat=True))
    assert {position.lot for position in positions} <= {0, *under_way}
    book = cases.book_of(default)
    for side in ("firm", "customer"):
        own = [position for position in positions if side_of(position.account) == side]
        tally = book.tally(side)
        states = [tally.open, tally.in_lots, tally.sold, tally.ported, tally.cancelled, tally.run_off]
        assert min(states) >= 0
        assert sum(states) == case.held[side] + tally.hedged + tally.adjusted
        assert tally.open == sum(abs(position.quantity) for position in own if not position.lot)
        assert tally.in_lots == sum(abs(position.quantity) for position in own if position.lot)
        assert tally.sold + tally.hedged == case.dealt[side]
        if side == "customer":
            assert (tally.hedged, tally.ported, tally.segregated) == (0, case.ported, case.segregated.total())
        if default.closed_at:
            assert tally.open + tally.in_lots == tally.segregated

    free = Counter({(each.series.name, each.customer_id): each.quantity for each in positions if not each.lot})
    assert all(0 <= contracts <= max(free[place], 0) for place, contracts in case.segregated.items())


# Cash


def _every_currency_adds_up(model, ledger):
    between_members = Counter()
    fallen_due = Counter()
    rows = Obligation.objects.values_list("member", "currency", "amount", "settles_on", "case_number")
    for member, currency, amount, day, case_number in rows:
        if not case_number:
            between_members[currency, day] += amount
        if day <= clock.today():
            fallen_due[member, currency] += amount
    assert not any(between_members.values())

    accounted_for = Counter(model.paid)
    rows = Payment.objects.values_list("member", "currency", "outstanding", "handed_over")
    for member, currency, outstanding, handed_over in rows:
        accounted_for[member, currency] += outstanding + (handed_over or 0)
        if member in model.failed:
            assert not outstanding or currency not in model.failed[member].rated
        else:
            assert not handed_over
    assert differences(accounted_for, fallen_due) == {}
    assert not any(ledger["house:clearing", currency] for currency in CENTS_A_MINOR_UNIT)


def _cash_has_fallen_due(default, case):
    due = Counter()
    for member, cents in Obligation.objects.filter(case_number=default.pk).values_list("member", "amount"):
        due[member] += cents
    assert differences(due, case.collects) == {}


def _flows_are_counted_once(default, case, ledger):
    flows = sum(default.flows.values_list("amount_cents", flat=True))
    if case.withdrawn:
        assert flows == 0
        return
    taken_over = Payment.objects.filter(member=case.member, state="liquidated").values_list("currency", "handed_over")
    assert flows == case.flows + sum(amount * CENTS_A_MINOR_UNIT[currency] for currency, amount in taken_over)
    held = [ledger[f"liquidation:{case.member}:{side}", "USD"] for side in ("firm", "customer")]
    if default.settled_at:
        assert held == [0, 0]
    else:
        assert sum(held) == flows


def _segregated_proceeds_are_their_owners(default, case):
    brought = Counter(case.sold_on_instruction)
    settled = Obligation.objects.filter(member=case.member, segregated=True, settles_on__lte=clock.today())
    for owner, currency, amount in settled.values_list("customer_id", "currency", "amount"):
        if currency in case.rated:
            brought[owner] += amount * CENTS_A_MINOR_UNIT[currency]
    payables = closing.payables(default)
    assert all(each.unpaid_cents >= 0 for each in payables)
    assert default.closed_at or all(each.payee == "owner" for each in payables)
    payable = Counter({each.customer_id: each.amount_cents for each in payables if each.payee == "owner"})
    paid = Counter({each.customer_id: each.paid_cents for each in payables if each.payee == "owner"})
    assert differences(payable, brought | paid) == {}

    if default.settled_at and not default.closed_at:
        flows = Counter()
        for side, cents in default.flows.values_list("side", "amount_cents"):
            flows[side] += cents
        pool = default.customer_margin_cents - default.ported_margin_cents + flows["customer"] - payable.total()
        result = default.settlements.last().reckoning.result
        assert result.loss == max(-pool, 0) - flows["firm"]
        assert result.returned_for_customers == max(pool, 0) + payable.total()


# The resources that defaults share


def _deposits_are_drawn_once(model):
    for member in Member.objects.all():
        drawn = sum(case.drawn[member.code] for case in model.settled)
        if member.code in model.failed:
            drawn += model.failed[member.code].own_deposit_taken
        assert member.drawn_cents == drawn, member.code
        assert drawn <= member.deposit_cents, member.code
        assert sum(case.cap_used[member.code] for case in model.settled) <= 2 * member.deposit_cents, member.code


def _settlement_is_current(default, case):
    """Only what is given back restates another default. Other changes to its room wait for its next restatement."""
    posted = default.settlements.last().reckoning.result
    today = settling.next_reckoning(default).result
    assert (posted.loss, posted.returned_for_customers) == (today.loss, today.returned_for_customers)
    if case.has_more_room:
        return
    assert posted.totals() == today.totals()
    if not case.has_less_room:
        assert _amounts_charged(posted) == _amounts_charged(today)


def _amounts_charged(result):
    return {member: (each.priority, each.proportionate, each.assessment) for member, each in result.charges.items()}


def _nothing_is_left_unused(default, model, defaults):
    """A default reaches a layer only once all defaults together have used up the one before."""
    result = default.settlements.last().reckoning.result
    if result.priority_charges or result.proportionate_charges:
        settled = [each.settlements.last().reckoning.result for each in defaults if each.settled_at]
        assert sum(each.house_contribution for each in settled) >= HOUSE_CONTRIBUTION
    for member in model.active:
        deposit = FIRMS[member].deposit * M
        if result.assessments or result.uncovered:
            assert sum(case.charged[member] for case in model.settled) >= deposit, member
        if result.uncovered:
            assert sum(case.assessed[member] for case in model.settled) >= 2 * deposit, member
