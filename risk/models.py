import zlib
from collections.abc import Sequence
from datetime import date
from functools import cached_property

from django.db import models

from common import clock
from common.days import day_words
from common.models import AppendOnly, Closure
from common.portfolios import Holding, stored_holding
from risk.chain import staleness
from risk.figures import Figures
from risk.moves import Move
from risk.tables import Close, DealerQuote


class Snapshot(AppendOnly):
    """A day's market, kept as it was loaded so that any mark can be reproduced."""

    day = models.DateField()
    underlying = models.TextField()
    index = models.FloatField()
    packed_chain = models.BinaryField()
    dealer_rows = models.JSONField()
    used = models.IntegerField()
    dropped = models.JSONField()
    doubts = models.JSONField()  # sentences
    expiries = models.JSONField()  # what was fitted, so that a page can show it without the model
    made_up = models.BooleanField()
    loaded_at = models.DateTimeField()
    loaded_by = models.TextField()

    class Meta:
        ordering = ["made_up", "-day", "-id"]  # the first is the one in use

    def __str__(self) -> str:
        return f"{'made-up ' * self.made_up}{self.underlying} quotes of {day_words(self.day)}"

    @property
    def chain(self) -> bytes:
        return zlib.decompress(self.packed_chain)

    @property
    def dealer_quotes(self) -> list[DealerQuote]:
        return [DealerQuote(date.fromisoformat(expiry), *figures) for expiry, *figures in self.dealer_rows]

    @property
    def staleness(self) -> str:
        return staleness(self.day, clock.today(), Closure.calendar())

    @property
    def warnings(self) -> list[str]:
        made_up = "This market is made up. No figure that rests on it is a real price." * self.made_up
        return list(filter(None, (made_up, self.staleness, *self.doubts)))


class DailyClose(models.Model):
    day = models.DateField(primary_key=True)
    level = models.FloatField()
    volatility = models.FloatField()
    made_up = models.BooleanField()

    class Meta:
        ordering = ["day"]

    @classmethod
    def history(cls) -> list[Close]:
        return list(map(Close._make, cls.objects.values_list("day", "level", "volatility")))


class ValuationQuerySet(models.QuerySet["Valuation"]):
    def brief(self) -> "ValuationQuerySet":
        bulk = ("positions", "moves", "result", "snapshot__packed_chain", "snapshot__expiries")
        return self.select_related("snapshot").defer(*bulk)


class Valuation(models.Model):
    """It keeps all of its inputs, since the history and the policy can change."""

    title = models.TextField()
    snapshot = models.ForeignKey(Snapshot, models.PROTECT, related_name="+")
    positions = models.JSONField()
    moves = models.JSONField()
    widths = models.JSONField()
    shock = models.JSONField()
    notes = models.JSONField()
    drill = models.BooleanField()
    asked_at = models.DateTimeField()
    asked_by = models.TextField()
    position_count = models.IntegerField()
    valued_count = models.IntegerField(default=0)
    result = models.JSONField(null=True)
    finished_at = models.DateTimeField(null=True)
    failure = models.TextField(blank=True)

    objects = ValuationQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    @property
    def status(self) -> str:
        return "failed" if self.failure else "done" if self.finished_at else "running"

    @cached_property
    def holdings(self) -> Sequence[Holding]:
        return list(map(stored_holding, self.positions))

    @cached_property
    def figures(self) -> Figures | None:
        return Figures.from_json(self.result) if self.status == "done" else None

    @property
    def index(self) -> float:
        return self.snapshot.index * Move(*self.shock).level

    @property
    def warnings(self) -> list[str]:
        return [*self.snapshot.warnings, *self.notes]


class Piece(models.Model):
    """Some rows of a running valuation, for any worker to claim."""

    valuation = models.ForeignKey(Valuation, models.CASCADE, related_name="pieces")
    number = models.IntegerField()
    start = models.IntegerField()
    stop = models.IntegerField()
    claimed_until = models.DateTimeField(null=True)
    claims = models.IntegerField(default=0)
    result = models.JSONField(null=True)

    class Meta:
        ordering = ["number", "valuation_id"]  # so that a short valuation never waits behind a long one
