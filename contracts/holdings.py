"""A position of the book, as a row of a portfolio."""

from common.portfolios import Holding
from contracts.kinds import Terms


def as_holding(name: str, terms: Terms, quantity: int) -> Holding:
    """The row cannot carry every term of every kind, so it also names its series."""
    return terms.as_holding(name, quantity)
