import pytest
from django.db.backends.base.operations import BaseDatabaseOperations
from hypothesis import HealthCheck, settings

from tests.house import House
from tests.support import drop_triggers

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


@pytest.fixture
def house(db):
    """The worked example's members, with the clock at 09:00 on 20 March 2020."""
    with House() as house:
        yield house
