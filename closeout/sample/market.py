"""The sample house's market. It is made up, and is labelled so wherever it is used."""

from collections.abc import Iterator
from datetime import date
from math import exp, log, sqrt
from random import Random
from statistics import NormalDist

from common import clock
from common.access import SYSTEM
from common.days import Calendar, add_months
from defaults.simulation import INDEX_LEVEL
from risk.services import market
from risk.tables import Close, DealerQuote

CALENDAR = Calendar()
RATE = 0.04
DIVIDEND = 0.015
LISTED_MONTHS = (1, 2, 3, 6, 9, 12, 18, 24, 36)
DEALT_MONTHS = (48, 60)
STRIKES = range(INDEX_LEVEL * 4 // 10, INDEX_LEVEL * 16 // 10 + 1, 100)
HISTORY_DAYS = 2_000
CRASHES = {600: (-4, -6, 2, -8, -5, 6), 1_500: (-3, -7, -4, 3, -2, 4)}  # by day: the index's moves, in percent

_DEALT_STRIKES = STRIKES[::5]
_HISTORY_SEED = 14
_DAILY_DRIFT_PERCENT = 0.05
_VIX_FOR_ONE_PERCENT_A_DAY = 19
_USUAL_VIX = 17.0
_VIX_LEVERAGE = -4  # how far it moves for each move of the index
_VIX_REVERSION = 0.04  # how much of the way back to its usual level it goes in a day
_VIX_NOISE = 0.035


def _volatility(strike: float, years: float) -> float:
    """A smile that leans towards low strikes, and flattens with time."""
    moneyness = (log(strike / INDEX_LEVEL) - (RATE - DIVIDEND) * years) / years**0.35
    level = 0.13 + 0.01 * sqrt(years)
    skew = -0.14 * moneyness
    wings = 0.16 * sqrt(moneyness**2 + 0.06)
    return level + skew + wings


def _call_and_put(strike: int, years: float) -> tuple[float, float]:
    """By Black's formula and put-call parity, without loading NumPy."""
    forward = INDEX_LEVEL * exp((RATE - DIVIDEND) * years)
    discount = exp(-RATE * years)
    deviation = _volatility(strike, years) * sqrt(years)
    d1 = log(forward / strike) / deviation + deviation / 2
    d2 = d1 - deviation
    normal = NormalDist().cdf
    call = discount * (forward * normal(d1) - strike * normal(d2))
    put = call - discount * (forward - strike)
    return call, put


def _expiry(day: date, months: int) -> date:
    return CALENDAR.on_or_after(add_months(day, months))


def chain(day: date) -> bytes:
    """In Cboe's newer layout."""
    return "\n".join(_chain_lines(day)).encode()


def _chain_lines(day: date) -> Iterator[str]:
    yield f"A made-up index,Last: {INDEX_LEVEL}"
    yield f'"Date: {day:%B %d, %Y}, 5:00 PM"'
    yield "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask"
    for months in LISTED_MONTHS:
        expiry = _expiry(day, months)
        years = (expiry - day).days / 365
        for strike in STRIKES:
            call, put = _call_and_put(strike, years)
            call_cells = _quote_cells(expiry, "C", strike, call)
            put_cells = _quote_cells(expiry, "P", strike, put)
            yield f"{expiry},{call_cells},{strike},{put_cells}"


def _quote_cells(expiry: date, letter: str, strike: int, price: float) -> str:
    """The bid and ask are each 0.2% and 20 cents from the price."""
    symbol = f"SPXW{expiry:%y%m%d}{letter}{strike:05}000"
    bid = max(price * 0.998 - 0.2, 0)
    ask = price * 1.002 + 0.2
    return f"{symbol},{bid:.2f},{ask:.2f}"


def history(last: date) -> list[Close]:
    """A random walk with two crashes, scaled to end at `INDEX_LEVEL`."""
    random = Random(_HISTORY_SEED)
    crash_percents = _crash_percents()
    day = CALENDAR.add(last, -HISTORY_DAYS)
    level = 1.0
    vix = _USUAL_VIX
    closes = []
    for number in range(HISTORY_DAYS):
        ordinary_percent = random.gauss(_DAILY_DRIFT_PERCENT, vix / _VIX_FOR_ONE_PERCENT_A_DAY)
        move = crash_percents.get(number, ordinary_percent) / 100
        reversion = _VIX_REVERSION * log(_USUAL_VIX / vix)
        noise = random.gauss(0, _VIX_NOISE)
        day = CALENDAR.add(day, 1)
        level *= 1 + move
        vix *= exp(_VIX_LEVERAGE * move + reversion + noise)
        closes.append(Close(day=day, level=level, volatility=round(vix, 2)))
    last_level = closes[-1].level
    return [close._replace(level=round(close.level * INDEX_LEVEL / last_level, 2)) for close in closes]


def _crash_percents() -> dict[int, int]:
    """By the day's number in the history."""
    percents: dict[int, int] = {}
    for first_day, moves in CRASHES.items():
        percents.update(enumerate(moves, first_day))
    return percents


def _dealer_quotes(day: date) -> list[DealerQuote]:
    quotes = []
    for months in DEALT_MONTHS:
        for strike in _DEALT_STRIKES:
            volatility = round(_volatility(strike, years=months / 12), 4)
            quotes.append(DealerQuote(expiry=_expiry(day, months), strike=strike, volatility=volatility))
    return quotes


def keep_fresh() -> None:
    """Unless real quotes have been loaded."""
    snapshot = market.current()
    next_business_day = CALENDAR.add(clock.today(), 1)
    day = CALENDAR.add(next_business_day, -1)  # today, or the last business day if today is not one
    if snapshot and not snapshot.made_up:
        return
    if snapshot and not snapshot.staleness:
        return
    market.load_quotes(chain(day), name="The made-up chain", made_up=True, actor=SYSTEM)
    market.load_dealer_quotes(_dealer_quotes(day), actor=SYSTEM)
    if not snapshot:
        market.load_history(history(day), made_up=True, actor=SYSTEM)
