import pytest

from common.access import SYSTEM, Role, acting_as
from common.errors import Forbidden
from common.policy import set_policy
from contracts.models import Obligation, Position, Series, Trade
from contracts.services import payments
from contracts.services.trades import submit_trades, trades_for
from tests.contracts.book import day
from tests.house import bidder


def assert_judged(trade, reason):
    assert trade.status == ("rejected" if reason else "accepted"), trade.reasons
    if reason:
        (given,) = trade.reasons
        assert reason in given
    else:
        assert not trade.reasons
    assert Position.objects.exists() == Obligation.objects.exists() == (not reason)


@pytest.mark.parametrize(
    ("today", "expiry", "quantity", "reason"),
    [
        ("06-10", "10-09", 500_000, "4 months"),
        ("06-10", "10-10", 500_000, ""),
        ("06-10", "10-10", 499_999, "500,000"),
        ("06-10", "2025-03-10", 499_999, "500,000"),
        ("06-10", "2025-03-10", 500_000, ""),
        ("06-10", "2025-03-11", 100_000, ""),
        ("06-10", "2025-03-11", 99_999, "100,000"),
        ("06-10", "2027-06-09", 99_999, "100,000"),
        ("06-10", "2027-06-10", 1, ""),
        ("06-11", "2029-06-11", 1, ""),
        ("06-11", "2029-06-12", 1, "five years"),
        # From a month's end, to the end of a shorter month.
        ("10-31", "2025-02-27", 500_000, "4 months"),
        ("10-31", "2025-02-28", 500_000, ""),
        ("05-31", "2025-02-28", 499_999, "500,000"),
        ("05-31", "2025-03-03", 100_000, ""),
        ("02-29", "2029-02-28", 1, ""),
        ("02-29", "2029-03-01", 1, "five years"),
        ("2028-02-29", "2031-02-27", 1, "100,000"),
        ("2028-02-29", "2031-02-28", 1, ""),
    ],
)
def test_time_to_run_and_least_size_count_calendar_months_from_submission(book, today, expiry, quantity, reason):
    assert_judged(book.at(today).trade(expiry=expiry, quantity=quantity, trade_date="2020-01-02"), reason)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"buyer": "A market_maker", "seller": "B customer X"}, ""),
        ({"buyer": "A customer X", "seller": "A customer Y"}, ""),
        ({"type": "call", "style": "european", "settlement": "open", "premium": 0}, ""),
        ({"buyer": "Q"}, "not a member"),
        ({"buyer": "N"}, "not approved"),
        ({"seller": "N"}, "not approved"),
        ({"seller": "B futures"}, "not futures"),
        ({"seller": "B customer"}, "customer ID"),
        ({"seller": "C customer X"}, "eligible contract participant"),
        ({"buyer": {"member": "A", "account": "firm", "give_up": "C"}}, "Give-ups"),
        ({"underlying": "NDX"}, "not an index that is enabled"),
        ({"expiry": "2027-12-18"}, "not a business day"),
        ({"expiry": "2027-11-25"}, "not a business day"),
        ({"style": "bermudan"}, "style"),
        ({"settlement": "average"}, "settlement value"),
        ({"type": "straddle"}, "type"),
        ({"strike": 0}, "strike"),
        ({"quantity": 0}, "quantity"),
        ({"quantity": "1.5"}, "whole number"),
        ({"quantity": 10**30}, "quantity"),
        ({"premium": -1}, "premium"),
        ({"trade_date": "06-11"}, "future"),
    ],
)
def test_each_rule_on_parties_and_terms_rejects_by_itself(book, change, reason):
    assert_judged(book.trade(**change), reason)


@pytest.mark.parametrize("sides", ["AZ", "ZA"])
def test_a_suspended_members_new_trades_are_rejected(book, sides):
    book.house.suspend()
    assert_judged(book.trade(*sides), "suspended")


def test_a_rejection_gives_every_reason(book):
    assert len(book.trade("N", "B customer", underlying="NDX", expiry="06-22").reasons) == 6


def test_the_indexes_and_the_minimums_are_policy(book):
    set_policy(otc_indexes="spx, ndx", otc_least_months=0, otc_least_short_dated=10, actor=SYSTEM)
    assert_judged(book.trade(underlying="NDX", expiry="06-11"), "")


@pytest.mark.parametrize(
    ("buyer", "seller", "quantity", "status"),
    [
        ("B", "A", 10, "accepted"),
        ("B", "A", 11, "rejected"),
        ("C", "A", 10, "rejected"),
        ("B", "C", 10, "rejected"),
        ("A", "B", 10, "rejected"),
        ("B market_maker", "A", 10, "rejected"),
    ],
)
def test_only_a_trade_that_closes_on_both_sides_is_exempt_from_the_minimums(book, buyer, seller, quantity, status):
    book.open("otc_index")
    assert book.trade(buyer, seller, expiry="06-21", quantity=quantity).status == status
    assert book.held() == ({} if status == "accepted" else {"A": 10, "B": -10})


def test_the_same_contracts_cannot_be_closed_twice_by_backloading(book):
    book.open("otc_index")
    closing = [book.trade("B", "A", expiry="06-21", premium_date="06-03").status for _ in range(2)]
    assert closing == ["backloaded", "rejected"]


def test_the_same_six_terms_are_one_series_and_any_other_is_another(book):
    first = book.trade().series
    assert book.trade("C", "A", strike="5000.00", quantity=4).series == first
    assert book.held(first.name) == {"A": 6, "B": -10, "C": 4}
    for other in ({"type": "call"}, {"strike": "5000.001"}, {"style": "european"}, {"settlement": "open"}):
        assert book.trade(**other).series != first
    assert Series.objects.count() == 5


@pytest.mark.parametrize(
    ("today", "premium_date", "settles"),
    [
        ("06-10", "06-10", "06-11"),
        ("06-10", "06-13", "06-13"),
        ("06-14", "06-14", "06-17"),
        ("06-10", "06-15", "06-17"),
        ("06-18", "06-18", "06-20"),
        ("06-10", "06-19", "06-20"),
        ("06-10 23:59:59", "06-10", "06-11"),
    ],
)
def test_a_premium_settles_on_its_date_and_the_next_business_day_at_the_earliest(book, today, premium_date, settles):
    book.at(today).trade(premium_date=premium_date)
    assert (book.at("06-28").cash("A"), book.cash("B")) == ({settles: -500_00}, {settles: 500_00})


@pytest.mark.parametrize(("today", "morning"), [("06-11", "06-12"), ("06-14", "06-17"), ("06-18", "06-20")])
def test_a_backloaded_trade_waits_for_the_next_business_morning_and_moves_no_premium(book, today, morning):
    trade = book.at(today).trade(premium_date="06-10")
    assert (trade.status, book.at(f"{morning} 08:59:59").held(trade.series.name)) == ("backloaded", {})
    assert book.at(f"{morning} 09:00").held(trade.series.name) == {"A": 10, "B": -10}
    assert (Trade.objects.get().status, book.at("06-28").cash()) == ("accepted", {})


def test_a_backloaded_trade_waits_until_the_seller_has_paid(book):
    book.trade("B", "C", strike=4000)
    name = book.trade(premium_date="06-07").series.name
    assert book.at("06-12").held(name) == {}
    book.pay("B")
    assert book.held(name) == {"A": 10, "B": -10}


def test_a_backloaded_trade_waits_out_a_closure(book):
    name = book.trade(premium_date="06-07").series.name
    payments.add_closure(day("06-11"), "A storm.", actor=SYSTEM)
    assert (book.at("06-11").held(name), book.at("06-12").held(name)) == ({}, {"A": 10, "B": -10})


@pytest.mark.parametrize("sides", ["AZ", "ZA"])
def test_a_backloaded_trade_is_rejected_if_either_side_is_suspended_first(book, sides):
    book.trade(*sides, premium_date="06-07")
    book.at("06-11 08:00").house.suspend()
    book.at("06-12")
    assert (Trade.objects.get().status, Position.objects.count()) == ("rejected", 0)
    assert book.told("A", "trade.rejected")


def test_in_bulk_each_trade_is_judged_alone_and_a_repeat_never_books_twice(book):
    good = book.ticket()
    bad = book.ticket("N")
    for _ in range(2):
        answers = submit_trades([good, bad, good], actor=SYSTEM)
        assert [trade.status for trade in answers] == ["accepted", "rejected", "accepted"]
    assert (book.held(answers[0].series.name), book.at("06-11").cash()) == ({"A": 10, "B": -10}, {"06-11": -500_00})


@pytest.mark.parametrize("first", ["A", "N"])
def test_an_id_cannot_be_used_again_so_a_rejected_trade_comes_back_only_as_a_new_one(book, first):
    status = book.trade(first, trade_id="T").status
    assert "new ID" in book.trade("C", trade_id="T").reasons[0]
    assert (Trade.objects.get().status, Position.objects.filter(member="C").count()) == (status, 0)


def test_only_a_trade_source_submits_and_only_the_two_members_see_the_trade(book):
    book.trade()
    assert [trades_for(bidder(member)).count() for member in "ABC"] == [1, 1, 0]
    for actor in (bidder("A"), acting_as(Role.OPERATOR, "operator")):
        with pytest.raises(Forbidden):
            submit_trades([book.ticket()], actor=actor)


@pytest.mark.parametrize(
    ("kind", "terms", "currency", "premium"),
    [
        ("fixed_return", {}, "USD", 126_00),
        ("fixed_return", {"multiplier": 10}, "USD", 12_60),
        ("credit", {}, "USD", 126_00),
        ("stock", {"shares": 1000}, "USD", 1260_00),
        ("cross_rate", {}, "JPY", 1260),
    ],
)
def test_a_listed_premium_is_price_by_multiplier_by_contracts(book, kind, terms, currency, premium):
    book.at("06-18").open(kind, {}, **terms)
    book.listed_trade(3, "0.42", "N")
    assert (book.held(), book.at("06-20").cash("B", currency)) == ({"N": 3, "B": -3}, {"06-20": premium})


@pytest.mark.parametrize(("kind", "last", "after"), [("fixed_return", "06-21", "06-22"), ("credit", "06-28", "07-01")])
def test_a_listed_series_trades_up_to_its_last_day(book, kind, last, after):
    book.open(kind)
    assert [book.at(when).listed_trade(1, 1).status for when in (last, after)] == ["accepted", "rejected"]
