import os

import pytest
from django.db.backends.base.operations import BaseDatabaseOperations
from hypothesis import HealthCheck, settings

from tests.snapshots import Snapshots
from tests.support import drop_triggers
from tests.tour import Tour

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _let_tests_empty_append_only_tables():
    """Between tests Django empties every table. The triggers forbid that, and come back by themselves afterwards."""
    flush = BaseDatabaseOperations.execute_sql_flush

    def unguarded(self, statements):
        drop_triggers()
        flush(self, statements)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BaseDatabaseOperations, "execute_sql_flush", unguarded)
        yield


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    """A temporary folder that all the workers of one run share."""
    own_folder = tmp_path_factory.getbasetemp()
    return own_folder.parent if "PYTEST_XDIST_WORKER" in os.environ else own_folder


@pytest.fixture(scope="session")
def snapshots(run_folder):
    return Snapshots(run_folder)


@pytest.fixture
def tour(db, snapshots):
    """A house with something on every page."""
    with snapshots.restored("tour", Tour) as tour:
        yield tour


@pytest.fixture
def house(db, snapshots, request):
    """The worked example's members, with the clock at 09:00 on 20 March 2020. Beside `tour`, it is the tour's house."""
    if "tour" in request.fixturenames:
        yield request.getfixturevalue("tour").house
    else:
        with snapshots.restored("house", lambda house: house) as house:
            yield house
