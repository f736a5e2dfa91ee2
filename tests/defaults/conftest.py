import pytest

from tests.contracts.book import START, Book


@pytest.fixture
def book(db, snapshots):
    with snapshots.restored("book", Book, day=START) as book:
        yield book
