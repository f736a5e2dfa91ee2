"""Cboe's option chain: the quotes that are kept, those that are dropped, and the chains that are refused."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from common.days import Calendar, day_words
from common.errors import Invalid, Problem
from common.portfolios import Holding, parse_osi
from risk.chain_layout import ChainFile

_MOST_PROBLEMS_SHOWN = 100
_MOST_DAYS_EXPIRED = 7
_LEAST_SOUND_FOR_EACH_CROSSED = 4
_LEAST_REACH = 0.75  # of the last expiry's strikes above the index, against those of the expiry before


class Quote(NamedTuple):
    bid: float
    ask: float

    @property
    def mid(self) -> float:
        return (self.bid + self.ask) / 2


class Expiry(NamedTuple):
    day: date
    settlement: str


class ExpirySummary(NamedTuple):
    """What the model fitted to one expiry. Its figures are text, rounded as they are shown."""

    day: str  # in ISO form
    settlement: str
    strikes: int
    forward: str
    discount: str
    volatility: str  # at the money, in percent


@dataclass(frozen=True)
class Chain:
    underlying: str
    index: float
    day: date  # whose quotes these are, which is not always when they were saved
    quotes: Mapping[Expiry, Mapping[tuple[str, float], Quote]]  # by type and strike
    dropped: Mapping[str, int]  # counts of empty, crossed and expired quotes
    doubt: str = ""  # why a file that can be used may still be cut off

    @property
    def count(self) -> int:
        return sum(len(quotes) for quotes in self.quotes.values())

    def require_fresh(self, today: date, calendar: Calendar) -> None:
        if message := staleness(self.day, today, calendar):
            raise Invalid(message, code="stale_quotes")


def staleness(day: date, today: date, calendar: Calendar) -> str:
    """Quotes are fresh on their day and until the end of the next business day."""
    if day >= calendar.add(today, -1):
        return ""
    return f"The quotes are stale: they are from {day_words(day)}, and it is {day_words(today)}."


def dropped_words(dropped: Mapping[str, int]) -> str:
    """`1,204 empty, 2 crossed, 0 expired`"""
    return ", ".join(f"{count:,} {why}" for why, count in dropped.items())


def read_chain(data: bytes, *, name: str) -> Chain:
    file = ChainFile(data, name)
    index = file.index_level()
    day = file.quote_day()
    listed = _listed_options(file, name)
    underlying = _sole_underlying(listed, name)

    quotes: dict[Expiry, dict[tuple[str, float], Quote]] = defaultdict(dict)
    dropped = {"empty": 0, "crossed": 0, "expired": 0}
    highest_strikes: dict[date, float] = defaultdict(float)
    for option, quote in listed:
        strike = float(option.strike)
        highest_strikes[option.expiry] = max(highest_strikes[option.expiry], strike)
        if reason := _why_dropped(option, quote, day):
            dropped[reason] += 1
        else:
            expiry = Expiry(option.expiry, option.settlement)
            quotes[expiry][option.type, strike] = quote

    chain = Chain(
        underlying=underlying,
        index=index,
        day=day,
        quotes=dict(sorted(quotes.items())),
        dropped=dropped,
        doubt=_doubt(highest_strikes, index),
    )
    _require_sound(chain, highest_strikes, name)
    return chain


def _listed_options(file: ChainFile, name: str) -> list[tuple[Holding, Quote]]:
    listed = []
    problems = []
    for row in file.rows:
        try:
            for columns in file.calls_and_puts:
                option = parse_osi(file.text(row, columns.symbol))
                bid = file.number(row, columns.bid)
                ask = file.number(row, columns.ask)
                listed.append((option, Quote(bid, ask)))
        except Invalid as refusal:
            problems.append(Problem(refusal.message, line=row.number))
    if problems:
        raise Invalid(f"{name} has rows that cannot be read.", problems=problems[:_MOST_PROBLEMS_SHOWN])
    return listed


def _sole_underlying(listed: list[tuple[Holding, Quote]], name: str) -> str:
    underlyings = sorted({option.underlying for option, _ in listed})
    if len(underlyings) > 1:
        raise Invalid(f"{name} has options on {', '.join(underlyings)}. Load one index at a time.")
    return underlyings[0]


def _why_dropped(option: Holding, quote: Quote, day: date) -> str:
    if option.expiry <= day:
        return "expired"
    if quote.bid <= 0 or quote.ask <= 0:
        return "empty"
    if quote.bid > quote.ask:
        return "crossed"
    return ""


def _doubt(highest_strikes: Mapping[date, float], index: float) -> str:
    """A cut between two lines leaves a sound file. Its one trace is that the last expiry's strikes stop early."""
    if len(highest_strikes) < 2:
        return ""
    previous, last = sorted(highest_strikes)[-2:]
    reach = highest_strikes[last] - index
    previous_reach = highest_strikes[previous] - index
    if reach >= _LEAST_REACH * previous_reach:
        return ""
    return (
        f"The quotes may be cut off: the strikes of the last expiry, {day_words(last)}, stop at "
        f"{highest_strikes[last]:,g}, and those of the one before at {highest_strikes[previous]:,g}."
    )


def _require_sound(chain: Chain, highest_strikes: Mapping[date, float], name: str) -> None:
    first = min(highest_strikes)
    last = max(highest_strikes)
    crossed = chain.dropped["crossed"]
    if (chain.day - first).days > _MOST_DAYS_EXPIRED:
        message = (
            f"{name} is stale: it is dated {day_words(chain.day)}, "
            f"but lists options that expired on {day_words(first)}."
        )
        raise Invalid(message, code="stale_quotes")
    if chain.count < crossed * _LEAST_SOUND_FOR_EACH_CROSSED:
        raise Invalid(f"{name} has {crossed:,} crossed quotes, with the bid above the ask. Too few are sound.")
    if not chain.count:
        raise Invalid(f"{name} has no usable quote: all are empty or expired.")
    if highest_strikes[last] < chain.index:
        raise Invalid(
            f"{name} seems to be cut off: the strikes of its last expiry, {day_words(last)}, stop below the index."
        )
