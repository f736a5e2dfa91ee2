"""`closeout value`, which needs no database."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from datetime import datetime

from closeout.commands.terminal import progress, read_file
from common.days import HOUSE_ZONE, Calendar, day_words
from common.documents import Document, Section
from common.documents.text import to_text
from common.errors import Invalid, Problem
from common.money import money_text, money_words
from common.portfolios import Holding, read_portfolio
from common.signing import Json
from risk import reports
from risk.chain import Chain, dropped_words, read_chain, staleness
from risk.figures import Figures, Mark, Widths, cut_into_parts
from risk.model.surface import Surface
from risk.model.valuing import value_part, why_unvalued
from risk.moves import NO_MOVE, Move, two_day_moves
from risk.tables import read_dealer_quotes, read_history

_MOST_PROBLEMS_SHOWN = 100


def value(args: Namespace) -> None:
    conventions = {"decimal_mark": args.decimal_mark, "date_order": args.date_order}
    holdings = read_portfolio(read_file(args.positions), name=str(args.positions), **conventions)
    chain = read_chain(read_file(args.quotes), name=str(args.quotes))
    if args.as_of:
        chain.require_fresh(args.as_of, Calendar())
    dealer_quotes = []
    if args.dealer_quotes:
        dealer_quotes = read_dealer_quotes(read_file(args.dealer_quotes), name=str(args.dealer_quotes), **conventions)
    moves = []
    if args.history:
        history = read_history(read_file(args.history), name=str(args.history), **conventions)
        moves = two_day_moves(history)

    surface = Surface(chain, dealer_quotes)
    _require_prices(holdings, surface)
    figures = _value_in_parts(holdings, surface, moves)

    warnings: list[str] = []
    if not args.as_of:
        warnings += _staleness_warnings(chain)
    warnings += _chain_warnings(chain)
    warnings += _mark_warnings(holdings, figures, chain)
    if overruled := surface.overruled(dealer_quotes):
        warnings.append(overruled)

    if args.json:
        result = _result(holdings, figures, chain, with_risk=bool(moves))
        print(json.dumps(result | {"warnings": warnings}))
        for warning in warnings:
            print(f"closeout: {warning}", file=sys.stderr)
    else:
        print(to_text(_report(holdings, figures, chain, warnings)))


def _require_prices(holdings: Sequence[Holding], surface: Surface) -> None:
    if not holdings:
        raise Invalid("There are no positions to value.")
    problems = []
    for number, holding in enumerate(holdings, 1):
        reason = why_unvalued(holding, surface)
        if reason and holding.mark is None:
            problems.append(Problem(f"Position {number} ({holding.description}): {reason}"))
    if problems:
        raise Invalid("Some positions cannot be valued. Give each a mark.", problems=problems[:_MOST_PROBLEMS_SHOWN])


def _value_in_parts(holdings: Sequence[Holding], surface: Surface, moves: Sequence[Move]) -> Figures:
    parts = []
    for rows in cut_into_parts(holdings):
        progress(f"Valuing position {rows.start + 1:,} of {len(holdings):,}")
        parts.append(value_part(holdings[rows], surface, moves, shock=NO_MOVE))
    progress()
    return Figures.of(parts, Widths())


def _staleness_warnings(chain: Chain) -> Iterator[str]:
    today = datetime.now(HOUSE_ZONE).date()
    if stale := staleness(chain.day, today, Calendar()):
        yield f"{stale} Every mark is as of the earlier day."


def _chain_warnings(chain: Chain) -> Iterator[str]:
    if chain.doubt:
        yield chain.doubt
    if chain.dropped["crossed"]:
        yield f"Crossed quotes were dropped: {chain.dropped['crossed']:,}."


def _mark_warnings(holdings: Sequence[Holding], figures: Figures, chain: Chain) -> Iterator[str]:
    marked = zip(holdings, figures.marks, strict=True)
    extrapolated = [holding for holding, mark in marked if _rests_on_extrapolation(holding, mark)]
    if extrapolated:
        yield f"Marks that rest on extrapolation: {len(extrapolated):,}."
        last_listed = max(expiry.day for expiry in chain.quotes)
        if any(holding.expiry > last_listed for holding in holdings):
            yield (
                f"The chain's last expiry is {day_words(last_listed)}. If later ones are listed, the file is cut off."
            )
    left_out = [mark for mark in figures.marks if mark.price is None]
    if left_out:
        yield f"Positions at their given mark, and left out of the risk: {len(left_out):,}."


def _rests_on_extrapolation(holding: Holding, mark: Mark) -> bool:
    return mark.extrapolated and holding.mark is None


def _price(holding: Holding, mark: Mark) -> float:
    """A mark that was given wins over the model's."""
    if holding.mark is not None:
        return float(holding.mark)
    return float(mark.decimal or 0)


def _result(holdings: Sequence[Holding], figures: Figures, chain: Chain, *, with_risk: bool) -> Json:
    marked = list(zip(holdings, figures.marks, strict=True))
    result = {
        "nav": money_text(figures.nav_cents(holdings) or 0),
        "prices": [_price(holding, mark) for holding, mark in marked],
        "extrapolated": [_rests_on_extrapolation(holding, mark) for holding, mark in marked],
        "greeks": [mark.greeks if mark.greeks else None for mark in figures.marks],
        "quotes": {"date": chain.day.isoformat(), "index": chain.index, "used": chain.count, "dropped": chain.dropped},
    }
    if with_risk:
        result["expected_shortfall"] = money_text(figures.shortfall_cents or 0)
        result["expected_shortfall_static_volatility"] = money_text(figures.static_shortfall_cents or 0)
        result["valuation_adjustment"] = money_text(figures.adjustment_cents)
    return result


def _report(holdings: Sequence[Holding], figures: Figures, chain: Chain, warnings: Sequence[str]) -> Document:
    nav = figures.nav_cents(holdings) or 0
    lead = (
        f"The NAV is {money_words(nav)}, before a valuation adjustment of {money_words(figures.adjustment_cents)}. "
        f"{chain.underlying} stood at {chain.index:,.2f}. {chain.count:,} quotes were used, "
        f"and these dropped: {dropped_words(chain.dropped)}."
    )
    sections = [
        Section("Marks", warnings, reports.marks_table(holdings, figures.marks)),
        *reports.sections(figures, holdings, chain.index),
    ]
    return Document(f"Valuation as of {day_words(chain.day)}", lead, sections)
