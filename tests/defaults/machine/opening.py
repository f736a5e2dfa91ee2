"""The house in which a walk begins: every kind of contract, in every kind of account."""

from collections import Counter
from datetime import date

from common.access import SYSTEM
from common.policy import set_policy
from members.services.firms import save_members
from tests.contracts.book import Book
from tests.house import DAILY_MARGINS, FIRMS, M

MAY_FAIL = ("C", "D", "Z")
CUSTOMERS = ("X", "Y")
ACCOUNTS = ("", " market_maker", " customer X", " customer Y")
HOUSE_CONTRIBUTION = 10 * M
CENTS_A_MINOR_UNIT = {"USD": 1, "EUR": 2, "JPY": 1}
RATES = {"EUR": "2", "JPY": "0.01"}  # the same, in dollars a unit
ALL_BUT_ONE_HAVE_EXPIRED = date(2024, 7, 8)

# Each one's kind, the size of a small position, and how its terms differ from those of `Book`.
SERIES = {
    "NEAR": ("otc_index", 100_000, {"strike": 4900, "expiry": "06-12"}),
    "PUT": ("otc_index", 100_000, {"expiry": "06-18"}),
    "FAR": ("otc_index", 100_000, {"type": "call", "strike": 4700, "expiry": "2025-12-19"}),
    "FIXED": ("fixed_return", 50_000, {"expiry": "06-13"}),
    "CREDIT": ("credit", 3_000, {"payout": "multiple"}),
    "EURO": ("cross_rate", 5_000, {"expiry": "06-28"}),
    "STOCK": ("stock", 1_000, {"expiry": "06-21"}),
}
OTC = {name for name, (kind, _, _) in SERIES.items() if kind == "otc_index"}


def open_house(house, random):
    book = Book(house)
    rows = [{"member": code, "deposit": firm.deposit * M, "customers": CUSTOMERS} for code, firm in FIRMS.items()]
    save_members(rows, actor=SYSTEM)
    set_policy(actor=SYSTEM, house_contribution_cents=HOUSE_CONTRIBUTION)
    house.load_margins(DAILY_MARGINS | {"B": 500 * M}, month=date(2024, 4, 1))  # for a default that is dated in May
    for name, (kind, size, terms) in SERIES.items():
        book.open(kind, _positions(name, size, random), name=name, **terms)
    return book


def _positions(name, size, random):
    """There are few sizes, so that positions often cancel each other."""
    held = Counter()
    for member in MAY_FAIL:
        for account in random.sample(ACCOUNTS, random.randint(1, 3)):
            held[member + account] = random.choice([-2, -1, -1, 1, 1, 2]) * size
        if name == "NEAR":
            held[f"{member} customer X"] = -size  # which frees some of the next
        if name == "PUT":
            held[f"{member} customer X"] = random.choice([1, 2]) * size
    held["A"] = 3 * size
    held["B"] = -held.total()
    return held
