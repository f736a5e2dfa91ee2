"""Mistakes, as two officers' programs put them right."""

import pytest

from auctions.models import Auction
from defaults.models import Lot
from defaults.services.cases import book_of
from tests.defaults.programs import book as book
from tests.defaults.programs import officers as officers
from tests.house import DAILY_MARGINS, M

REASON = {"reason": "It was a mistake."}


def test_a_withdrawn_suspension_has_its_own_stage_and_no_new_status(officers):
    case = officers.suspend()
    officers.agree(f"{case}corrections/suspension/", REASON)
    default = officers.one.read(case)
    assert (default["status"], default["stage"]) == ("open", "withdrawn")
    assert default["withdrawn_at"]
    assert officers.one.send(f"{case}settlement/", expect=409)["code"] == "withdrawn"


def test_each_correction_is_listed_with_its_reason(book, officers):
    case = officers.suspend()
    auction, round = officers.open_lot(case)
    officers.agree(f"{case}corrections/date/", REASON | {"date": "2024-06-07"})
    officers.agree(f"{case}corrections/resources/", REASON | {"margin": "375000000"})
    book.house.load_margins(DAILY_MARGINS | {"A": 600 * M})
    officers.agree(f"{case}corrections/levels/", REASON)
    assert officers.one.read(round)["voided"] is True
    assert officers.rows(f"{auction}participants/", "member", "level")[0] == ("A", "50.0000")
    officers.agree(f"{auction}withdrawal/", REASON)

    assert officers.rows("defaults/", "date", "margin") == [("2024-06-07", "375000000.00")]
    assert officers.rows("auctions/", "status", "ending") == [("unsold", "withdrawn")]
    assert officers.rows(f"{case}corrections/", "kind") == [("date",), ("resources",), ("levels",), ("lot",)]
    assert set(officers.rows(f"{case}corrections/", "reason")) == {("It was a mistake.",)}


def test_an_older_lot_is_linked_to_the_book(officers):
    case = officers.suspend()
    auction, _ = officers.open_lot(case)
    assert "no need of linking" in officers.one.send(f"{auction}link/", REASON, expect=409)["message"]

    # As the upgrade leaves a lot that the first release loaded.
    lot = Lot.objects.get()
    book_of(lot.default).put_back(lot.auction_id)
    Auction.objects.get().positions.update(series="")
    Lot.objects.update(awaits_linking=True, seen_change=None)

    officers.agree(f"{auction}link/", REASON)
    assert officers.rows(f"{case}positions/?state=in_lot", "series", "quantity") == [("PUT", -100)]


@pytest.mark.parametrize("body", [{}, {"reason": " "}])
def test_a_correction_needs_a_reason(officers, body):
    case = officers.suspend()
    refusal = officers.one.send(f"{case}corrections/resources/", body | {"margin": "1"}, expect=400)
    assert refusal["problems"][0]["field"] == "reason"


def test_a_trade_makes_it_too_late_to_withdraw_the_suspension(officers):
    case = officers.suspend()
    officers.agree(f"{case}trades/", {"member": "N", "series": "QRS", "quantity": 1, "cash": "100"})
    assert officers.one.send(f"{case}corrections/suspension/", REASON, expect=409)["code"] == "too_late"
