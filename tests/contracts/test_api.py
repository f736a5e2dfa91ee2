import pytest

from tests.contracts.test_fpml import DOCUMENT

DECISION = {"decided_by": "The panel", "reason": "It is fair to both sides."}
A, B = ({"member": code, "account": "firm"} for code in "AB")
OTC = {"underlying": "SPX", "type": "put", "strike": "5000", "expiry": "2027-12-17", "style": "american"}
TRADE = OTC | {"settlement": "close", "quantity": 10, "premium": "500.00", "premium_date": "2024-06-11"}
TRADE |= {"trade_id": "T", "buyer": A, "seller": B}


@pytest.fixture
def api(book):
    return book.house.api("administrator")


def rows(api, path, *keys):
    return [tuple(row[key] for key in keys) for row in api.read(path)["results"]]


def traded(api, **terms):
    """A buys 10 from B, for nothing. Returns the series' ID."""
    api.send("series/", {"series": [{"series": "S", **terms}]})
    trade = {"trade_id": "L", "buyer": A, "seller": B, "series": "S", "quantity": 10, "price": "0"}
    assert api.send("trades/listed/", {"trades": [trade]})["trades"][0]["status"] == "accepted"
    return rows(api, "series/?name=S", "id")[0][0]


def test_an_otc_option_goes_from_trade_through_exercise_to_payment(book, api):
    bad = TRADE | {"trade_id": "U", "underlying": "NDX", "seller": {"member": "N", "account": "firm"}}
    good, bad, again = api.send("trades/", {"trades": [TRADE, bad, TRADE]})["trades"]
    assert (good["status"], bad["status"], len(bad["reasons"]), again) == ("accepted", "rejected", 2, good)
    own = book.house.api("bidder", "A")
    other = book.house.api("bidder", "C")
    own.send("exercises/", A | {"series": good["series"], "quantity": 4}, expect=201)
    other.send("exercises/", A | {"series": good["series"], "quantity": 4}, expect=403)
    own.send("exercises/", A | {"series": good["series"], "quantity": 7}, expect=409)
    api.send("values/", {"underlying": "SPX", "value": "4900"})
    book.at("06-11")
    assert rows(own, "obligations/", "cause", "amount") == [("premium", "-500.00"), ("exercise", "400.00")]
    assert (rows(own, "positions/", "quantity"), rows(own, "exercises/", "state")) == ([(6,)], [("done",)])
    api.send("payments/paid/", {"payments": [pk for (pk,) in rows(api, "payments/", "id")]})
    assert rows(own, "payments/", "amount", "state") == [("-100.00", "paid")]
    for path in ("series", "trades", "positions", "exercises", "obligations", "payments", "exposures"):
        assert rows(other, f"{path}/") == [], path


def test_fpml_is_posted_as_it_is(api):
    answers = [api.post("/api/v1/trades/fpml/", text, "application/xml") for text in (DOCUMENT, DOCUMENT[:-9])]
    assert (answers[0].json()["trades"][0]["status"], answers[1].status_code) == ("accepted", 400)


def test_an_opening_book_is_loaded_adjusted_and_counted_for_the_fund(book, api):
    api.send("series/", {"series": [OTC | {"series": "S", "kind": "otc_index"}]})
    api.send("positions/", {"positions": [A | {"series": "S", "quantity": 100}, B | {"series": "S", "quantity": -100}]})
    receiver = {"member": "A", "account": "customer", "customer_id": "X"}
    api.send(
        "positions/adjustments/", {"series": "S", "giver": A, "receiver": receiver, "quantity": 4, "reason": "Slip"}
    )
    assert rows(api, "positions/?member=A", "quantity", "segregated") == [(4, 4), (96, 0)]
    book.at("07-01")
    shares = rows(book.house.api("viewer", "A"), "fund-shares/", "average_contracts", "share", "deposit")
    assert shares == [("1", "220000000.00", "120000000.00")]


def test_a_fixed_return_option_is_amended_valued_corrected_and_postponed(book, api):
    pk = traded(api, kind="fixed_return", underlying="xyz", type="finish_high", strike="100", expiry="2024-06-10")
    api.send(f"series/{pk}/amendments/", {"amount": "50", "decision": DECISION})
    value = {"underlying": "XYZ", "value": "10.1"}
    assert [api.send("values/", value)["acted"] for _ in range(2)] == [True, False]
    api.send("values/", value | {"value": "101"}, expect=409)
    api.send("values/", value | {"value": "101", "decision": DECISION})
    api.send("settlement-moves/", {"from_day": "2024-06-11", "to_day": "2024-06-12", "decision": DECISION})
    api.send("closures/", {"day": "2024-06-12", "reason": "A storm."})
    assert (book.at("06-14").cash(), rows(api, "values/", "value")) == ({"06-13": 500_00}, [("101",)])


def test_a_credit_option_is_adjusted_margined_and_confirmed(book, api):
    pk = traded(api, kind="credit", entities={"acme": "1000"}, last_trading_day="2024-06-28")
    api.call("put", f"series/{pk}/entities/", {"entities": {"East": "600"}, "reason": "Succession"})
    assert rows(api, "exposures/", "member", "amount") == [("B", "6000.00")]
    api.send("credit-events/", {"entity": "ACME"}, expect=404)
    assert [api.send("credit-events/", {"entity": "east"})["acted"] for _ in range(2)] == [True, False]
    assert book.at("06-14").cash() == {"06-13": 6000_00}


def test_a_cross_rate_option_is_exercised_debited_early_and_bought_in(book, api):
    terms = {"underlying": "EUR", "currency": "JPY", "units": 1000, "strike": "160"}
    traded(api, kind="cross_rate", **OTC | terms | {"type": "call"})
    api.send("exercises/", A | {"series": "S", "quantity": 1})
    book.at("06-11")
    debit = api.send("early-debits/", {"member": "A", "currency": "JPY", "day": "2024-06-14", "decision": DECISION})
    book.at("06-14")
    for step in ({"step": "direct_buy_in"}, {"step": "buy_in", "buyer": "B", "quantity": "160000", "amount": "1020.5"}):
        api.send(f"payments/{debit['id']}/failure-steps/", step | {"decision": DECISION})
    assert (debit["amount"], book.at("06-17").cash("B")) == ("-160000", {"06-17": 1020_50})


def test_a_stock_option_is_previewed_and_adjusted_and_an_action_cancelled(book, api):
    traded(api, kind="stock", underlying="QRS", type="call", strike="60", expiry="2024-12-20", shares=100)
    split = {"kind": "split", "underlying": "QRS", "ex_date": "2024-06-12", "ratio": "3:2"}
    assert "QRS 40 call" in api.send("corporate-actions/preview/", split)["effects"][0][2]
    for ex_date in ("2024-06-12", "2024-06-13"):
        api.send("corporate-actions/", split | {"ex_date": ex_date})
    api.send(f"corporate-actions/{rows(api, 'corporate-actions/', 'id')[0][0]}/cancellation/", DECISION)
    book.at("06-14")
    ((terms,),) = rows(api, "series/?kind=stock", "terms")
    assert (terms["strike"], terms["shares"]) == ("40", 150)
    assert rows(api, "corporate-actions/", "state") == [("cancelled",), ("applied",)]
