"""A pytest plugin: which tests run on the second database, and in what order."""

import gc

import pytest

# pytest-django refuses every query of a test that has neither of these, or its own marker.
_DATABASE_FIXTURES = {"django_db_setup", "live_server"}


def pytest_addoption(parser):
    parser.addoption(
        "--second-database",
        action="store_true",
        help="run only what can differ between databases, for when everything has passed on the other one",
    )


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if _DATABASE_FIXTURES.intersection(item.fixturenames) or item.get_closest_marker("django_db"):
            item.add_marker("database")
    if config.getoption("second_database"):
        config.hook.pytest_deselected(items=[item for item in items if not _can_differ(item)])
        items[:] = [item for item in items if _can_differ(item)]
    yield
    # The browser's tests are the longest. Short ones come last, and so the workers finish together.
    items.sort(key=lambda item: item.get_closest_marker("browser") is None)


def _uses_the_database(item):
    return item.get_closest_marker("database") is not None


def _can_differ(item):
    """What a browser adds to the tests of pages and forms is scripts, styles and accessibility."""
    is_exempt = item.get_closest_marker("one_database") or item.get_closest_marker("browser")
    return _uses_the_database(item) and not is_exempt


@pytest.fixture(autouse=True)
def _no_test_hides_its_database(request):
    """A fixture that is asked for by name, while the test runs, was not seen when the tests were chosen."""
    yield
    if _DATABASE_FIXTURES.intersection(request.fixturenames):
        assert _uses_the_database(request.node), "Mark this test `database`, so that it runs on both."


def pytest_collection_finish():
    """The modules are loaded for good. Searching them for garbage again and again took a tenth of the run."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000)
