import pytest

from tests.faults.house import House
from tests.stack.clients import Browser
from tests.stack.harness import Stack
from tests.stack.processes import wait_for


@pytest.fixture(scope="package")
def shared_house():
    with Stack() as stack:
        # Beat has no health check, and any test may be the first.
        wait_for(lambda: Browser(stack.url).get("/healthz?strict").ok, "the first sweep")
        yield House(stack)


@pytest.fixture
def house(shared_house):
    """Whatever a test stops is started again after it, and whatever it adds is ended."""
    stack = shared_house.site
    yield shared_house
    print(stack.logs())  # shown if the test failed
    for process in stack.processes.values():
        if process not in stack.usual:
            process.kill()
    stack.revive()


@pytest.fixture
def stack(house):
    return house.site


@pytest.fixture
def case(house):
    """A new default, with its first round open."""
    return house.declare()


@pytest.fixture(scope="package")
def undisturbed_drill(shared_house):
    return shared_house.drill_result(shared_house.start_drill())
