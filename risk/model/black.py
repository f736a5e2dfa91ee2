"""Black's formula, on arrays. `sign` is 1 for a call and −1 for a put; `deviation` is volatility × √time.

`ndtr` is the normal distribution function, which formulas write as N.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Floats = NDArray[np.float64]

_LEAST_DEVIATION = 1e-5
_MOST_DEVIATION = 8.0
_BISECTIONS = 48


def black(sign: Floats, forward: Floats | float, strike: Floats, deviation: Floats) -> Floats:
    """Undiscounted."""
    d1 = np.log(forward / strike) / deviation + deviation / 2
    d2 = d1 - deviation
    return sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * d2))


def digital(sign: Floats, forward: Floats, strike: Floats, deviation: Floats, slope: Floats) -> Floats:
    """The undiscounted worth of a dollar paid beyond the strike. `slope` is the deviation's, against log strike.

    It is the limit of a spread of plain options, so the smile's slope counts as well as its level.
    """
    d2 = np.log(forward / strike) / deviation - deviation / 2
    on_a_flat_smile = ndtr(sign * d2)
    skew_correction = sign * slope * np.exp(-d2 * d2 / 2) / np.sqrt(2 * np.pi)
    return np.clip(on_a_flat_smile - skew_correction, 0, 1)


def implied_deviation(sign: Floats, forward: float, strike: Floats, price: Floats) -> Floats:
    """By bisection, which cannot diverge. NaN where no volatility gives the price."""
    low = np.full_like(price, _LEAST_DEVIATION)
    high = np.full_like(price, _MOST_DEVIATION)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_high = black(sign, forward, strike, middle) > price
        low = np.where(too_high, low, middle)
        high = np.where(too_high, middle, high)
    found = (low > _LEAST_DEVIATION) & (high < _MOST_DEVIATION)
    return np.where(found, low, np.nan)
