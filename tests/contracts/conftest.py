import pytest

from tests.contracts.book import START, Book
from tests.house import House


@pytest.fixture
def book(db):
    """The worked example's members and an empty book, at 09:00 on Monday 10 June 2024."""
    with House(START) as house:
        yield Book(house)
