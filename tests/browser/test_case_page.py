from playwright.sync_api import expect

from closeout.scenarios.playing import FIRST
from common import clock
from common.days import add_months
from defaults.services import ports
from tests.contracts.book import Book
from tests.defaults import cases
from tests.house import M

LONG_ID = "PENSION-FUND-OF-THE-" + "N" * 60
SIDEWAYS = """() => [document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(box => box.scrollWidth > box.clientWidth).map(box => box.ariaLabel || 'The page')"""


def provisional_case(house):
    book = Book(house)
    expiry = str(add_months(clock.today().replace(day=15), 24))
    held = {"Z": -900_000, f"Z customer {LONG_ID}": -500, "A": 900_500}
    book.open("otc_index", held, name="PUT", expiry=expiry, style="european")
    book.open("stock", {"Z": -70, "A": 70}, name="QRS", expiry=expiry)
    cases.load_quotes()
    default = house.suspend(margin=250)
    cases.trade(default, "PUT", -800_000, -1_400 * M)
    ports.offer_port(default, LONG_ID, "B", actor=FIRST)
    house.settle(default)
    return default


def test_the_case_page_fits_a_laptop_and_a_phone_and_follows_a_trade_by_itself(house, signed_in):
    default = provisional_case(house)
    officer = signed_in("operator").go(f"/house/defaults/{default.pk}/")
    for width in (390, 1366):
        officer.page.set_viewport_size({"width": width, "height": 768})
        officer.sees("Loss at today's marks", "Unmarked", "provisional")
        assert officer.page.evaluate(SIDEWAYS) == []
    expect(officer.page.get_by_role("heading", name="Next step")).to_be_in_viewport()

    cases.trade(default, "QRS", -70, -M)
    officer.sees("A takes 70 short of QRS")


def test_a_position_leads_to_its_trade_without_javascript(house, signed_in):
    default = provisional_case(house)
    officer = signed_in("operator", javascript=False).go(f"/house/defaults/{default.pk}/")
    officer.press("Trade: Firm, QRS")
    expect(officer.page.get_by_label("Series")).to_have_value("QRS")
    expect(officer.page.get_by_label("Contracts")).to_have_value("70")
