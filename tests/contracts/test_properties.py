"""Random histories of every kind of contract, through the real services."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db.models import Count, Sum
from hypothesis import given, settings
from hypothesis import strategies as st

from common import clock
from common.access import SYSTEM
from common.days import DAY
from common.errors import Refusal
from common.models import Closure
from common.previews import rolled_back
from contracts.models import Obligation, OpenInterest, Payment, Position, Series, Trade
from contracts.services import payments
from contracts.services.series import get_series
from defaults.models import Flow
from defaults.services.book import keep_up, record_rates
from defaults.services.integrity import faults
from tests.contracts.book import PANEL, Book

HELD = {"A": 7, "Z customer X": 5, "B": -3, "Z": -5, "A customer Y": -4}
ENTITIES = {"ACME": 1_00, "BOLT": 2_00, "CORE": 3_00}  # the amount a contract says which has paid
SERIES = {
    "put": ("otc_index", {"expiry": "06-21"}),
    "high": ("fixed_return", {"expiry": "06-18"}),
    "single": ("credit", {"entities": ENTITIES, "last_trading_day": "06-18"}),
    "multiple": ("credit", {"entities": ENTITIES, "last_trading_day": "06-18", "payout": "multiple"}),
    "yen": ("cross_rate", {"units": 7, "strike": "160.123"}),
    "stock": ("stock", {"underlying": "XYZ"}),
}
holders = st.sampled_from(list(HELD))
names = st.sampled_from(list(SERIES))
sizes = st.integers(1, 4)


def later(count):
    return Closure.calendar().add(clock.today(), count)


def suspend(book):
    record_rates(book.house.suspend(), {"EUR": Decimal("1.07"), "JPY": Decimal("0.0063")}, actor=SYSTEM)


def close_out(book, buyer, seller, quantity, backloaded):
    premium_date = clock.today() - DAY if backloaded else clock.today()
    book.trade(buyer, seller, expiry="06-21", quantity=quantity, premium_date=str(premium_date))


def report(book, value, late):
    for underlying, level in (("SPX", 4900), ("XYZ", 0)):
        book.value(level + value, underlying, str(clock.today() - DAY * late))


def move(book, first, second, name):
    payments.move_settlement(later(first), later(second), name and get_series(name), PANEL, actor=SYSTEM)


def doing(act, *arguments):
    return st.tuples(st.just(act), st.tuples(*arguments))


longs = st.sampled_from(["A", "Z customer X"])
acts = st.one_of(
    doing(Book.exercise, sizes, longs, st.sampled_from(["put", "yen", "stock"])),
    doing(Book.exercise, sizes, longs, st.just("yen")),
    doing(Book.listed_trade, sizes, st.just("0.333"), holders, holders, names),
    doing(Book.confirm, st.sampled_from(list(ENTITIES))),
    doing(Book.pay, st.sampled_from("ABZ")),
    doing(close_out, st.sampled_from(["B", "Z"]), longs, sizes, st.booleans()),
    doing(report, st.decimals(1, 150, places=3), st.integers(0, 3)),
    doing(move, sizes, sizes, st.sampled_from([None, "yen"])),
    doing(suspend),
    doing(lambda book, n: payments.add_closure(later(n), "A storm.", actor=SYSTEM), sizes),
    doing(lambda book, n: payments.require_early_debit("A", "JPY", later(n), PANEL, actor=SYSTEM), sizes),
    doing(lambda book, n: book.announce("split", "XYZ", ratio=f"{n}:2", ex_date=str(later(n))), sizes),
)
histories = st.lists(st.tuples(st.sampled_from([0, 1, 5, 24, 24, 72]), acts), min_size=8, max_size=20)


@pytest.fixture
def book(book):
    """Each history starts from here, and is rolled back."""
    book.at("06-10 10:00")
    for name, (kind, terms) in SERIES.items():
        book.open(kind, HELD, name, **terms)
    return book


def play(book, history, *, daily=False):
    book.at("06-10 10:00")
    ending = [(1, (report, (Decimal(50), 0))), (24 * 14, (Book.terms, ("put",)))]
    for hours, (act, arguments) in history + ending:
        for _ in range(hours // 24):
            book.house.wait(DAY)
            if daily:
                keep_up()
        book.house.wait(timedelta(hours=hours % 24))
        if daily:
            keep_up()
        with suppress(Refusal):
            act(book, *arguments)
        assert not Position.objects.values("series").annotate(net=Sum("quantity")).exclude(net=0)
    keep_up()


def totals(rows, *keys):
    sums = rows.order_by().values_list(*keys).annotate(total=Sum("amount"))
    return {row[:-1]: row[-1] for row in sums if row[-1]}


@pytest.mark.slow
@settings(max_examples=25)
@given(histories)
def test_longs_equal_shorts_each_currency_adds_up_to_zero_and_no_entity_pays_twice(book, history):
    with rolled_back():
        play(book, history)
        assert totals(Payment.objects, "day", "currency") == {}
        owed = totals(Obligation.objects, "settles_on", "member", "currency")
        assert totals(Payment.objects, "day", "member", "currency") == owed
        exercises = Obligation.objects.filter(cause="exercise", series__kind="credit")
        for name, most in (("single", 1), ("multiple", 3)):
            paid = exercises.filter(series__name=name).values_list(
                "member", "account", "customer_id", "amount", "quantity"
            )
            times = Counter((*row[:3], row[3] // row[4]) for row in paid)
            assert set(times.values()) <= {1}
            assert len({key[3] for key in times}) <= most
        assert list(faults()) == []


def outcome():
    return [
        sorted(Payment.objects.values_list("day", "member", "account", "currency", "amount", "state")),
        sorted(Position.objects.values_list("series__name", "member", "account", "customer_id", "quantity")),
        sorted(OpenInterest.objects.values_list("day", "member", "weight")),
        list(Series.objects.values_list("description", "closed_on")),
        list(Trade.objects.values_list("status", flat=True)),
        Flow.objects.aggregate(Sum("amount_cents"), Count("id")),
    ]


@pytest.mark.slow
@settings(max_examples=15)
@given(histories)
def test_catching_up_after_missed_days_gives_the_same_result_as_running_daily(book, history):
    outcomes = []
    for daily in (True, False):
        with rolled_back():
            play(book, history, daily=daily)
            outcomes.append(outcome())
    assert outcomes[0] == outcomes[1]
