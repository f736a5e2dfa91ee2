"""The demand curve, as shapes for `parts/chart.html`. Coordinates are the only floats."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from auctions.clearing import LEAST_AWARD_PPM, Demand
from common.money import WHOLE, decimal_text, percent_words

# The edges of the plot, in the drawing's units. The vertical axis runs downward.
LEFT = 80
RIGHT = 780
TOP = 28
BOTTOM = 280
WIDEST_PPM = 1_400_000

_NARROWEST_PPM = 1_100_000
_SHARE_TICK_PPM = 200_000
_MOST_PRICE_TICKS = 5
_DOLLAR = 100
_ABBREVIATIONS = {"bn": 10**9 * _DOLLAR, "m": 10**6 * _DOLLAR, "k": 10**3 * _DOLLAR}
_SHARE_GUIDES = {LEAST_AWARD_PPM: "80%: least award", WHOLE: "100%: whole lot"}


class Rule(NamedTuple):
    kind: str
    x1: float
    y1: float
    x2: float
    y2: float


class Text(NamedTuple):
    kind: str
    x: float
    y: float
    anchor: str
    text: str


@dataclass
class Chart:
    description: str
    path: str = ""
    lines: list[Rule] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    width: int = 800
    height: int = 325


@dataclass(frozen=True)
class _Axes:
    widest_ppm: int
    lowest_cents: int
    highest_cents: int
    tick_cents: int

    def x(self, share_ppm: int) -> float:
        return round(LEFT + (RIGHT - LEFT) * share_ppm / self.widest_ppm, 1)

    def y(self, price_cents: int) -> float:
        span_cents = self.highest_cents - self.lowest_cents
        return round(BOTTOM - (BOTTOM - TOP) * (price_cents - self.lowest_cents) / span_cents, 1)


def short_money(cents: int) -> str:
    sign = "−" if cents < 0 else ""
    size = Decimal(abs(cents))
    for suffix, unit in _ABBREVIATIONS.items():
        if size >= unit:
            return f"{sign}${decimal_text(size / unit)}{suffix}"
    return f"{sign}${decimal_text(size / _DOLLAR)}"


def demand_chart(demand: Demand, fence_cents: int | None) -> Chart:
    steps = _steps_shown(demand, fence_cents)
    axes = _axes_around(steps, fence_cents)
    chart = Chart("The price at each running total of the bids. The table of bids has the same figures.")
    chart.path = _staircase(steps, axes)
    _draw_price_axis(chart, axes)
    _draw_share_axis(chart, axes)
    if fence_cents is not None:
        _draw_fence(chart, axes.y(fence_cents))
    return chart


def _steps_shown(demand: Demand, fence_cents: int | None) -> dict[int, int]:
    """The running total at each price, less the far bids that could not win and would flatten the rest."""
    steps = {}
    reached_ppm = 0
    for price, total_ppm in demand.curve().items():
        if reached_ppm >= WIDEST_PPM:
            break
        if reached_ppm >= WHOLE and price < (fence_cents or 0):
            break
        reached_ppm = min(total_ppm, WIDEST_PPM)
        steps[price] = reached_ppm
    return steps


def _axes_around(steps: dict[int, int], fence_cents: int | None) -> _Axes:
    prices = list(steps)
    if fence_cents is not None:
        prices.append(fence_cents)
    tick = _tick_for(max(prices) - min(prices))
    # The ticks just outside the prices, so that the curve never lies on the plot's edge.
    return _Axes(
        widest_ppm=max(*steps.values(), _NARROWEST_PPM),
        lowest_cents=(min(prices) - 1) // tick * tick,
        highest_cents=(max(prices) // tick + 1) * tick,
        tick_cents=tick,
    )


def _tick_for(span_cents: int) -> int:
    """The smallest of $1, $2, $5, $10 and so on that covers the span in a few ticks."""
    magnitude = _DOLLAR
    while True:
        for tick in (magnitude, 2 * magnitude, 5 * magnitude):
            if tick * _MOST_PRICE_TICKS >= span_cents:
                return tick
        magnitude *= 10


def _staircase(steps: dict[int, int], axes: _Axes) -> str:
    """An SVG path: down to each price, then across to its running total."""
    corners = {axes.y(price): axes.x(total_ppm) for price, total_ppm in steps.items()}
    start = f"M{LEFT} {min(corners)}"
    return start + "".join(f"V{down}H{across}" for down, across in corners.items())


def _draw_price_axis(chart: Chart, axes: _Axes) -> None:
    for price in range(axes.lowest_cents, axes.highest_cents + 1, axes.tick_cents):
        y = axes.y(price)
        chart.lines.append(Rule("grid", x1=LEFT, y1=y, x2=RIGHT, y2=y))
        chart.texts.append(Text(kind="", x=LEFT - 8, y=y + 4, anchor="end", text=short_money(price)))


def _draw_share_axis(chart: Chart, axes: _Axes) -> None:
    for share_ppm in range(0, axes.widest_ppm + 1, _SHARE_TICK_PPM):
        x = axes.x(share_ppm)
        chart.texts.append(Text(kind="", x=x, y=BOTTOM + 18, anchor="middle", text=percent_words(share_ppm)))
    title = "Running total of bids, best price first"
    chart.texts.append(Text(kind="", x=(LEFT + RIGHT) / 2, y=BOTTOM + 38, anchor="middle", text=title))
    for share_ppm, label in _SHARE_GUIDES.items():
        x = axes.x(share_ppm)
        chart.lines.append(Rule("guide", x1=x, y1=TOP - 6, x2=x, y2=BOTTOM))
        chart.texts.append(Text(kind="label", x=x, y=TOP - 12, anchor="middle", text=label))


def _draw_fence(chart: Chart, y: float) -> None:
    chart.lines.append(Rule("guide", x1=LEFT, y1=y, x2=RIGHT, y2=y))
    chart.texts.append(Text(kind="label", x=LEFT + 6, y=y + 15, anchor="start", text="Outlier fence"))
