"""The figures of every PDF, read back. None that is expected here comes from the code that prints it."""

from datetime import timedelta

import pytest

from closeout.scenarios.playing import FIRST, Player, agree
from closeout.scenarios.reading import read_scenario
from common.documents import DRILL_NOTICE
from defaults.services import approvals, drills
from defaults.services.actions import Decide, Restate, Settle
from tests.closeout.pdfs import read_pdf
from tests.contracts.book import START, Book
from tests.house import FULL_BIDS, HOUR, House, M
from tests.risk.market import option
from tests.support import EXAMPLES


def download(address, query=""):
    response = House().browser("auditor").get(f"{address}?format=pdf&{query}")
    assert response["Content-Type"] == "application/pdf"
    return read_pdf(response.content)


def test_no_page_offers_a_pdf_that_is_not_read_here(visits):
    assert {visit.pattern for visit in visits if visit.is_page and "format=pdf" in visit.text} == {
        "/house/defaults/<id:id>/report/",
        "/statements/<id:id>/",
        "/statements/<id:id>/<text:code>/",
        "/book/report/",
        "/book/report/<text:code>/",
    }


@pytest.fixture
def example(db):
    """The worked example's default, whose figures are those of examples/worked-example.expected.json."""
    return Player(read_scenario(EXAMPLES / "worked-example.json")).play().default


def assert_shows_the_examples_waterfall(section):
    section.says("Layer", "Available", "Used")
    section.says("1. The defaulter's margin", "$380,000,000.00", "$380,000,000.00")
    section.says("2. The defaulter's fund deposit", "$40,000,000.00", "$40,000,000.00")
    section.says("3. The defaulter's other assets", "$10,000,000.00", "$10,000,000.00")
    section.says("4. The house's contribution", "$5,000,000.00", "$5,000,000.00")
    section.says("5. Priority Charges", "$90,000,000.00", "$90,000,000.00")
    section.says("6. Proportionate charges", "$310,000,000.00", "$62,000,000.00")
    section.says("7. Assessments", "$800,000,000.00", "$0.00")
    section.says("8. Uncovered", "$0.00")
    section.says("Loss", "$587,000,000.00")


def test_a_case_report_gives_the_levels_the_bids_and_the_awards(example):
    report = download(f"/house/defaults/{example.pk}/report/")

    levels = report.section("Who must bid")
    levels.says("Member", "Margin over the month", "Level", "Minimum bid")
    levels.says("Alder Securities (A)", "$800,000,000.00", "40.0000%", "46.0000%")
    levels.says("Birch Markets (B)", "$600,000,000.00", "30.0000%", "34.5000%")
    levels.says("Cedar Clearing (C)", "$400,000,000.00", "20.0000%", "23.0000%")
    levels.says("Dogwood Trading (D)", "$200,000,000.00", "10.0000%", "11.5000%")

    bids = report.section("S&P 500 options, round 1: bids")
    bids.says("marked at", "-$500,000,000.00.")
    bids.says("the fence is", "-$555,000,000.00.")
    bids.says("Bidder", "Price for the whole lot", "Share", "Running total")
    bids.says("A", "-$505,000,000.00", "30.0000%", "30.0000%")
    bids.says("B", "-$510,000,000.00", "20.0000%", "50.0000%")
    bids.says("A", "-$520,000,000.00", "20.0000%", "70.0000%")
    bids.says("B", "-$530,000,000.00", "15.0000%", "85.0000%")
    bids.says("C", "-$540,000,000.00", "5.0000%", "90.0000%")
    bids.says("C", "-$900,000,000.00", "18.0000%", "108.0000%")

    awards = report.section("S&P 500 options, round 1: awards")
    awards.says("their share of", "$540,000,000.00.")
    awards.says("A", "50.0000%", "The house pays A $270,000,000.00")
    awards.says("B", "35.0000%", "The house pays B $189,000,000.00")
    awards.says("C", "5.0000%", "The house pays C $27,000,000.00")

    awards = report.section("S&P 500 options, round 2: awards")
    awards.says("their share of", "$56,000,000.00.")
    awards.says("A", "20.9091%", "The house pays A $11,709,096.00")
    awards.says("B", "40.0000%", "The house pays B $22,400,000.00")
    awards.says("C", "30.0000%", "The house pays C $16,800,000.00")
    awards.says("D", "9.0909%", "The house pays D $5,090,904.00")

    won = report.section("S&P 500 options: won against level")
    won.says("Member", "Level", "Minimum bid", "Won")
    won.says("A", "40.0000%", "46.0000%", "52.0909%")
    won.says("B", "30.0000%", "34.5000%", "39.0000%")
    won.says("C", "20.0000%", "23.0000%", "8.0000%")
    won.says("D", "10.0000%", "11.5000%", "0.9091%")


def test_a_case_report_gives_the_flows_the_waterfall_and_each_members_charges(example):
    report = download(f"/house/defaults/{example.pk}/report/")

    flows = report.section("The liquidating account")
    flows.says("Listed options closed out", "Firm", "$45,000,000.00")
    assert flows.heading_over("$45,000,000.00", "Received", "Paid out") == "Paid out"
    assert_shows_the_examples_waterfall(report.section("Who bears the loss"))

    charges = report.section("What each member pays")
    charges.says("Member", "Deposit", "Gap", "Ratio", "Priority", "Proportionate", "Assessment", "Pays in all")
    charges.says("A $120,000,000.00  0.0000% 0.000000          $0.00 $20,108,108.11 $0.00 $20,108,108.11")
    charges.says("B  $90,000,000.00  0.0000% 0.000000          $0.00 $15,081,081.08 $0.00 $15,081,081.08")
    charges.says("C  $80,000,000.00 12.0000% 0.750000 $60,000,000.00 $13,405,405.41 $0.00 $73,405,405.41")
    charges.says("D  $30,000,000.00  9.0909% 1.515152 $30,000,000.00          $0.00 $0.00 $30,000,000.00")
    charges.says("N  $80,000,000.00  0.0000% 0.000000          $0.00 $13,405,405.40 $0.00 $13,405,405.40")
    charges.says("Total", "$90,000,000.00", "$62,000,000.00", "$0.00", "$152,000,000.00")
    assert DRILL_NOTICE not in report.text


def test_a_statement_gives_each_figure_that_leads_to_the_members_charge(example):
    statement = download(f"/statements/{example.pk}/C/")

    summary = statement.section("Your part of the loss")
    summary.says("Priority Charge", "$60,000,000.00")
    summary.says("Proportionate charge", "$13,405,405.41")
    summary.says("Assessment", "$0.00")
    summary.says("Your firm bears", "$73,405,405.41 of the loss.")
    summary.says("To be paid in", "Your firm bears", "$73,405,405.41")

    won = statement.section("What you won")
    won.says("Your level", "20.0000%")
    won.says("S&P 500 options, round 1", "5.0000%")
    won.says("S&P 500 options, round 2", "3.0000%")
    won.says("Won in all", "8.0000%")

    priority = statement.section("Your Priority Charge")
    priority.says("Gap", "12.0000%")
    priority.says("Exposure", "$60,000,000.00")
    priority.says("Assessment ratio", "0.750000")
    priority.says("Ceiling", "$60,000,000.00")
    priority.says("Priority Charge", "$60,000,000.00")

    rest = statement.section("Your share of the rest")
    rest.says("Your deposit", "$80,000,000.00")
    rest.says("Left of it", "$20,000,000.00")
    rest.says("Proportionate charge", "$13,405,405.41")
    rest.says("Assessment cap", "$160,000,000.00")
    rest.says("Assessment", "$0.00")
    assert_shows_the_examples_waterfall(statement.section("The whole waterfall"))


def test_a_restated_statement_gives_the_firm_its_new_charge_and_its_refund(example):
    # The recovery repays the $62m of proportionate charges, and a third of the $90m of Priority Charges.
    agree(Restate(example.pk, 92 * M, "A recovery", "firm"))
    response = House().browser("viewer", "D").get(f"/statements/{example.pk}/?format=pdf")
    statement = read_pdf(response.content)

    statement.says("Version", "2,")
    summary = statement.section("Your part of the loss")
    summary.says("Priority Charge", "$20,000,000.00")
    summary.says("The version before this charged", "$30,000,000.00.")
    summary.says("$10,000,000.00", "goes back to your deposit,")
    statement.section("The whole waterfall").says("Loss", "$495,000,000.00")


@pytest.fixture
def drill(house):
    """A $400m liability, with $440m of margin, is shocked to $500m and sold at $520m. A wins 50%, B 40% and C 10%."""
    puts = option(quantity=-1_000_000, mark="400")
    drill = drills.plan_drill("Z", holdings=[puts], shock_ppm=250_000, window=HOUR, self_bidders="ABCD", actor=FIRST)
    round = house.sweep(drill.default.auctions.get().last_round)
    house.wait(timedelta(seconds=90))
    round = house.close(round, FULL_BIDS)
    for action in (Decide(round.pk, "full"), Settle(drill.default_id)):
        approvals.propose(action, actor=FIRST)  # a drill needs no second officer
    return drill


def test_a_drills_report_gives_the_price_who_took_part_and_who_would_have_paid(drill):
    report = download(f"/house/defaults/{drill.default_id}/report/")
    report.says(DRILL_NOTICE)
    report.says("a market shock of", "25%.")
    report.section("Findings").says("From failure to settlement took", "60 min 0 s.")

    price = report.section("The price against the mark")
    price.says("Round", "Outcome", "Bid for", "Sold", "Mark", "Price", "Under the mark by")
    price.says("Round 1", "Full", "132.0000%", "100.0000%", "-$500,000,000.00", "-$520,000,000.00", "4.0000%")

    bidders = report.section("Who took part in round 1")
    bidders.says("First bid after", "Minimum", "Bid for", "Obligation")
    bidders.says("A", "The firm", "Never", "1 min 30 s", "46.0000%", "50.0000%", "Met")
    bidders.says("D", "The firm", "Never", "1 min 30 s", "11.5000%", "12.0000%", "Met")
    report.section("Won against level").says("C", "20.0000%", "23.0000%", "10.0000%")

    waterfall = report.section("Who bears the loss")
    waterfall.says("1. The defaulter's margin", "$440,000,000.00", "$440,000,000.00")
    waterfall.says("5. Priority Charges", "$80,000,000.00", "$40,000,000.00")
    waterfall.says("Loss", "$520,000,000.00")

    charges = report.section("What each member pays")
    charges.says("C $80,000,000.00 10.0000% 0.625000 $25,000,000.00 $0.00 $0.00 $25,000,000.00")
    charges.says("D $30,000,000.00 10.0000% 1.666667 $15,000,000.00 $0.00 $0.00 $15,000,000.00")
    report.section("The trend across drills").says("4 of 4", "1 min 30 s", "1", "4.0000%", "60 min 0 s")


def test_a_drills_statement_gives_the_charge_and_says_that_no_money_moves(drill):
    statement = download(f"/statements/{drill.default_id}/D/")
    statement.says(DRILL_NOTICE)
    statement.section("Your part of the loss").says("Priority Charge", "$15,000,000.00")


@pytest.fixture
def exercised(db, snapshots):
    """A exercises 4 index puts, each $99.50 in the money, and 3 calls on EUR 1,000 at JPY 160. B wrote them."""
    with snapshots.restored("book", Book, day=START) as book:
        book.open("otc_index", name="PUT")
        book.open("cross_rate", name="EURJPY")
        book.exercise(4, name="PUT")
        book.exercise(3, name="EURJPY")
        book.value("4900.50")
        yield book


def test_a_daily_report_gives_what_settles_and_what_is_to_come(exercised):
    exercised.at("06-11 08:00")
    report = download("/book/report/A/", "day=2024-06-11")
    report.section("Net settlement").says("Firm", "The house pays you $398.00")

    today = report.section("Amounts that settle")
    today.says("Exercise", "PUT", "Firm", "4", "11 Jun 2024", "USD", "$398.00")
    assert today.heading_over("$398.00", "You collect", "You pay") == "You collect"

    later = report.section("New, and settling later")
    later.says("Exercise", "EURJPY", "Firm", "3", "14 Jun 2024", "EUR", "EUR 3,000.00")
    later.says("Exercise", "EURJPY", "Firm", "3", "14 Jun 2024", "JPY", "JPY 480,000")
    assert later.heading_over("EUR 3,000.00", "You collect", "You pay") == "You collect"
    assert later.heading_over("JPY 480,000", "You collect", "You pay") == "You pay"
    report.section("Still to be margined").says("A", "Firm", "Unsettled", "JPY", "-JPY 480,000")


def test_a_daily_report_gives_the_writer_each_currency_in_its_own_decimals(exercised):
    exercised.at("06-14 08:00")
    response = exercised.house.browser("viewer", "B").get("/book/report/?day=2024-06-14&format=pdf")
    amounts = read_pdf(response.content).section("Cross-rate Payment Amounts")
    amounts.says("Currency", "Gross to collect", "Gross to pay", "Net")
    amounts.says("EUR", "EUR 0.00", "EUR 3,000.00", "You pay the house EUR 3,000.00")
    amounts.says("JPY", "JPY 480,000", "JPY 0", "The house pays you JPY 480,000")
