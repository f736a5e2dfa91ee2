import pytest

from tests.closeout.visits import visit_everything
from tests.tour import Tour


@pytest.fixture
def visits(db, snapshots):
    """What each address of the tour answers."""

    def visit_the_tour():
        with snapshots.restored("tour", Tour) as tour:
            return visit_everything(tour)

    return snapshots.result("visits", visit_the_tour)
