"""A valuation as tables."""

from collections.abc import Sequence
from itertools import chain

from common.documents import Cell, Heat, Money, Section, Status, Table
from common.portfolios import Holding
from risk.figures import EXPOSURES, GREEKS, INDEX_MOVES, VOLATILITY_MOVES, Figures, Mark, rounded

NOT_STANS = "The methods are Closeout's own, and are not OCC's STANS."
_GREEK_PLACES = {"delta": 4, "gamma": 6, "vega": 3, "theta": 3}  # of those shown beside a mark


def marks_table(holdings: Sequence[Holding], marks: Sequence[Mark]) -> Table:
    headers = ["Option", "Held", "Mark", "Model's mark", "Model's basis", "Delta", "Gamma", "Vega", "Theta"]
    return Table(headers, [_mark_row(holding, mark) for holding, mark in zip(holdings, marks, strict=True)])


def _mark_row(holding: Holding, mark: Mark) -> Sequence[Cell]:
    name = holding.series if holding.series else holding.description
    mark_used = mark.decimal if holding.mark is None else holding.mark
    return (name, holding.quantity, mark_used, mark.decimal, _basis(holding, mark), *_greek_cells(mark))


def _basis(holding: Holding, mark: Mark) -> Cell:
    if mark.price is None and holding.mark is None:
        return Status("No mark", "bad")
    if mark.price is None:
        return Status("Not valued", "quiet")
    if mark.extrapolated:
        return Status("Extrapolated", "warn")
    return "Quotes"


def _greek_cells(mark: Mark) -> Sequence[Cell]:
    if not mark.greeks:
        return [None] * len(_GREEK_PLACES)
    return [rounded(mark.greeks[name], places) for name, places in _GREEK_PLACES.items()]


def _greeks_section(figures: Figures, holdings: Sequence[Holding], index: float) -> Section:
    by_expiry = figures.greeks_by_expiry(holdings, index)
    headers = ["Expiry", *(name.capitalize() for name in GREEKS)]
    rows: list[Sequence[Cell]] = [(expiry, *map(Money, amounts)) for expiry, amounts in by_expiry.items()]
    total: list[Cell] | None = None
    if rows:
        columns = zip(*by_expiry.values(), strict=True)
        total = ["Total", *(Money(sum(column)) for column in columns)]
    text = (
        "What the holder gains: delta on a 1% rise in the index, gamma as the growth of that gain, vega on a point of "
        "volatility, theta in a day, and rho on a point of interest."
    )
    return Section("Greeks by expiry", [text], Table(headers, rows, total=total, empty="No option could be valued."))


def _grid_section(figures: Figures, holdings: Sequence[Holding]) -> Section:
    grid = figures.profit_grid(holdings)
    largest = max(abs(gain) for gain in chain.from_iterable(grid))
    headers = ["Move", *(_move_words("Volatility", points, unit=" points") for points in VOLATILITY_MOVES)]
    rows: list[Sequence[Cell]] = []
    for percent, gains in zip(INDEX_MOVES, grid, strict=True):
        shaded = [Heat(gain, largest=largest) for gain in gains]
        rows.append((_move_words("Index", percent, unit="%"), *shaded))
    text = "What the holder gains or, with a minus sign, loses at once."
    return Section("Profit and loss", [text], Table(headers, rows))


def _move_words(subject: str, size: int, *, unit: str) -> str:
    if size == 0:
        return f"{subject} unchanged"
    return f"{subject} {size:+}{unit}".replace("-", "−")


def left_out_words(figures: Figures) -> list[str]:
    reasons = [mark.unvalued for mark in figures.marks if mark.unvalued]
    if not reasons:
        return []
    count = f"Positions that the model cannot value, and that none of its figures include: {len(reasons):,}."
    return [count, *sorted(set(reasons))]


def _risk_section(figures: Figures) -> Section:
    rows: list[Sequence[Cell]] = []

    def add(name: str, cents: int, meaning: str) -> None:
        rows.append((name, Money(cents), meaning))

    if figures.shortfall_cents is not None and figures.static_shortfall_cents is not None:
        add(
            "Expected shortfall",
            figures.shortfall_cents,
            "The mean loss in the worst 1% of historical two-day moves",
        )
        add(
            "With volatility fixed",
            figures.static_shortfall_cents,
            "The same, without moving the volatility of options of three years or more",
        )
    add(
        "Valuation adjustment",
        figures.adjustment_cents,
        "A deduction from the NAV: the size of each exposure below × its width",
    )
    for name, cents in zip(EXPOSURES, figures.exposures_cents, strict=True):
        add(name, cents, "What options of three years or more gain on a point of it")
    text = " ".join([NOT_STANS, *left_out_words(figures)])
    return Section("Risk", [text], Table(["Figure", "Amount", "What it is"], rows))


def sections(figures: Figures, holdings: Sequence[Holding], index: float) -> list[Section]:
    return [_grid_section(figures, holdings), _greeks_section(figures, holdings, index), _risk_section(figures)]
