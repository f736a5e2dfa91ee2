"""Unless a test says otherwise, trading ends on Friday 28 June. With 4 July closed, expiry is on Friday the 5th."""

from datetime import time

import pytest

from common.access import SYSTEM
from common.errors import Conflict, NotFound
from common.policy import set_policy
from contracts.services import payments
from contracts.services.requirements import exposures
from contracts.services.series import adjust_entities, get_series
from tests.contracts.book import day
from tests.house import everything_stored


@pytest.mark.parametrize(("last", "expiry"), [("06-10", "06-14"), ("06-11", "06-17"), ("06-14", "06-21")])
def test_scheduled_expiry_is_four_business_days_after_trading_ends(book, last, expiry):
    book.open("credit", last_trading_day=last)
    assert book.terms().expiry == day(expiry)
    assert (book.at("06-24").held(), book.cash()) == ({}, {})


@pytest.mark.parametrize(
    ("received", "exercised", "expiry", "settles"),
    [
        ("06-10 14:59:59", "06-10", "06-12", "06-13"),
        ("06-10 15:00", "06-11", "06-13", "06-14"),
        ("06-13 10:00", "06-13", "06-17", "06-18"),
        ("06-14 15:00", "06-17", "06-20", "06-21"),
        ("06-15 10:00", "06-17", "06-20", "06-21"),
        ("06-18 15:00", "06-20", "06-24", "06-25"),
        ("06-19 10:00", "06-20", "06-24", "06-25"),
        ("06-27 14:59:59", "06-27", "07-01", "07-02"),
        ("06-27 15:00", "07-05", "07-05", "07-08"),
        ("07-01 10:00", "07-05", "07-05", "07-08"),
        ("07-05 22:58:59", "07-05", "07-05", "07-08"),
    ],
)
def test_a_confirmations_arrival_sets_its_exercise_expiry_and_settlement(book, received, exercised, expiry, settles):
    book.open("credit")
    book.at(received).confirm("ACME")
    assert book.at("07-12").cash() == {settles: 10_000_00}
    assert (book.exercised_on(), book.terms().expiry, book.held()) == ([exercised], day(expiry), {})


@pytest.mark.parametrize(
    ("last", "received", "exercised"),
    [("06-17", "06-14 14:59", "06-14"), ("06-17", "06-15", "06-24"), ("06-20", "06-18 15:00", "06-26")],
)
def test_the_last_deadline_is_one_business_day_before_trading_ends(book, last, received, exercised):
    book.open("credit", last_trading_day=last)
    book.at(received).confirm("ACME")
    assert book.at("07-12").exercised_on() == [exercised]


def test_the_deadline_is_policy(book):
    set_policy(credit_deadline=time(11), actor=SYSTEM)
    book.open("credit")
    book.at("06-10 11:00").confirm("ACME")
    assert book.at("07-12").exercised_on() == ["06-11"]


@pytest.mark.parametrize(
    ("when", "entity", "refusal"),
    [("07-05 22:59", "ACME", Conflict), ("07-09", "ACME", Conflict), ("06-11", "WHO", NotFound)],
)
def test_a_confirmation_after_expiry_or_of_a_stranger_counts_for_nothing(book, when, entity, refusal):
    book.open("credit")
    book.at(when)
    before = everything_stored()
    with pytest.raises(refusal):
        book.confirm(entity)
    assert everything_stored() == before


def test_a_closure_moves_the_scheduled_expiry(book):
    book.open("credit")
    payments.add_closure(day("07-02"), "A storm.", actor=SYSTEM)
    assert book.terms().expiry == day("07-08")
    book.at("07-08 22:58").confirm("ACME")
    assert book.at("07-12").cash() == {"07-09": 10_000_00}


def test_a_closure_moves_an_exercise_that_has_not_yet_happened(book):
    book.open("credit")
    book.at("06-10 16:00").confirm("ACME")
    payments.add_closure(day("06-11"), "A storm.", actor=SYSTEM)
    assert (book.at("07-12").cash(), book.exercised_on()) == ({"06-17": 10_000_00}, ["06-12"])
    assert book.terms().expiry == day("06-14")


@pytest.mark.parametrize("later", ["06-10 13:00", "06-11", "06-20"])
def test_a_single_payout_basket_pays_for_the_first_entity_only(book, later):
    book.open("credit")
    book.confirm("ACME")
    assert not book.at(later).confirm("ACME").acted
    with pytest.raises(Conflict):
        book.confirm("BOLT")
    assert book.at("07-12").cash() == {"06-13": 10_000_00}


def test_a_multiple_payout_basket_pays_once_for_each_entity_and_expires_with_the_last(book):
    book.open("credit", payout="multiple")
    book.confirm("BOLT")
    assert not book.at("06-12").confirm("BOLT").acted
    assert (book.terms().expiry, book.held()) == (day("07-05"), {"A": 10, "B": -10})
    book.at("06-17").confirm("ACME")
    assert book.at("07-12").cash() == {"06-13": 25_000_00, "06-21": 10_000_00}
    assert (book.terms().expiry, book.held()) == (day("06-17"), {})


def test_an_option_on_one_name_is_single_payout_whatever_it_is_called(book):
    book.open("credit", payout="multiple", entities={"ACME": 1000_00})
    book.confirm("ACME")
    assert book.terms().expiry == day("06-12")


def margins():
    return {(e.member, e.account): e.amount for e in exposures() if "margin" in e.what}


def test_margin_on_a_short_is_the_largest_payout_or_a_share_of_all_that_remain(book):
    set_policy(basket_margin_ppm=400_000, actor=SYSTEM)
    book.open("credit", {"A": 2, "B": -2}, entities={"CORE": 1000_00, "DYNE": 2500_00})
    book.open("credit", {"A": 2, "C": -2}, "multiple", payout="multiple")
    assert margins() == {("B", "firm"): 5000_00, ("C", "firm"): 2800_00}
    book.confirm("BOLT")
    book.at("06-11")
    assert margins() == {("B", "firm"): 5000_00, ("C", "firm"): 800_00}


@pytest.mark.parametrize(
    ("long", "short", "terms", "contracts"),
    [
        ("B", "B", {}, 6),
        ("B market_maker", "B", {}, 10),
        ("B customer X", "B customer X", {}, 10),
        ("B", "B", {"entities": {"CORE": 2500_00}}, 10),
    ],
)
def test_only_unsegregated_longs_of_the_same_class_and_account_offset_a_short(book, long, short, terms, contracts):
    book.open("credit", {"A": 10, short: -10})
    book.open("credit", {long: 4, "C": -4}, "later", last_trading_day="09-20", **terms)
    assert [cents for (member, _), cents in margins().items() if member in "AB"] == [contracts * 2500_00]


def test_a_succession_is_applied_as_the_exchange_reports_it(book):
    series = book.open("credit", payout="multiple")
    book.confirm("BOLT")
    adjust_entities(series, {"EAST": 600_00, "WEST": 400_00}, "ACME has split.", actor=SYSTEM)
    book.at("06-11").confirm("WEST")
    with pytest.raises(NotFound):
        book.confirm("ACME")
    with pytest.raises(Conflict):
        adjust_entities(series, {"BOLT": 1_00}, "It would pay twice.", actor=SYSTEM)
    assert book.at("07-12").cash() == {"06-13": 25_000_00, "06-14": 4000_00}


def test_an_option_whose_every_entity_is_redeemed_expires_unpaid(book):
    adjust_entities(book.open("credit"), {}, "Redeemed.", actor=SYSTEM)
    payments.add_closure(day("06-12"), "A storm.", actor=SYSTEM)
    assert (book.at("06-11").held(), book.cash(), get_series("S").closed_on) == ({}, {}, day("06-10"))
