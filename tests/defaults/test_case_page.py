import html
import re
from dataclasses import replace
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from closeout.scenarios.playing import FIRST, agree
from common.money import size_words, to_minor
from common.previews import rolled_back
from contracts.holdings import as_holding
from contracts.models import Position
from defaults.models import Default, Lot
from defaults.services import approvals, closing, lots, ports, settling
from defaults.services.book import record_rates
from defaults.services.cases import book_of
from defaults.services.correction_actions import LinkLot, WithdrawSuspension
from defaults.services.exit_actions import CloseCase, MakeTrade
from defaults.services.overview import overview
from defaults.services.series_marks import model_marks
from risk.services import market
from tests.contracts.book import day
from tests.contracts.conftest import book as book
from tests.defaults import cases
from tests.defaults.cases import words_of
from tests.house import M, bidder


@pytest.fixture
def default(book):
    cases.open_five_kinds(book)
    return cases.suspend(book.house)


@pytest.fixture
def operator(book):
    return book.house.browser("operator")


def get(client, default, query=""):
    return client.get(f"/house/defaults/{default.pk}/{query}")


def read(client, default, query=""):
    return words_of(get(client, default, query))


def next_button(client, default):
    return get(client, default).context["case"].agenda.next.button.text


def loss_at_marks(default):
    return overview(Default.objects.get(pk=default.pk)).at_marks.result.loss


def puts(book, quantity, mark=None):
    return replace(as_holding("PUT", book.terms("PUT"), quantity), series="", mark=mark)


def cost_of_puts(book, contracts):
    [mark] = model_marks([puts(book, 1)], market.current())
    return to_minor(contracts * mark)


def close_out(book, default):
    cases.port(default, "X")
    cases.trade_the_listed(default)
    cases.sell_by_auction(book.house, default)
    book.house.settle(default)


# The loss at today's marks


def test_the_loss_at_marks_shows_from_suspension_with_what_is_unmarked_beside_it(book, default, operator):
    cases.load_quotes()
    page = read(operator, default)
    firm = cost_of_puts(book, 900_000)
    assert loss_at_marks(default) == firm  # the customer margin covers the customer's puts
    assert "Loss so far No loss" in page
    assert (
        f"Loss at today's marks {size_words(firm)} Reaches the survivors' deposits "
        "Leaves out what is unmarked: 4 positions"
    ) in page
    assert "CREDIT Firm Open 40 short Unmarked" in page
    assert "If the index falls 10% Loses" in page


def test_with_no_quotes_there_is_no_figure_and_stale_ones_are_named(default, operator):
    page = read(operator, default)
    assert "Loss at today's marks Unmarked" in page
    assert "No quotes are loaded" in page
    cases.load_quotes(day("06-03"))
    assert "The quotes are stale" in read(operator, default)


def test_a_model_that_fails_leaves_the_book_unmarked(default, operator, monkeypatch):
    cases.load_quotes()
    monkeypatch.setattr(market, "prices", lambda *_: 1 / 0)
    assert "Loss at today's marks Unmarked" in read(operator, default)


def test_putting_positions_in_a_lot_does_not_change_the_loss_at_marks(book, default):
    cases.load_quotes()
    before = loss_at_marks(default)
    book.house.lot(default, nav=None, holdings=[puts(book, -400_000, mark=Decimal(1))])
    assert abs(loss_at_marks(default) - before) <= 1  # the lot and the rest are each rounded


def test_a_lot_with_no_marks_counts_at_its_nav_and_once_sold_at_its_cash(book, default, operator):
    draft = cases.draw(default, nav_cents=-500 * M)
    assert loss_at_marks(default) == 500 * M
    page = read(operator, default)
    assert "900,000 short In its lot's NAV" in page
    assert "with 1 lot taken at NAV" in page
    lots.remove_lot(draft, actor=FIRST)
    cases.sell_by_auction(book.house, default)
    assert loss_at_marks(default) == 520 * M


def test_a_row_apart_from_the_book_adds_its_own_mark(book, default):
    cases.load_quotes()
    elsewhere = replace(puts(book, -1_000, mark=Decimal(7)), strike=Decimal(1234))
    book.house.lot(default, nav=None, holdings=[puts(book, -900_000), elsewhere])
    assert abs(loss_at_marks(default) - cost_of_puts(book, 900_000) - 7_000_00) <= 1


def test_a_segregated_long_is_marked_and_meets_no_loss(book, operator):
    book.open("otc_index", {"Z customer X": -1_000, "Z customer Y": 1_000}, name="PUT", **cases.LONG_PUT)
    default = book.house.suspend()
    cases.load_quotes()
    assert loss_at_marks(default) == cost_of_puts(book, 1_000)
    assert re.search(r"Customer Y Segregated 1,000 long [\d.]+ Asset of \$", read(operator, default))


def test_an_amount_counts_once_before_and_after_it_settles(book):
    book.open("stock", {})
    book.listed_trade(10, "10", buyer="Z", seller="A")
    default = book.house.suspend()
    assert loss_at_marks(default) == 10_000_00
    assert not default.flows.exists()
    book.at("06-11", cycle=False)
    assert loss_at_marks(default) == 10_000_00
    book.at("06-11")
    assert loss_at_marks(default) == overview(default).so_far.result.loss == 10_000_00


def test_what_a_segregated_long_will_bring_is_not_among_the_amounts_to_settle(book):
    book.open("credit", {"Z customer Y": 10, "Z customer X": -10})
    default = book.house.suspend()
    book.confirm("ACME")
    book.at("06-12")
    assert overview(default).to_settle_cents == {"customer": -10_000_00}


def test_a_foreign_amount_is_unmarked_until_it_has_a_rate(book, operator):
    book.open("cross_rate", {})
    book.listed_trade(10, "2", buyer="Z", seller="A")
    default = book.house.suspend()
    assert "1 position and amounts in JPY" in read(operator, default)
    [cash] = overview(default).unmarked_cash
    book.at("06-14")
    assert overview(default).unmarked_cash == [cash]
    assert next_button(operator, default) == "Record a rate"
    record_rates(default, {"JPY": Decimal("0.01")}, actor=FIRST)
    assert loss_at_marks(default) == -cash.amount


def test_an_older_lot_that_matches_the_book_counts_once_and_is_to_be_linked(book, default, operator):
    cases.load_quotes()
    auction = book.house.lot(default, nav=-500, holdings=[puts(book, -900_000)])
    book_of(default).put_back(auction.pk)  # as the first release left it
    auction.positions.update(series="")
    Lot.objects.update(seen_change=None, awaits_linking=True)
    assert loss_at_marks(default) == 500 * M
    assert next_button(operator, default) == "Link the lot"
    agree(LinkLot(auction.pk, "It is the book's."))
    assert next_button(operator, default) != "Link the lot"


def test_a_drill_shows_its_copy_of_the_book_and_counts_only_its_lots(book, operator):
    cases.open_five_kinds(book)
    cases.load_quotes()
    drill = cases.drill()
    book.house.lot(drill, nav=-300)
    page = read(operator, drill)
    assert "The drill's copy of the book" in page
    assert "PUT Firm Open 900,000 short" in page
    assert "Loss at today's marks $300.0m" in page
    assert "Leaves out" not in page


# From suspension to a closed case


def test_the_next_step_leads_from_suspension_to_the_last_payout(book, default, operator):
    assert next_button(operator, default) == "Offer a port"
    port = ports.offer_port(default, "X", "B", actor=FIRST)
    assert "Trade what is open: 900,435 contracts" in read(operator, default)
    ports.answer_port(port, accept=True, actor=bidder("B"))
    assert next_button(operator, default) == "Make the port"
    ports.make_port(port, actor=FIRST)
    assert next_button(operator, default) == "Trade or hedge"
    cases.trade_the_listed(default)
    cases.trade(default, "PUT", -900_000, -100 * M)
    assert next_button(operator, default) == "Settle"
    book.house.settle(default)
    assert "It is payable only once the case is closed" in read(operator, default)
    assert "Cash of this default falls due on 11 Jun 2024" in read(operator, default)
    book.at("06-11")
    assert next_button(operator, default) == "Record payments"
    book.pay("A")
    assert next_button(operator, default) == "Close the case"
    agree(CloseCase(default.pk))
    assert next_button(operator, default) == "Record a payout"
    assert "Payable to the estate $186,000,000.00" in read(operator, default)


def test_a_waiting_proposal_comes_before_all_else(default, operator):
    approvals.propose(MakeTrade(default.pk, "A", "HIGH", -300, -M), actor=FIRST)
    assert next_button(operator, default) == "See the proposal"


def test_every_link_on_the_page_opens(book, default, operator):
    cases.port(default, "X")
    cases.trade(default, "QRS", 10, 500_00, side="customer", customer_id="Y", instruction="By phone")
    cases.sell_by_auction(book.house, default)
    book.house.settle(default)
    main = get(operator, default).text.partition("<main")[2]
    for address in set(re.findall(r'href="(/[^"]*)"', main)):
        assert operator.get(html.unescape(address)).status_code == 200, address


def test_only_an_operator_is_offered_any_step(book, default):
    page = get(book.house.browser("auditor"), default)
    assert "Next step" not in page.text
    assert "/trades/new/" not in page.text
    assert "/ports/new/" not in page.text
    assert "How far the loss reaches" in page.text


def test_the_states_add_up_to_what_was_held_and_hedged(default, operator):
    cases.port(default, "X")
    cases.trade(default, "HIGH", -300, -M)
    cases.trade(default, "CREDIT", 5, M)
    cases.draw(default, nav_cents=-500 * M)
    page = read(operator, default)
    assert "Each contract is in one state" in page
    assert "Open 140 0 140 Open, segregated 0 20 20 In a lot 900,000 0 900,000 Sold 300 0 300" in page
    assert "Ported 0 50,000 50,000 Cancelled 0 0 0 Run off 0 0 0 In all 900,440 50,020 950,460" in page
    assert "950,455 held at the suspension, plus 5 in hedges" in page
    assert "Customer margin, kept apart $5,000,000.00" in page


def test_a_position_that_moves_outside_the_journal_breaks_the_first_law_in_sight(default, operator):
    read(operator, default)
    Position.objects.filter(member="Z", series__name="HIGH").update(quantity=-1)
    assert "The contracts do not add up" in read(operator, default)


def test_cash_is_not_paid_merely_because_its_day_has_come(book, default, operator):
    cases.trade(default, "HIGH", -300, -M)
    unpaid = "The house pays A $1,000,000.00 Trade 11 Jun 2024 Not yet paid"
    book.at("06-11", cycle=False)
    assert unpaid in read(operator, default)
    book.pay("A")
    page = read(operator, default)
    assert "Each dollar is counted once" in page
    assert "The house pays A $1,000,000.00 Trade 11 Jun 2024 Paid" in page


def test_a_provisional_settlement_says_so_and_why(book, default, operator):
    book.house.settle(default)
    page = read(operator, default)
    assert "The settlement is provisional, and can change. The failed member still has open contracts." in page
    assert "Provisional, version 1" in page


def test_a_loss_after_closing_is_a_claim_on_the_estate(book, default, operator):
    close_out(book, default)
    book.at("06-11").pay(*"ABCD")
    agree(CloseCase(default.pk))
    settling.restate(default, -7 * M, "A late bill", "firm", actor=FIRST)
    default.refresh_from_db()
    page = read(operator, default)
    assert closing.claim_on_estate_cents(default) == 7 * M
    assert "This case was closed on 11 Jun 2024" in page
    assert "a claim on the estate of $7,000,000.00" in page


def test_a_withdrawn_case_shows_no_loss_and_offers_nothing(default, operator):
    agree(WithdrawSuspension(default.pk, "The <wrong> member."))
    page = read(operator, default)
    assert "The suspension was withdrawn" in page
    assert "The <wrong> member." in page
    assert "Next step" not in page
    assert "How far the loss reaches" not in page


def test_the_page_refreshes_only_when_something_has_changed(default, operator):
    version = get(operator, default).context["version"]
    assert get(operator, default).context["version"] == version
    cases.trade(default, "HIGH", -300, -M)
    assert get(operator, default).context["version"] != version


# A large book


def test_positions_come_a_page_at_a_time_with_the_largest_first(book, operator):
    cases.open_many(30)
    default = book.house.suspend()
    cases.load_quotes()
    assert "Way out PUT29 " in read(operator, default)
    last = read(operator, default, "?positions=99")
    assert "Way out PUT4 " in last
    assert "Rows 26 to 30 of 30" in last
    assert "Rows 1 to 25 of 30" in read(operator, default, "?positions=x")


def queries_for(client, default):
    with CaptureQueriesContext(connection) as queries:
        read(client, default)
    return len(queries)


def counts_with(book, client, *, series, customers, steps):
    """For the first sight of a book, and for a later one. It is undone afterwards."""
    with rolled_back():
        cases.open_many(series)
        cases.open_many(series, first=series, customers=customers)
        default = book.house.suspend()
        for number in range(steps):
            cases.trade(default, f"PUT{number}", -5, -M)
            cases.port(default, f"K{number}")
            ports.offer_port(default, f"K{steps + number}", "A", actor=FIRST)
        return queries_for(client, default), queries_for(client, default)


def test_the_query_count_does_not_grow_with_the_book(book, operator):
    cases.load_quotes()
    operator.get("/")
    small = counts_with(book, operator, series=3, customers=3, steps=1)
    large = counts_with(book, operator, series=200, customers=60, steps=17)
    assert large == small


def test_the_model_runs_again_for_new_quotes_and_not_for_a_request_or_a_trade(default, operator, monkeypatch):
    cases.load_quotes()
    read(operator, default)
    runs = []
    prices = market.prices
    monkeypatch.setattr(market, "prices", lambda *arguments: runs.append(arguments) or prices(*arguments))
    cases.trade(default, "PUT", -1, -M)
    assert "899,999 short" in read(operator, default)
    assert not runs
    cases.load_quotes()
    read(operator, default)
    assert runs
