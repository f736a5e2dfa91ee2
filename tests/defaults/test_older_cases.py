"""What the upgrade makes of a case from the first release. `tests/release` upgrades a whole stored house."""

from contextlib import contextmanager
from importlib import import_module

import pytest
from django.apps import apps

from closeout.scenarios.playing import agree
from contracts.models import Obligation, Position
from contracts.services.book import segregated
from contracts.services.failed_book import FailedBook
from defaults.models import Settlement
from defaults.services import cases, closing
from defaults.services.exit_actions import CloseCase
from members.models import Member
from tests.defaults.liquidating import assert_both_laws_hold, drawn, due, losing, restate, trade
from tests.house import M

MIGRATION = import_module("defaults.migrations.0003_older_cases")


@contextmanager
def before_the_upgrade():
    """The first release kept no journal or balance, and made nothing due."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FailedBook, "begin", lambda book: None)
        patch.setattr(cases, "make_due", lambda *args, **terms: cases.clock.today())
        yield
    Member.objects.update(case_number=None, drawn_cents=0)
    figures = list(Settlement.objects.values())
    MIGRATION._fill_cases(apps, None)
    assert list(Settlement.objects.values()) == figures


def test_an_older_case_stays_settled_with_nothing_due_and_can_be_closed(house):
    with before_the_upgrade():
        default = house.settled_default()
    default.refresh_from_db()
    assert (closing.stage_of(default), Obligation.objects.count()) == ("settled", 0)
    assert (drawn()["D"], drawn()["Z"]) == (30 * M, 40 * M)
    assert agree(CloseCase(default.pk)).closed_at
    assert_both_laws_hold()


def test_a_later_restatement_makes_only_its_own_difference_due(house):
    with before_the_upgrade():
        default = losing(house, "Z", 520)
        house.settle(default)
    restate(default, -40)
    assert due("assessment")["A"] == -12 * M
    assert_both_laws_hold()


def test_its_segregation_is_fixed_at_the_upgrade(book):
    book.open("otc_index", {"Z customer X": 100, "Z customer Y": 5, "A": -105})
    book.open("otc_index", {"Z customer X": -40, "A": 40}, "short", strike=4000)
    book.open("stock", {"Z customer X": 7, "A": -7}, "listed")
    as_they_were = segregated(Position.objects.filter(member="Z"))
    with before_the_upgrade():
        default = book.house.suspend()
    trade(default, "A", -40, 0, series="short", side="customer")
    assert segregated(Position.objects.filter(member="Z")) == as_they_were
    assert sorted(as_they_were.values()) == [5, 7, 60]
    assert_both_laws_hold()
