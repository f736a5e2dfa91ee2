"""The filing's six statements about the Priority Charge, and the rest of the order."""

from dataclasses import replace
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from settlement.postings import liquidating_account, waterfall_movements
from settlement.priority import shortfall, won_overall
from settlement.snapshot import Reckoning
from settlement.waterfall import LAYERS, Liquidation, Survivor, allocate_loss

cents = st.integers(0, 10**6)
signed = st.integers(-(10**7), 10**7)
shares = st.integers(0, 10**6)
accounts = st.builds(
    Liquidation, st.integers(-(10**7), 10**5), st.integers(-(10**6), 10**6), cents, cents, cents, cents, cents, signed
)


def survivor(deposit, level=0, won=0):
    return Survivor(deposit, deposit, 2 * deposit, level, Fraction(won))


survivors = st.dictionaries(st.sampled_from("ABCDE"), st.builds(survivor, cents, shares, shares))


@given(accounts, survivors)
def test_no_charge_unless_the_defaulters_own_resources_are_used_up(account, survivors):
    result = allocate_loss(account, survivors)
    own = account.margin + account.deposit + account.other_assets
    assert result.loss > own or not any(charge.total for charge in result.charges.values())


@given(accounts, survivors)
def test_a_member_that_won_its_level_pays_no_priority_charge(account, survivors):
    charges = allocate_loss(account, survivors).charges
    assert not any(charges[code].priority for code, s in survivors.items() if s.won_ppm >= s.level_ppm)
    all_won = {code: replace(s, won_ppm=Fraction(s.level_ppm)) for code, s in survivors.items()}
    assert allocate_loss(account, all_won).priority_charges == 0


@given(accounts, survivors)
def test_a_nav_of_zero_gives_a_ratio_of_zero(account, survivors):
    result = allocate_loss(replace(account, nav=0), survivors)
    assert result.priority_charges == 0
    assert all(charge.shortfall.ratio == 0 for charge in result.charges.values())


@given(st.integers(2, 10**6), signed, st.integers(10**6, 10**7), st.integers(1, 10**6))
def test_the_ratio_rises_with_the_size_of_the_nav_whatever_its_sign(level, nav, more, deposit):
    def ratio(nav):
        return shortfall(level, Fraction(0), nav, deposit).ratio

    assert ratio(nav) == ratio(-nav) < ratio(abs(nav) + more)


@given(accounts, survivors)
def test_the_charge_never_raises_a_members_maximum_exposure(account, survivors):
    for code, charge in allocate_loss(account, survivors).charges.items():
        assert 0 <= charge.priority <= charge.priority + charge.proportionate <= survivors[code].deposit
        assert 0 <= charge.assessment <= 2 * survivors[code].deposit


@given(accounts, survivors)
def test_what_remains_falls_on_all_survivors_those_just_charged_included(account, survivors):
    result = allocate_loss(account, survivors)
    for code, charge in result.charges.items():
        pro_rata = (
            result.proportionate_charges * survivors[code].deposit // (sum(s.deposit for s in survivors.values()) or 1)
        )
        assert charge.proportionate >= min(pro_rata, survivors[code].deposit - charge.priority)


@given(accounts, survivors)
def test_the_layers_add_up_to_the_loss_and_empty_the_liquidating_account(account, survivors):
    result = allocate_loss(account, survivors)
    assert sum(getattr(result, layer) for layer in LAYERS) == max(result.loss, 0)
    for side, flows in (("firm", account.firm_flows), ("customer", account.customer_flows)):
        name = liquidating_account("Z", side)
        movements = list(waterfall_movements("Z", account, result))
        assert flows + sum(m.amount * ((m.target == name) - (m.source == name)) for m in movements) == 0


@given(accounts, survivors)
def test_a_stored_reckoning_reads_back_whole(account, survivors):
    reckoning = Reckoning.of(account, survivors)
    assert Reckoning.from_json(reckoning.to_json()) == reckoning


def test_a_customer_surplus_never_pays_the_firms_loss_but_a_deficit_passes_on():
    surplus = allocate_loss(Liquidation(-100, customer_flows=30, customer_margin=50), {})
    assert (surplus.loss, surplus.customer_margin, surplus.returned_for_customers, surplus.uncovered) == (
        100,
        0,
        80,
        100,
    )
    deficit = allocate_loss(Liquidation(10, customer_flows=-80, customer_margin=50, margin=100), {})
    assert (deficit.loss, deficit.customer_margin, deficit.returned_to_estate) == (20, 50, 80)


def test_a_member_whose_deposit_runs_out_drops_out_and_the_others_share_the_rest():
    members = {"A": survivor(100, level=900_000), "B": survivor(100), "C": survivor(200)}
    charges = allocate_loss(Liquidation(-250, nav=-100), members).charges
    assert [(c.priority, c.proportionate) for c in charges.values()] == [(90, 10), (0, 50), (0, 100)]


def test_a_gap_of_one_part_in_a_million_is_rounding():
    assert shortfall(10, Fraction(9), 10**12, 1).exposure_cents == 0
    assert shortfall(10, Fraction(89, 10), 10**12, 1).exposure_cents == 1_100_000


def test_cutting_a_portfolio_into_lots_creates_no_gap():
    assert won_overall([(-300, Fraction(200_000)), (100, Fraction(600_000))]) == 300_000
