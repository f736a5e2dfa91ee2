"""Snapshots, and valuations as the workers run them."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from closeout.sample import market as made_up
from common.access import SYSTEM
from common.days import add_months
from common.errors import Invalid
from common.policy import set_policy
from contracts.services.book import load_positions
from contracts.services.series import list_series
from members.services.firms import save_members
from risk import tasks
from risk.chain import read_chain
from risk.figures import Figures, Widths
from risk.model.surface import Surface
from risk.model.valuing import value_part
from risk.models import DailyClose, Piece, Snapshot, Valuation
from risk.moves import NO_MOVE, two_day_moves
from risk.services import accounts, market, valuations
from risk.tables import DealerQuote, read_dealer_quotes
from tests.house import DAY, everything_stored
from tests.risk.market import CHAIN, CLOSES, HISTORY, load_market, option

BOOK = [option(strike=4000 + 100 * n, months=12 + 3 * n) for n in range(12)]


@pytest.fixture
def in_four_pieces(house, monkeypatch):
    monkeypatch.setattr("risk.figures.PART_COST", 3)
    load_market()
    return valuations.start("Book", BOOK, actor=SYSTEM)


def fresh(valuation):
    return Valuation.objects.get(pk=valuation.pk)


def test_pieces_show_progress_and_add_up_to_the_whole(in_four_pieces):
    valuations.work()
    assert (fresh(in_four_pieces).status, fresh(in_four_pieces).valued_count) == ("running", 3)
    tasks.sweep.apply()
    whole = value_part(BOOK, Surface(read_chain(CHAIN, name="")), two_day_moves(CLOSES), NO_MOVE)
    assert fresh(in_four_pieces).figures == Figures.of([whole], Widths())
    assert not Piece.objects.exists()


def test_lanes_are_limited_and_a_dead_workers_piece_is_claimed_again(house, in_four_pieces):
    claimed = [valuations._claim() for _ in range(4)]
    assert [piece and piece.number for piece in claimed] == [0, 1, 2, None]
    house.wait(valuations.CLAIM)
    house.value()
    done = fresh(in_four_pieces)
    valuations._record(
        claimed[0], value_part(BOOK[:3], market.surface_of(done.snapshot), [], NO_MOVE)
    )  # it was only slow
    assert (fresh(done).status, fresh(done).valued_count, fresh(done).result) == ("done", 12, done.result)


def test_a_piece_that_keeps_killing_its_worker_fails_the_valuation(house, in_four_pieces):
    for _ in range(valuations.MOST_CLAIMS):
        valuations._claim()
        house.wait(valuations.CLAIM)
    house.value()
    assert fresh(in_four_pieces).failure == "A worker stopped 3 times on positions 1 to 3."


def test_an_old_snapshot_reproduces_its_marks_and_cannot_be_changed(house):
    first = load_market()
    dealt = market.load_dealer_quotes([DealerQuote(add_months(DAY, 48), 5000.0, 0.31)], actor=SYSTEM)
    runs = [valuations.start("Put", [option(months=48)], snapshot, actor=SYSTEM) for snapshot in (first, None, first)]
    house.value()
    before, between, after = (fresh(run).figures for run in runs)
    assert before == after != between
    kept = house.browser("auditor").get(f"/house/market/snapshots/{dealt.pk}/?dealer").content
    assert read_dealer_quotes(kept, name="kept") == dealt.dealer_quotes
    with pytest.raises(IntegrityError), transaction.atomic():
        Snapshot.objects.update(index=1)


def test_real_data_displaces_made_up_data_and_older_quotes_displace_nothing(house):
    made_up.keep_fresh()
    real = market.load_quotes(made_up.chain(DAY - timedelta(days=1)), name="chain", actor=SYSTEM)
    older = market.load_quotes(made_up.chain(DAY - timedelta(days=9)), name="chain", actor=SYSTEM)
    market.load_history(CLOSES[:200], actor=SYSTEM)
    made_up.keep_fresh()
    assert (market.current(), len(DailyClose.history())) == (real, 200)
    assert "stale" in older.warnings[0]
    with pytest.raises(Invalid, match="in the future"):
        market.load_quotes(made_up.chain(DAY + timedelta(days=3)), name="chain", actor=SYSTEM)


def test_the_adjustment_follows_the_policys_widths(house):
    load_market()
    narrow = valuations.start("Put", [option(months=48)], actor=SYSTEM)
    set_policy(three_year_width_ppm=20_000, five_year_width_ppm=30_000, skew_width_ppm=10_000, actor=SYSTEM)
    wide = valuations.start("Put", [option(months=48)], actor=SYSTEM)
    house.value()
    assert fresh(wide).figures.adjustment_cents == pytest.approx(2 * fresh(narrow).figures.adjustment_cents, abs=1)


def test_a_segregated_long_gives_no_credit(house):
    load_market()
    save_members([{"member": "A", "deposit": 1, "customers": ["Plover"]}], actor=SYSTEM)
    terms = {"kind": "otc_index", "underlying": "SPX", "type": "put", "strike": Decimal(5000)}
    list_series(
        [{"series": name, "expiry": add_months(DAY, n), **terms} for name, n in (("FAR", 18), ("NEAR", 13))],
        actor=SYSTEM,
    )
    rows = [
        {"series": name, "member": member, "account": account, "customer_id": customer, "quantity": sign * quantity}
        for name, quantity in (("FAR", 100), ("NEAR", -30))
        for member, account, customer, sign in (("A", "customer", "Plover", 1), ("B", "firm", "", -1))
    ]
    load_positions(rows, actor=SYSTEM)
    valuation = accounts.value_account("A", "customer", actor=SYSTEM)
    assert {each.series: each.quantity for each in valuation.holdings} == {"FAR": 30, "NEAR": -30}
    assert "Contracts left out: 70" in valuation.warnings[0]


def test_the_risk_system_loads_the_market_and_reads_a_valuation(house):
    def upload(path, data):
        return api.post(f"/api/v1/market/{path}/", data, content_type="text/csv")

    api = house.api("operator")
    positions = [{"symbol": "SPXW210322P05000000", "quantity": -10}]
    assert api.send("valuations/", {"positions": positions}, expect=409)["code"] == "no_market"
    stored = everything_stored("ApiKey")
    assert "cut off" in upload("quotes", CHAIN[:-20]).json()["message"]
    assert everything_stored("ApiKey") == stored
    assert upload("quotes", CHAIN).json()["warnings"] == []
    assert upload("dealer-quotes", b"expiry,strike,iv\n2025-03-20,5000,21").json()["id"] == market.current().pk
    assert [upload("history", HISTORY).json()["added"] for _ in range(2)] == [2000, 0]

    path = f"valuations/{api.send('valuations/', {'positions': positions})['id']}/"
    assert api.read(f"{path}risk/", expect=409)["code"] == "valuation_running"
    house.value()
    (mark,) = api.read(f"{path}marks/")["results"]
    risk = api.read(f"{path}risk/")
    assert Decimal(risk["nav"]) == round(-1000 * Decimal(mark["price"]), 2)
    assert Decimal(risk["expected_shortfall"]) > 0
    assert Decimal(risk["greeks_by_expiry"][0]["delta"]) > 0 > Decimal(risk["profits"][0]["profit"])
