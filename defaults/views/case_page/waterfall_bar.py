"""The waterfall as a bar: a segment for each layer, filled as far as a loss has used it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from string import ascii_uppercase

from defaults.at_marks import Layer

# In percent of the bar. A layer is never too thin to see, or to label.
_LEAST_WIDTH = 5
_LEAST_FILL = Fraction(1, 2)
_GAP = Fraction(1, 2)


@dataclass(frozen=True)
class Segment:
    """In percent of the bar's width."""

    letter: str
    x: float
    width: float
    filled: float
    is_uncovered: bool

    @property
    def middle(self) -> float:
        return round(self.x + self.width / 2, 2)


def layer_sizes(*waterfalls: Sequence[Layer]) -> list[int]:
    """One scale for bars that are compared. What is uncovered is as large as the most that any leaves uncovered."""
    return [
        max(max(layer.available_cents or 0, layer.used_cents) for layer in same)
        for same in zip(*waterfalls, strict=True)
    ]


def lettered(sizes: Sequence[int]) -> list[tuple[str, int]]:
    """The letter and place of each layer that has any size. Numbers would clash with those of the settlement."""
    places = [place for place, size in enumerate(sizes) if size]
    return list(zip(ascii_uppercase, places, strict=False))


def segments(layers: Sequence[Layer], sizes: Sequence[int]) -> list[Segment]:
    shown = lettered(sizes)
    shared = 100 - len(shown) * _LEAST_WIDTH - (len(shown) - 1) * _GAP
    found = []
    x = Fraction(0)
    for letter, place in shown:
        layer = layers[place]
        size = sizes[place]
        width = _LEAST_WIDTH + shared * Fraction(size, sum(sizes))
        filled = max(width * Fraction(layer.used_cents, size), _LEAST_FILL) if layer.used_cents else Fraction(0)
        found.append(
            Segment(
                letter=letter,
                x=_drawn(x),
                width=_drawn(width),
                filled=_drawn(filled),
                is_uncovered=layer.available_cents is None,
            )
        )
        x += width + _GAP
    return found


def _drawn(percent: Fraction) -> float:
    return round(float(percent), 2)
