"""One history of the house. It has its own generator, since Hypothesis's draws vary with the modules loaded."""

from django.apps import apps
from django.db import connection

from closeout.scenarios.playing import FIRST, SECOND
from common.errors import Refusal
from defaults.models import Default
from defaults.services import approvals
from tests.defaults.machine.checks import check_laws
from tests.defaults.machine.model import Model
from tests.defaults.machine.opening import open_house
from tests.house import M


def _everything_stored():
    """As `tests.house.everything_stored`, but quick enough to read before every step."""
    tables = [model._meta.db_table for model in apps.get_models() if not model.__module__.startswith("django")]
    stored = {}
    with connection.cursor() as cursor:
        for table in tables:
            cursor.execute(f'SELECT * FROM "{table}" ORDER BY 1')
            stored[table] = cursor.fetchall()
    return stored


class Walk:
    def __init__(self, house, random, reached):
        self.house = house
        self.random = random
        self.reached = reached
        self.book = open_house(house, random)
        self.model = Model(reached)
        self.history = []
        self._changes = 0
        self._checked = 0

    def step(self, move, *args):
        """A move that finds nothing to do, or is refused, leaves nothing new to check."""
        before = self._changes
        self._check()  # a move may take a step of its own
        move(self, *args)
        self._check()
        return self._changes > before

    def _check(self):
        if self._checked < self._changes:
            self.model.follow()
            check_laws(self.model)
            self._checked = self._changes

    def do(self, what, service, *args, **options):
        """For what cannot be refused."""
        self.history.append(f"{what}: {args} {dict(options, actor=None)}")
        result = service(*args, **options)
        self.reached[what] += 1
        self._changes += 1
        return result

    def attempt(self, what, service, *args, actor=FIRST, **options):
        """Returns what the service does, or True if that is nothing, or None if it refuses."""
        before = _everything_stored()
        try:
            return self.do(what, service, *args, actor=actor, **options) or True
        except Refusal as refusal:
            self.history.append(f"    refused: {refusal}")
        assert _everything_stored() == before
        self.reached["refusal"] += 1
        return None

    def agree(self, what, action):
        """A second officer can approve whatever could be proposed a moment ago. Returns the default, or None."""
        proposal = self.attempt("proposal", approvals.propose, action)
        if not proposal:
            return None
        self.reached[what] += 1
        return approvals.approve(proposal, actor=SECOND).default

    # Choosing

    def chance(self, percent):
        return self.random.randrange(100) < percent

    def pick(self, choices):
        choices = list(choices)
        return self.random.choice(choices) if choices else None

    def cents(self, least_millions, most_millions):
        return self.random.randint(least_millions * M, most_millions * M)

    def a_default(self, **lookups):
        return self.pick(Default.objects.filter(withdrawn_at=None, **lookups))

    def a_member(self):
        """Now and then, one that is suspended."""
        return self.pick(self.model.failed if self.model.failed and self.chance(5) else self.model.active)

    def case(self, default):
        return self.model.cases[default.pk]
