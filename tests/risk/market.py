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
    return Holding(
        underlying=underlying,
        type=kind,
        strike=Decimal(strike),
        expiry=add_months(DAY, months),
        style=style,
        settlement="close",
        multiplier=1,
        quantity=quantity,
        mark=None if mark is None else Decimal(mark),
    )


def load_market(day=DAY):
    market.load_history(CLOSES, actor=SYSTEM)
    return market.load_quotes(made_up.chain(day), name="chain.csv", actor=SYSTEM)
