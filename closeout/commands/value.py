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
from risk.chain import Chain, read_chain
from risk.figures import Figures, Widths, cut_into_parts
from risk.model.surface import Surface
from risk.model.valuing import value_part, why_unvalued
from risk.moves import Move, two_day_moves
from risk.tables import read_dealer_quotes, read_history


def value(args: Namespace) -> None:
    conventions = {"decimal_mark": args.decimal_mark, "date_order": args.date_order}
    holdings = read_portfolio(read_file(args.positions), name=str(args.positions), **conventions)
    chain = read_chain(read_file(args.quotes), name=str(args.quotes))
    if args.as_of:
        chain.require_fresh(args.as_of, Calendar())
    dealer = (
        read_dealer_quotes(read_file(args.dealer_quotes), name=str(args.dealer_quotes), **conventions)
        if args.dealer_quotes
        else []
    )
    moves = (
        two_day_moves(read_history(read_file(args.history), name=str(args.history), **conventions))
        if args.history
        else []
    )
    surface = Surface(chain, dealer)
    _require_prices(holdings, surface)

    parts = []
    for rows in cut_into_parts(holdings):
        progress(f"Valuing position {rows.start + 1:,} of {len(holdings):,}")
        parts.append(value_part(holdings[rows], surface, moves, Move()))
    progress()
    figures = Figures.of(parts, Widths())
    warnings = list(_warnings(holdings, figures, chain, checked=bool(args.as_of)))
    if overruled := surface.overruled(dealer):
        warnings.append(overruled)
    if args.json:
        print(json.dumps(_result(holdings, figures, chain, with_risk=bool(moves)) | {"warnings": warnings}))
        print("".join(f"closeout: {warning}\n" for warning in warnings), end="", file=sys.stderr)
    else:
        print(to_text(_report(holdings, figures, chain, warnings)))


def _require_prices(holdings: Sequence[Holding], surface: Surface) -> None:
    if not holdings:
        raise Invalid("There are no positions to value.")
    problems = [
        Problem(f"Position {number} ({holding.description}): {reason}")
        for number, holding in enumerate(holdings, 1)
        if holding.mark is None and (reason := why_unvalued(holding, surface))
    ]
    if problems:
        raise Invalid("Some positions cannot be valued. Give each a mark.", problems=problems[:100])


def _warnings(holdings: Sequence[Holding], figures: Figures, chain: Chain, *, checked: bool) -> Iterator[str]:
    try:
        chain.require_fresh(chain.day if checked else datetime.now(HOUSE_ZONE).date(), Calendar())
    except Invalid as stale:
        yield f"{stale.message} Every mark is as of the earlier day."
    if chain.doubt:
        yield chain.doubt
    if chain.dropped["crossed"]:
        yield f"Crossed quotes were dropped: {chain.dropped['crossed']:,}."
    if guessed := sum(
        mark.extrapolated and holding.mark is None for holding, mark in zip(holdings, figures.marks, strict=True)
    ):
        yield f"Marks that rest on extrapolation: {guessed:,}."
        if max(holding.expiry for holding in holdings) > (last := max(chain.quotes).day):
            yield f"The chain's last expiry is {day_words(last)}. If later ones are listed, the file is cut off."
    if left_out := sum(mark.price is None for mark in figures.marks):
        yield f"Positions at their given mark, and left out of the risk: {left_out:,}."


def _result(holdings: Sequence[Holding], figures: Figures, chain: Chain, *, with_risk: bool) -> Json:
    pairs = list(zip(holdings, figures.marks, strict=True))
    result = {
        "nav": money_text(figures.nav_cents(holdings) or 0),
        "prices": [
            float(mark.decimal or 0) if holding.mark is None else float(holding.mark) for holding, mark in pairs
        ],
        "extrapolated": [mark.extrapolated and holding.mark is None for holding, mark in pairs],
        "greeks": [mark.greeks or None for mark in figures.marks],
        "quotes": {"date": chain.day.isoformat(), "index": chain.index, "used": chain.count, "dropped": chain.dropped},
    }
    risk = {
        "expected_shortfall": figures.shortfall_cents,
        "expected_shortfall_static_volatility": figures.static_shortfall_cents,
        "valuation_adjustment": figures.adjustment_cents,
    }
    return result | {name: money_text(cents or 0) for name, cents in risk.items() if with_risk}


def _report(holdings: Sequence[Holding], figures: Figures, chain: Chain, warnings: Sequence[str]) -> Document:
    nav, dropped = (
        figures.nav_cents(holdings) or 0,
        ", ".join(f"{count:,} {why}" for why, count in chain.dropped.items()),
    )
    lead = (
        f"The NAV is {money_words(nav)}, before a valuation adjustment of {money_words(figures.adjustment_cents)}. "
        f"{chain.underlying} stood at {chain.index:,.2f}. {chain.count:,} quotes were used, "
        f"and these dropped: {dropped}."
    )
    sections = [
        Section("Marks", warnings, reports.marks_table(holdings, figures.marks)),
        *reports.sections(figures, holdings, chain.index),
    ]
    return Document(f"Valuation as of {day_words(chain.day)}", lead, sections)
