"""Black's formula, on arrays. `sign` is 1 for a call and −1 for a put; `deviation` is volatility × √time."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Floats = NDArray[np.float64]


def black(sign: Floats, forward: Floats | float, strike: Floats, deviation: Floats) -> Floats:
    """Undiscounted."""
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))


def digital(sign: Floats, forward: Floats, strike: Floats, deviation: Floats, slope: Floats) -> Floats:
    """The undiscounted worth of a dollar paid beyond the strike. `slope` is the deviation's, against log strike.

    It is the limit of a spread of plain options, so the smile's slope counts as well as its level.
    """
    d2 = np.log(forward / strike) / deviation - deviation / 2
    return np.clip(ndtr(sign * d2) - sign * slope * np.exp(-d2 * d2 / 2) / np.sqrt(2 * np.pi), 0, 1)


def implied_deviation(sign: Floats, forward: float, strike: Floats, price: Floats) -> Floats:
    """By bisection, which cannot diverge. NaN where no volatility gives the price."""
    least, most = 1e-5, 8.0
    low, high = np.full_like(price, least), np.full_like(price, most)
    for _ in range(48):
        middle = (low + high) / 2
        above = black(sign, forward, strike, middle) > price
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where((low > least) & (high < most), low, np.nan)
