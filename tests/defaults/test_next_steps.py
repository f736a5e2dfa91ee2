from datetime import date

import pytest

from defaults.next_steps import Do, LotInHand, Named, Situation, next_steps

SOMETHING = [Named(1, "It")]
TOMORROW = date(2024, 6, 11)


def lot(status):
    return LotInHand(1, "Puts", status, round=None if status == "draft" else Named(2, "Puts, round 1"))


def steps(stage="liquidating", **facts):
    return [step.do for step in next_steps(Situation(stage, **facts))]


def test_what_others_wait_on_comes_first_then_ports_then_sales_then_waiting():
    found = steps(
        proposals=SOMETHING,
        unrated=["JPY"],
        lots_to_link=SOMETHING,
        accepted_ports=SOMETHING,
        offered_ports=SOMETHING,
        lacks_customer_margins=True,
        customers_to_offer=["X"],
        lots=[lot("open"), lot("draft"), lot("closed")],
        contracts_to_sell=9,
        otc_contracts=5,
        offsetting_contracts=2,
    )
    assert found == [
        Do.APPROVE,
        Do.DECIDE_ROUND,
        Do.RECORD_RATE,
        Do.LINK_LOT,
        Do.MAKE_PORT,
        Do.RECORD_CUSTOMER_MARGINS,
        Do.OFFER_PORT,
        Do.RECORD_FINDING,
        Do.OPEN_LOT,
        Do.CANCEL_OFFSETTING,
        Do.TRADE,
        Do.DRAW_LOT,
        Do.WATCH_ROUND,
        Do.AWAIT_RECEIVER,
    ]


@pytest.mark.parametrize(
    "facts",
    [{"lots": [lot("unsold")]}, {"unrated": ["JPY"]}, {"contracts_to_sell": 1}, {"offered_ports": SOMETHING}],
)
def test_settling_is_not_advised_while_anything_is_left_to_close_out(facts):
    assert Do.SETTLE not in steps(**facts)


def test_a_customer_with_only_segregated_longs_holds_nothing_up():
    assert steps(other_customers=["Y"]) == [Do.SETTLE, Do.OFFER_PORT]


def test_a_case_is_closed_only_once_its_cash_is_paid():
    assert steps("settled", cash_coming_on=TOMORROW) == [Do.AWAIT_CASH]
    assert steps("settled", cash_due=True) == [Do.RECORD_PAYMENTS]
    assert steps("provisional", has_amounts_to_settle=True) == [Do.AWAIT_CASH]
    assert steps("settled") == [Do.CLOSE]
    assert steps("closed", has_payouts=True) == [Do.PAY_OUT]
    assert steps("closed") == []


def test_a_drill_need_not_close_out_its_copy_of_the_book():
    assert steps(drill=True, contracts_to_sell=9, customers_to_offer=["X"]) == [Do.SETTLE]


def test_a_member_with_no_book_starts_with_a_portfolio():
    assert steps(has_begun=False) == [Do.LOAD_LOT, Do.SETTLE]


def test_a_withdrawn_case_needs_nothing():
    assert steps("withdrawn", contracts_to_sell=9) == []
