"""The race test can fail. This spoils its database, so it has a stack of its own."""

import pytest

from tests.faults.house import House
from tests.faults.pausing import bid_across_the_deadline
from tests.stack.harness import Stack

pytestmark = pytest.mark.faults


def test_with_the_lock_removed_an_acknowledged_bid_is_not_counted_and_the_audit_says_so():
    with Stack() as stack:
        # A function that does nothing, and is found before PostgreSQL's own.
        stack.sql("CREATE FUNCTION public.pg_advisory_xact_lock_shared(bigint) RETURNS void LANGUAGE sql AS ''")
        stack.sql("ALTER DATABASE closeout SET search_path = public, pg_catalog")
        stack.web.kill()
        stack.web.start()
        case = House(stack).declare()
        bid_across_the_deadline(case)
        with pytest.raises(AssertionError, match="an acknowledged bid was not counted"):
            case.assert_every_acknowledged_bid_counts()
        with pytest.raises(RuntimeError, match="the acknowledged sheet of A was not counted"):
            case.house.audit()
