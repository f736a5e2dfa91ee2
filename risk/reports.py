"""A valuation as tables."""

from collections.abc import Sequence
from decimal import Decimal

from common.documents import Cell, Heat, Money, Section, Status, Table
from common.portfolios import Holding
from risk.figures import EXPOSURES, GREEKS, INDEX_MOVES, VOLATILITY_MOVES, Figures, Mark

NOT_STANS = "The methods are Closeout's own, and are not OCC's STANS."


def _basis(holding: Holding, mark: Mark) -> Cell:
    if mark.price is None:
        return Status("No mark", "bad") if holding.mark is None else Status("Not valued", "quiet")
    return Status("Extrapolated", "warn") if mark.extrapolated else "Quotes"


def marks_table(holdings: Sequence[Holding], marks: Sequence[Mark]) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            holding.series or holding.description,
            holding.quantity,
            mark.decimal if holding.mark is None else holding.mark,
            mark.decimal,
            _basis(holding, mark),
            *(
                Decimal(f"{mark.greeks[name] + 0.0:.{places}f}") if mark.greeks else None
                for name, places in zip(GREEKS[:4], (4, 6, 3, 3), strict=True)
            ),
        )
        for holding, mark in zip(holdings, marks, strict=True)
    ]
    return Table(["Option", "Held", "Mark", "Model's mark", "Model's basis", "Delta", "Gamma", "Vega", "Theta"], rows)


def _greeks_section(figures: Figures, holdings: Sequence[Holding], index: float) -> Section:
    by_expiry = figures.greeks_by_expiry(holdings, index)
    rows: list[Sequence[Cell]] = [(expiry, *map(Money, values)) for expiry, values in by_expiry.items()]
    total: list[Cell] = ["Total", *(Money(sum(column)) for column in zip(*by_expiry.values(), strict=True))]
    text = (
        "What the holder gains: delta on a 1% rise in the index, gamma as the growth of that gain, vega on a point of "
        "volatility, theta in a day, and rho on a point of interest."
    )
    return Section(
        "Greeks by expiry",
        [text],
        Table(["Expiry", *map(str.capitalize, GREEKS)], rows, total if rows else None, "No option could be valued."),
    )


def _grid_section(figures: Figures, holdings: Sequence[Holding]) -> Section:
    grid = figures.profit_grid(holdings)
    largest = max(abs(gain) for row in grid for gain in row)
    rows: list[Sequence[Cell]] = [
        (
            f"Index {move:+}%".replace("-", "−") if move else "Index unchanged",
            *(Heat(gain, largest=largest) for gain in row),
        )
        for move, row in zip(INDEX_MOVES, grid, strict=True)
    ]
    headers = [
        f"Volatility {points:+} points".replace("-", "−") if points else "Volatility unchanged"
        for points in VOLATILITY_MOVES
    ]
    return Section(
        "Profit and loss",
        ["What the holder gains or, with a minus sign, loses at once."],
        Table(["Move", *headers], rows),
    )


def left_out_words(figures: Figures) -> list[str]:
    reasons = [mark.unvalued for mark in figures.marks if mark.unvalued]
    count = f"Positions that the model cannot value, and that none of its figures include: {len(reasons):,}."
    return [count, *sorted(set(reasons))] if reasons else []


def _risk_section(figures: Figures) -> Section:
    rows: list[Sequence[Cell]] = []
    if figures.shortfall_cents is not None and figures.static_shortfall_cents is not None:
        rows += [
            (
                "Expected shortfall",
                Money(figures.shortfall_cents),
                "The mean loss in the worst 1% of historical two-day moves",
            ),
            (
                "With volatility fixed",
                Money(figures.static_shortfall_cents),
                "The same, without moving the volatility of options of three years or more",
            ),
        ]
    rows.append(
        (
            "Valuation adjustment",
            Money(figures.adjustment_cents),
            "A deduction from the NAV: the size of each exposure below × its width",
        )
    )
    rows += [
        (name, Money(cents), "What options of three years or more gain on a point of it")
        for name, cents in zip(EXPOSURES, figures.exposures_cents, strict=True)
    ]
    return Section(
        "Risk", [" ".join([NOT_STANS, *left_out_words(figures)])], Table(["Figure", "Amount", "What it is"], rows)
    )


def sections(figures: Figures, holdings: Sequence[Holding], index: float) -> list[Section]:
    return [_grid_section(figures, holdings), _greeks_section(figures, holdings, index), _risk_section(figures)]
