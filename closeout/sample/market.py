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
RATE, DIVIDEND = 0.04, 0.015
LISTED_MONTHS, DEALT_MONTHS = (1, 2, 3, 6, 9, 12, 18, 24, 36), (48, 60)
STRIKES = range(INDEX_LEVEL * 4 // 10, INDEX_LEVEL * 16 // 10 + 1, 100)
HISTORY_DAYS = 2_000
CRASHES = {600: (-4, -6, 2, -8, -5, 6), 1_500: (-3, -7, -4, 3, -2, 4)}  # by day: the index's moves, in percent


def _volatility(strike: float, years: float) -> float:
    moneyness = (log(strike / INDEX_LEVEL) - (RATE - DIVIDEND) * years) / years**0.35
    return 0.13 + 0.01 * sqrt(years) - 0.14 * moneyness + 0.16 * sqrt(moneyness**2 + 0.06)


def chain(day: date) -> bytes:
    """In Cboe's newer layout."""
    return "\n".join(_chain_lines(day)).encode()


def _chain_lines(day: date) -> Iterator[str]:
    yield f"A made-up index,Last: {INDEX_LEVEL}"
    yield f'"Date: {day:%B %d, %Y}, 5:00 PM"'
    yield "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask"
    for expiry in (CALENDAR.on_or_after(add_months(day, months)) for months in LISTED_MONTHS):
        years = (expiry - day).days / 365
        forward, discount = INDEX_LEVEL * exp((RATE - DIVIDEND) * years), exp(-RATE * years)
        for strike in STRIKES:
            deviation, normal = _volatility(strike, years) * sqrt(years), NormalDist().cdf
            above = log(forward / strike) / deviation + deviation / 2
            call = discount * (forward * normal(above) - strike * normal(above - deviation))
            calls, puts = (
                f"SPXW{expiry:%y%m%d}{letter}{strike:05}000,{max(price * 0.998 - 0.2, 0):.2f},{price * 1.002 + 0.2:.2f}"
                for letter, price in (("C", call), ("P", call - discount * (forward - strike)))
            )
            yield f"{expiry},{calls},{strike},{puts}"


def history(last: date) -> list[Close]:
    random, level, fear, day, closes = Random(14), 1.0, 17.0, CALENDAR.add(last, -HISTORY_DAYS), []
    crash = {start + offset: percent for start, moves in CRASHES.items() for offset, percent in enumerate(moves)}
    for number in range(HISTORY_DAYS):
        move = crash.get(number, random.gauss(0.05, fear / 19)) / 100
        level, day = level * (1 + move), CALENDAR.add(day, 1)
        fear *= exp(-4 * move + 0.04 * log(17 / fear) + random.gauss(0, 0.035))
        closes.append(Close(day, level, round(fear, 2)))
    return [close._replace(level=round(close.level * INDEX_LEVEL / level, 2)) for close in closes]


def keep_fresh() -> None:
    """Unless real quotes have been loaded."""
    snapshot, day = market.current(), CALENDAR.add(CALENDAR.add(clock.today(), 1), -1)
    if snapshot and not (snapshot.made_up and snapshot.staleness):
        return
    market.load_quotes(chain(day), name="The made-up chain", made_up=True, actor=SYSTEM)
    dealt = [
        DealerQuote(CALENDAR.on_or_after(add_months(day, months)), strike, round(_volatility(strike, months / 12), 4))
        for months in DEALT_MONTHS
        for strike in STRIKES[::5]
    ]
    market.load_dealer_quotes(dealt, actor=SYSTEM)
    if not snapshot:
        market.load_history(history(day), made_up=True, actor=SYSTEM)
