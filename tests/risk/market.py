"""A made-up market for tests, loaded as a real one would be."""

from decimal import Decimal

from closeout.sample import market as made_up
from common.access import SYSTEM
from common.days import add_months
from common.portfolios import Holding
from risk.services import market
from tests.house import DAY

CHAIN = made_up.chain(DAY)
CLOSES = made_up.history(DAY)
HISTORY = "\n".join(["date,spx_close,vix_close", *(",".join(map(str, close)) for close in CLOSES)]).encode()


def option(kind="put", strike=5000, months=18, quantity=-100_000, mark=None, style="european", underlying="SPX"):
    expiry, mark = add_months(DAY, months), None if mark is None else Decimal(mark)
    return Holding(underlying, kind, Decimal(strike), expiry, style, "close", 1, quantity, mark)


def load_market(day=DAY):
    market.load_history(CLOSES, actor=SYSTEM)
    return market.load_quotes(made_up.chain(day), name="chain.csv", actor=SYSTEM)
