"""The demand curve, as shapes for `parts/chart.html`. Coordinates are the only floats."""

from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from auctions.clearing import LEAST_AWARD_PPM, Demand
from common.money import WHOLE, decimal_text, percent_words

LEFT, RIGHT, TOP, BOTTOM = 80, 780, 28, 280
WIDEST_PPM = 1_400_000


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


def short_money(cents: int) -> str:
    scale, suffix = next((s for s in ((10**11, "bn"), (10**8, "m"), (10**5, "k")) if abs(cents) >= s[0]), (100, ""))
    return f"{'−' * (cents < 0)}${decimal_text(Decimal(abs(cents)) / scale)}{suffix}"


def demand_chart(demand: Demand, fence_cents: int | None) -> Chart:
    steps, reached = {}, 0
    for price, total in demand.curve().items():
        # Far bids that could not win would flatten the part that matters.
        if reached >= WIDEST_PPM or (reached >= WHOLE and price < (fence_cents or 0)):
            break
        steps[price] = reached = min(total, WIDEST_PPM)
    prices = [*steps, *([] if fence_cents is None else [fence_cents])]
    tick = next(
        t for power in count(2) for t in (10**power, 2 * 10**power, 5 * 10**power) if 5 * t >= max(prices) - min(prices)
    )
    low, high = (min(prices) - 1) // tick * tick, (max(prices) // tick + 1) * tick
    widest = max(*steps.values(), 1_100_000)

    def x(share_ppm: int) -> float:
        return round(LEFT + (RIGHT - LEFT) * share_ppm / widest, 1)

    def y(price: int) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (price - low) / (high - low), 1)

    chart = Chart("The price at each running total of the bids. The table of bids has the same figures.")
    corners = {y(price): x(total) for price, total in steps.items()}
    chart.path = f"M{LEFT} {next(iter(corners))}" + "".join(f"V{down}H{across}" for down, across in corners.items())
    for price in range(low, high + 1, tick):
        chart.lines.append(Rule("grid", LEFT, y(price), RIGHT, y(price)))
        chart.texts.append(Text("", LEFT - 8, y(price) + 4, "end", short_money(price)))
    chart.texts += [Text("", x(s), BOTTOM + 18, "middle", percent_words(s)) for s in range(0, widest + 1, 200_000)]
    chart.texts.append(Text("", (LEFT + RIGHT) / 2, BOTTOM + 38, "middle", "Running total of bids, best price first"))
    for share, label in ((LEAST_AWARD_PPM, "80%: least award"), (WHOLE, "100%: whole lot")):
        chart.lines.append(Rule("guide", x(share), TOP - 6, x(share), BOTTOM))
        chart.texts.append(Text("label", x(share), TOP - 12, "middle", label))
    if fence_cents is not None:
        chart.lines.append(Rule("guide", LEFT, y(fence_cents), RIGHT, y(fence_cents)))
        chart.texts.append(Text("label", LEFT + 6, y(fence_cents) + 15, "start", "Outlier fence"))
    return chart
