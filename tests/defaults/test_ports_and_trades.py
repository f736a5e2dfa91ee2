"""Ports, trades and hedges, and customers' segregated longs."""

from decimal import Decimal

import pytest

from closeout.scenarios.playing import FIRST, agree
from common.access import SYSTEM
from common.errors import Conflict, Invalid, NotFound
from contracts.models import Payment, Position
from contracts.services.book import adjust_position, segregated
from contracts.services.payments import record_part
from contracts.services.series import get_series
from defaults.services import cases, closing, ports
from defaults.services.book import record_rates
from defaults.services.exit_actions import MakePort
from defaults.services.reckoning import segregated_proceeds
from members.models import Customer
from tests.contracts.book import TERMS, holder
from tests.defaults.liquidating import accepted_port, assert_both_laws_hold, contents, draw, due, flows, port, trade
from tests.house import M, bidder


def with_customers(book, **parts):
    """Z has $15m of customer margin. `parts` are in millions."""
    default = book.house.suspend(customer_margin_cents=15 * M)
    ports.record_customer_margins(default, {name: part * M for name, part in parts.items()}, actor=FIRST)
    return default


# Ports


def test_a_port_moves_all_of_a_customer_with_its_margin_and_registers_it(book):
    book.open("otc_index", {"Z customer X": -100, "Z customer Y": -5, "A": 105})
    book.open("stock", {"Z customer X": 7, "A": -7}, "listed")
    default = with_customers(book, X=14)
    assert port(default, "X", "C").margin_cents == 14 * M
    assert book.held() == {"C customer X": -100, "Z customer Y": -5, "A": 105}
    assert book.held("listed") == {"C customer X": 7, "A": -7}
    assert Customer.objects.filter(member="C", name="X").exists()
    assert book.house.settle(default).returned_for_customers == 1 * M
    assert_both_laws_hold()


def test_nothing_moves_until_the_receiver_itself_has_accepted(book):
    book.open("otc_index", {"Z customer X": -100, "A": 100})
    offered = ports.offer_port(with_customers(book), "X", "B", actor=FIRST)
    with pytest.raises(NotFound):
        ports.answer_port(offered, accept=True, actor=bidder("A"))
    with pytest.raises(Conflict, match="once the receiver has accepted"):
        agree(MakePort(offered.pk))
    ports.answer_port(offered, accept=False, actor=bidder("B"))
    with pytest.raises(Conflict, match="declined"):
        agree(MakePort(offered.pk))
    assert book.held() == {"Z customer X": -100, "A": 100}


def test_otc_options_go_only_to_an_approved_member_and_other_kinds_to_any(book):
    book.open("otc_index", {"Z customer X": -100, "Z": -5, "A": 105})
    book.open("stock", {"Z customer Y": -7, "A": 7}, "listed")
    default = with_customers(book)
    with pytest.raises(Invalid, match="not approved"):
        port(default, "X", "N")
    with pytest.raises(Invalid, match="not approved"):
        trade(default, "N", -5, -M)
    port(default, "Y", "N")
    assert book.held("listed") == {"N customer Y": -7, "A": 7}


def test_a_customer_with_positions_in_a_lot_cannot_be_ported(book):
    book.open("otc_index", {"Z customer X": -100, "A": 100})
    default = with_customers(book)
    accepted = accepted_port(default)
    draw(default, side="customer")
    with pytest.raises(Conflict, match="in a lot"):
        agree(MakePort(accepted.pk))


@pytest.mark.parametrize("day", ["06-10", "06-11"], ids=["still to settle", "missed"])
def test_the_margin_that_goes_is_less_by_what_the_customer_owes(book, day):
    book.trade("Z customer X", "A", premium=4 * M)
    book.at(day)
    default = with_customers(book, X=14)
    assert port(default).margin_cents == 10 * M
    book.at("06-12")
    result = book.house.settle(default)
    assert (result.loss, result.returned_for_customers) == (0, 1 * M)


def test_a_premium_that_was_paid_before_the_suspension_is_not_owed(book):
    book.trade("Z customer X", "A", premium=4 * M)
    book.at("06-11").pay("Z")
    assert port(with_customers(book, X=14)).margin_cents == 14 * M


def test_the_margin_that_goes_is_never_more_than_the_pool_has_left(book):
    book.open("otc_index", {"Z customer X": -100, "Z customer Y": -5, "A": 105})
    default = with_customers(book, X=14)
    accepted = accepted_port(default)
    trade(default, "A", -5, -6 * M, side="customer", customer_id="Y")
    with pytest.raises(Conflict, match=r"only \$9,000,000"):
        agree(MakePort(accepted.pk))
    ports.withdraw_port(accepted, actor=FIRST)
    assert port(default).margin_cents == 9 * M


def test_customers_parts_cannot_be_more_than_the_customer_margin(book):
    with pytest.raises(Invalid, match="more than the customer margin"):
        with_customers(book, X=14, Y=2)


def test_an_exercise_notice_follows_its_ported_customer(book):
    book.open("otc_index", {"Z customer X": 10, "A": -10})
    book.exercise(10, "Z customer X")
    port(with_customers(book))
    book.value(4900)
    assert book.at("06-11").cash("B") == {"06-11": 1000_00}


# Trades


@pytest.mark.parametrize("kind", TERMS)
def test_every_kind_of_contract_can_be_traded_at_a_price(book, kind):
    book.open(kind, {"Z": -10, "A": 10})
    default = book.house.suspend()
    trade(default, "B", -10, -3 * M)
    assert (book.held(), flows(default), due("trade")) == ({"A": 10, "B": -10}, [("firm", -3 * M)], {"B": 3 * M})
    assert book.at("06-11").cash("B") == {"06-11": 3 * M}
    assert_both_laws_hold()


def test_a_trade_beyond_the_position_is_a_hedge_that_can_join_a_lot(book):
    book.open("otc_index", {"Z market_maker": -10, "A": 10})
    default = book.house.suspend()
    trade(default, "B", -25, -3 * M)
    tally = cases.book_of(default).tally("firm")
    assert (book.held(), tally.sold, tally.hedged) == ({"A": 10, "B": -25, "Z": 15}, 10, 15)
    assert contents(draw(default)) == [("S", 15)]


@pytest.mark.parametrize("quantity", [-11, 1])
def test_the_customer_side_can_only_be_reduced(book, quantity):
    book.open("otc_index", {"Z customer X": -10, "Z customer Y": -50, "A": 60})
    with pytest.raises(Invalid, match="only be reduced"):
        trade(book.house.suspend(), "B", quantity, 0, side="customer", customer_id="X")


@pytest.mark.parametrize("member", ["Z", "D", "NOBODY"])
def test_the_other_side_of_a_trade_is_an_active_member(book, member):
    book.open("stock", {"Z": -10, "A": 10})
    book.house.suspend("D")
    with pytest.raises(Invalid):
        trade(book.house.suspend(), member, -10, 0)


# Segregated longs


@pytest.mark.parametrize("owed", [100, 300], ids=["netting to nothing", "more"])
def test_what_a_segregated_long_pays_meets_no_other_customers_debt(book, owed):
    book.open("otc_index", {"Z customer X": 100, "Z customer Y": -owed, "A": owed - 100})
    default = book.house.suspend()
    book.at("06-21").value(4900)
    book.at("06-24")
    result = book.house.settle(default)
    assert (result.loss, result.returned_for_customers) == (owed * 100_00, 10_000_00)
    assert_both_laws_hold()


def test_it_is_payable_to_its_owner_as_it_arises(book):
    book.open("credit", {"Z customer X": 3, "A": -3})
    default = book.house.suspend()
    book.confirm("ACME")
    book.at("06-13")
    assert closing.record_payout(default, "owner", "X", actor=FIRST).amount_cents == 3_000_00
    with pytest.raises(Invalid, match="Nothing is payable"):
        closing.record_payout(default, "owner", "X", actor=FIRST)


def test_which_longs_are_segregated_is_fixed_at_the_suspension(book):
    book.open("otc_index", {"Z customer X": 100, "A": -100})
    book.open("otc_index", {"Z customer X": -40, "A": 40}, "short", strike=4000)
    default = book.house.suspend()
    trade(default, "A", -40, 0, series="short", side="customer")
    assert list(segregated(Position.objects.filter(member="Z")).values()) == [60]
    book.at("06-21").value(4900)
    book.at("06-24")
    assert (segregated_proceeds(default), flows(default)[1:]) == (
        {"X": 6_000_00},
        [("customer", 4_000_00), ("customer", 6_000_00)],
    )


def test_a_split_multiplies_the_segregated_part_too(book):
    book.open("stock", {"Z customer X": 10, "A": -10})
    default = book.house.suspend()
    book.announce("split", "QRS", ratio="2:1", ex_date="06-11")
    book.at("06-11")
    assert cases.book_of(default).tally("customer").segregated == 20
    assert_both_laws_hold()


def test_a_segregated_cross_rate_exercise_is_its_owners_net_of_both_currencies(book):
    book.open("cross_rate", {"Z customer X": 5, "A": -5})
    default = book.house.suspend()
    book.exercise(5, "Z customer X")
    record_rates(default, {"EUR": Decimal("1.10"), "JPY": Decimal("0.00625")}, actor=FIRST)
    book.at("06-14")
    assert segregated_proceeds(default) == {"X": 500_00}


def test_a_segregated_long_is_sold_only_on_its_owners_instruction(book):
    book.open("otc_index", {"Z customer X": 100, "A": -100})
    default = book.house.suspend()
    with pytest.raises(Invalid, match="owner's instruction"):
        trade(default, "B", 100, 2 * M, side="customer", customer_id="X")
    with pytest.raises(Conflict, match="segregated"):
        adjust_position(get_series("S"), holder("Z customer X"), holder("Z"), 1, "A slip.", actor=SYSTEM)
    trade(default, "B", 100, 2 * M, side="customer", customer_id="X", instruction="Its letter of 10 June.")
    cases.record_flow(default, -5 * M, "Other customers' debts", "customer", actor=FIRST)
    result = book.house.settle(default)
    assert (result.loss, result.returned_for_customers) == (5 * M, 2 * M)


def test_what_is_left_of_a_part_paid_customer_payment_stays_on_the_customer_side(book):
    book.trade("Z customer X", "A", premium=4 * M)
    book.at("06-11")
    payment = Payment.objects.get(member="Z")
    record_part(payment, 3 * M, actor=FIRST)
    default = with_customers(book, X=14)
    assert (flows(default), port(default).margin_cents) == ([("customer", -1 * M)], 13 * M)
