import pytest

from tests.stack.harness import Stack


@pytest.fixture(scope="package")
def shared_stack():
    with Stack() as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    yield shared_stack
    print(shared_stack.logs())  # shown if the test failed
