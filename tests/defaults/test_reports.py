"""A member's statement and the case report, through a whole liquidation."""

import pytest

from closeout.scenarios.playing import FIRST
from common.documents import words
from defaults.reports.case import case_report
from defaults.reports.statement import statement
from defaults.services import corrections, fund, settling
from tests.contracts.book import START, Book
from tests.defaults import liquidations
from tests.defaults.liquidations import OWNER, PORTED, reloaded
from tests.house import M


@pytest.fixture
def book(db, snapshots):
    with snapshots.restored("book", Book, day=START) as book:
        yield book


def text_of(document):
    lines = [document.lead]
    for section in document.sections:
        lines += [section.title, *section.paragraphs]
        if section.table:
            lines += [" | ".join(map(words, row)) for row in [*section.table.rows, section.table.total or ()]]
    return "\n".join(lines)


def statement_of(default, member):
    return text_of(statement(reloaded(default).settlements.last(), member))


def report_of(default):
    return text_of(case_report(default, actor=FIRST))


def test_a_provisional_statement_says_why_and_shows_only_the_members_own_trades(book):
    default = liquidations.provisional(book)
    own = statement_of(default, "A")
    assert "provisional, and may be restated. The failed member still has open contracts." in own
    assert "100 short of S | The house pays you $3,000,000.00" in own
    assert "Trade | 10 Jun 2024 | 11 Jun 2024 | The house pays you $3,000,000.00" in own
    assert "CALL" not in own
    for member in "ABCDN":
        assert not [secret for secret in (OWNER, PORTED, "Sell them") if secret in statement_of(default, member)]


def test_a_statement_says_which_lots_do_not_count(book):
    own = statement_of(liquidations.part_sold(book), "A")
    assert "Mistake |  | Withdrawn with nothing sold" in own
    assert "Puts, not yet counted |  | 10% is unsold" in own
    assert "Won in all | 0.0000% | No lot counts" in own
    assert "Mistake is withdrawn. | The NAV was wrong." in own


def test_a_remainder_counts_only_in_the_lot_that_it_joined(book):
    default = liquidations.carried(book)
    own = statement_of(default, "A")
    assert "Puts, taken out | 4.0000%" in own
    assert "10% of the portfolio joined another lot" in own
    assert "55.5556% of Puts (NAV −$450,000,000.00), 70% of Rest (NAV −$50,000,000.00)" in own
    assert "Puts, round 1, excused | 9.0000%" in statement_of(default, "D")


def test_a_statement_credits_a_remainder_that_ran_off(book):
    assert "Puts, run-off | 4.0000%" in statement_of(liquidations.run_off(book), "A")


def test_a_member_that_rejoined_has_no_earlier_version(book):
    assert "a suspension that has since been withdrawn" in statement_of(liquidations.rejoined(book), "D")


def test_a_refund_of_a_deposit_is_a_payment_only_once_it_was_replenished(book):
    default = book.house.settled_default()
    settling.restate(default, 1 * M, "A recovery", "firm", actor=FIRST)
    assert "goes back to your deposit" in statement_of(default, "N")
    assert "What falls due" not in statement_of(default, "N")
    fund.record_replenishment(default, actor=FIRST)
    settling.restate(default, 1 * M, "Another", "firm", actor=FIRST)
    assert "Refund of a deposit | 10 Jun 2024 | 11 Jun 2024 | The house pays you" in statement_of(default, "N")


def test_a_survivor_reads_that_resources_were_corrected_and_not_why(book):
    default = liquidations.provisional(book)
    resources = {"margin_cents": 0, "customer_margin_cents": 8 * M, "other_assets_cents": 0}
    corrections.change_resources(default, **resources, reason=f"{OWNER} had less.", actor=FIRST)
    assert "margin or other assets were corrected" in statement_of(default, "A")
    assert OWNER not in statement_of(default, "A")


def test_the_report_of_a_closed_case_accounts_for_its_contracts_and_its_money(book):
    default = liquidations.closed_with_a_late_loss(book)
    report = report_of(default)
    for expected in (
        "The case was closed on",
        "Held at the suspension | 1,000 | 12",
        "Sold | 1,000 | 5",
        f"{PORTED} | B | Done | 7 | $4,000,000.00",
        f"N takes 5 long of CALL, from {OWNER}",
        f"Segregated longs of {OWNER} | $2,000,000.00",
        "Total | $7,000,000.00",
        "Payable to the estate | $110,000,000.00 | $110,000,000.00 | $0.00",
        "others have borne $30,000,000.00 more of the loss. That is a claim on the estate.",
    ):
        assert expected in report
    assert "The case was closed on" in statement_of(default, "A")


def test_the_report_tells_of_void_rounds_dropouts_and_how_each_lot_ended(book):
    report = report_of(liquidations.carried(book))
    for expected in (
        "Mistake, round 1: void\nThe round was voided before its deadline",
        "Mistake: withdrawn",
        "Dropped out before the decision, with no sheet counted: D.",
        "This round's minimum bids: A 51.1111%, B 38.3333%, C 25.5556%.",
        "100% of that remainder joined another lot",
        "counted as winning their level meanwhile: D.",
        "Mistake is withdrawn. | The NAV was wrong.",
    ):
        assert expected in report


@pytest.mark.parametrize("story", liquidations.STORIES)
def test_every_statement_and_report_is_a_page_and_a_pdf(book, story):
    default = story(book)
    officer = book.house.browser("administrator")
    for path in (f"/house/defaults/{default.pk}/report/", f"/statements/{default.pk}/D/"):
        assert officer.get(path).status_code == 200
        assert officer.get(path, {"format": "pdf"}).getvalue().startswith(b"%PDF")
