"""Reports as plain data. One description serves the page, the PDF, the spreadsheet and the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from common.days import day_words, moment_words
from common.money import money_words, percent_text, size_words

DRILL_NOTICE = "DRILL. No member has failed and no money moves."

Tone = Literal["good", "warn", "bad", "info", "quiet", "rehearsal"]


@dataclass(frozen=True)
class Money:
    minor: int
    currency: str = "USD"


@dataclass(frozen=True)
class Heat(Money):
    """A gain or a loss that a page shades by its size against the `largest` in its table."""

    largest: int = 0


@dataclass(frozen=True)
class Size:
    """Dollars without their cents, for a comparison or a model's estimate. `verb` gives the direction."""

    cents: int
    verb: str = ""


@dataclass(frozen=True)
class Share:
    ppm: int | Fraction


@dataclass(frozen=True)
class Link:
    text: str
    href: str


@dataclass(frozen=True)
class Status:
    text: str
    tone: Tone


@dataclass(frozen=True)
class Bar:
    """A picture of a figure that stands beside it: filled from `start` for `size`, on a scale of 0 to `scale`."""

    size: int | Fraction
    scale: int | Fraction
    start: int = 0
    marker: int | None = None

    def percent(self, value: int | Fraction) -> float:
        if not self.scale:
            return 0
        exact = 100 * Fraction(value) / self.scale
        return round(float(min(exact, Fraction(100))), 2)


Cell = str | int | Decimal | date | Money | Size | Share | Link | Status | Bar | None

_FIGURE_TYPES = (int, Decimal, Money, Heat, Size, Share)  # exactly these, for a bool is an int but no figure
_ROWS_SAMPLED = 200


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] | None = None
    empty: str = "Nothing yet."

    @property
    def figures(self) -> list[bool]:
        """Which columns hold figures, and so are set to the right."""
        return [self._holds_figures(column) for column in range(len(self.headers))]

    def _holds_figures(self, column: int) -> bool:
        return any(type(row[column]) in _FIGURE_TYPES for row in self.rows[:_ROWS_SAMPLED])


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    table: Table | None = None


@dataclass(frozen=True)
class Document:
    title: str
    lead: str
    sections: Sequence[Section]
    drill: bool = False


def words(cell: Cell) -> str:
    """A cell as a person reads it."""
    match cell:
        case str():
            return cell
        case None | Bar():
            return ""
        case bool():
            return "Yes" if cell else "No"
        case int() | Decimal():
            return format(Decimal(cell), ",f").replace("-", "−")
        case Money():
            return money_words(cell.minor, cell.currency)
        case Size():
            return f"{cell.verb} {size_words(cell.cents)}".strip()
        case Share():
            return f"{percent_text(cell.ppm)}%"
        case datetime():
            return moment_words(cell)
        case date():
            return day_words(cell)
        case Link() | Status():
            return cell.text
