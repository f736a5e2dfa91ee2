import pytest

from tests.contracts.book import START, Book


@pytest.fixture
def book(db, snapshots):
    """The worked example's members and an empty book, at 09:00 on Monday 10 June 2024."""
    with snapshots.restored("book", Book, day=START) as book:
        yield book
