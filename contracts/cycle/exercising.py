"""Exercise, assignment and expiry, for every kind of contract."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from common import sql
from common.days import Calendar, day_words
from common.errors import TooLarge
from common.models import HOUSE
from common.notices import notify
from contracts.assignment import Holder, amounts, assign
from contracts.cycle.netting import has_room
from contracts.cycle.positions import close, move, note, positions_in
from contracts.kinds import Credit, CrossRate, FixedReturn, OtcIndex, Terms
from contracts.models import CreditExercise, FinalValue, Instruction, Obligation, Series

_COLUMNS = [
    "member_id",
    "account",
    "customer_id",
    "series_id",
    "cause",
    "quantity",
    "arose_on",
    "settles_on",
    "currency",
    "amount",
    "pooled",
]
PENDING = Instruction.State.PENDING


class Wanted(NamedTuple):
    """A value that an exercise cannot do without."""

    underlying: str
    day: date
    settlement: str


def wanted_at_expiry(terms: Terms) -> list[Wanted]:
    if isinstance(terms, OtcIndex):
        return [Wanted(terms.underlying, terms.expiry, terms.settlement)]
    return [Wanted(symbol, terms.expiry, "close") for symbol in terms.unit] if isinstance(terms, FixedReturn) else []


def wanted_for_notice(terms: Terms, day: date) -> list[Wanted]:
    return [Wanted(terms.underlying, day, "close")] if isinstance(terms, OtcIndex) else []


class Exercising:
    """Works off everything from before `today` whose values are in. The rest waits."""

    def __init__(self, today: date, calendar: Calendar) -> None:
        self.today, self.calendar = today, calendar
        self._values: dict[Wanted, FinalValue | None] = {}

    def value(self, wanted: Wanted) -> FinalValue | None:
        if wanted not in self._values:
            # An expiry on a day without trading takes the value of the last trading day.
            days = {wanted.day, self.calendar.add(self.calendar.add(wanted.day, 1), -1)}
            known = FinalValue.objects.filter(underlying=wanted.underlying, day__in=days, settlement=wanted.settlement)
            self._values[wanted] = known.first()
        return self._values[wanted]

    def _ready(self, wanted: list[Wanted], day: date) -> tuple[list[FinalValue], date] | None:
        """The values, and the day that they settle: the business day after the last was announced."""
        values = [value for value in map(self.value, wanted) if value and value.announced_on < self.today]
        if len(values) < len(wanted):
            return None
        return values, self.calendar.add(max([day, *(value.announced_on for value in values)]), 1)

    def run(self) -> None:
        batches = defaultdict(list)
        notices = Instruction.objects.filter(state=PENDING, abandon=False, day__lt=self.today)
        for notice in notices.select_related("series"):
            batches[notice.day, notice.series_id].append(notice)
        for (day, _), batch in sorted(batches.items()):
            with _waiting_if_too_large():
                self._notices(batch, day)
        for exercise in CreditExercise.objects.filter(done=False, day__lt=self.today):
            with _waiting_if_too_large():
                self._credit(exercise)
        # Not on a weekend or holiday, which leaves that time for correcting a value.
        if self.calendar.is_open(self.today):
            for series in list(Series.objects.filter(closed_on=None, expiry__lt=self.today)):
                with _waiting_if_too_large():
                    self._expire(series)

    def _notices(self, notices: list[Instruction], day: date) -> None:
        series, terms = notices[0].series, notices[0].series.terms
        if isinstance(terms, OtcIndex) and day >= terms.expiry:
            return  # part of the expiry
        if not (ready := self._ready(wanted_for_notice(terms, day), day)):
            return
        values, settles_on = ready
        pays = {"USD": terms.in_the_money_cents(values[0].value) if isinstance(terms, OtcIndex) else Fraction(0)}
        if isinstance(terms, CrossRate):
            pays, settles_on = terms.holder_receives, terms.settlement_day(day, self.calendar)
        positions = positions_in(series)
        exercised = {} if isinstance(terms, OtcIndex) and pays["USD"] <= 0 else _of_longs(notices, positions)
        if exercised:
            assigned = self._oblige(series, exercised, positions, pays, day, settles_on)
            move(series, assigned | {holder: -count for holder, count in exercised.items()})
            note(series, f"Contracts were exercised and assigned on {day_words(day)}.")
        _conclude(notices, exercised, values)

    def _credit(self, exercise: CreditExercise) -> None:
        series = Series.objects.get(pk=exercise.series_id)
        terms, positions = series.terms, positions_in(series)
        assert isinstance(terms, Credit)
        pays = {"USD": Fraction(terms.entities[exercise.entity])}
        self._oblige(series, _longs(positions), positions, pays, exercise.day, exercise.settles_on)
        CreditExercise.objects.filter(pk=exercise.pk).update(done=True)
        text = f"Exercised on {day_words(exercise.day)} for a credit event of {exercise.entity}."
        if (left := terms.after_paying(exercise.entity)).entities:
            series.set_terms(left).save()
            note(series, text)
        else:
            close(series, exercise.day, text)

    def _expire(self, series: Series) -> None:
        terms, positions = series.terms, positions_in(series)
        pending = list(series.instructions.filter(state=PENDING))
        # An earlier notice that still waits for its value decides who is left to be assigned.
        if any(
            not notice.abandon and (notice.day < terms.expiry or not isinstance(terms, OtcIndex)) for notice in pending
        ):
            return
        if isinstance(terms, Credit) and series.credit_exercises.filter(done=False).exists():
            return
        if not (ready := self._ready(wanted_at_expiry(terms) if positions else [], terms.expiry)):
            return
        (values, settles_on), exercised, cents = ready, {}, Fraction(0)
        if (
            positions
            and isinstance(terms, FixedReturn)
            and terms.pays({value.underlying: value.value for value in values})
        ):
            exercised, cents = _longs(positions), Fraction(terms.amount)
        elif positions and isinstance(terms, OtcIndex):
            cents = terms.in_the_money_cents(values[0].value)
            if terms.is_exercised_automatically(values[0].value):
                kept_back = _of_longs([notice for notice in pending if notice.abandon], positions)
                exercised = {h: left for h, count in _longs(positions).items() if (left := count - kept_back.get(h, 0))}
            elif cents > 0:
                exercised = _of_longs([notice for notice in pending if not notice.abandon], positions)
        self._oblige(series, exercised, positions, {"USD": cents}, terms.expiry, settles_on)
        _conclude(pending, exercised, values)
        close(
            series,
            terms.expiry,
            f"Expired on {day_words(terms.expiry)}, {'and was' if exercised else 'without being'} exercised.",
        )

    def _oblige(
        self,
        series: Series,
        exercised: Mapping[Holder, int],
        positions: Mapping[Holder, int],
        pays: Mapping[str, Fraction],
        day: date,
        settles_on: date,
    ) -> dict[Holder, int]:
        """Assign the exercises, record what each side is to settle, and return the assignments."""
        total = sum(exercised.values())
        if not all(has_room(int(abs(each) * total), currency, self.today) for currency, each in pays.items()):
            raise TooLarge(f"The exercise of {series} comes to more than the ledger can hold.")
        assigned = assign(exercised, positions)
        sides = ((Obligation.Cause.EXERCISE.value, exercised, 1), (Obligation.Cause.ASSIGNMENT.value, assigned, -1))
        days = (day.isoformat(), max(settles_on, self.calendar.on_or_after(self.today)).isoformat())
        pooled = isinstance(series.terms, CrossRate)
        rows = (
            (*holder[:3], series.pk, cause, contracts[holder], *days, currency, sign * amount, pooled)
            for currency, per_contract in pays.items()
            for cause, contracts, sign in sides
            for holder, amount in amounts(contracts, per_contract).items()
        )
        sql.insert_many(Obligation._meta.db_table, _COLUMNS, rows)
        return assigned


@contextmanager
def _waiting_if_too_large() -> Iterator[None]:
    """One series with an absurd value must not stop the cycle. Nothing of it has been written yet."""
    try:
        yield
    except TooLarge as refusal:
        body = f"{refusal.message} Correct its value, or amend the series."
        notify([HOUSE], "exercise.too_large", "An exercise is waiting", body, path="/house/book/")


def _longs(positions: Mapping[Holder, int]) -> dict[Holder, int]:
    return {holder: quantity for holder, quantity in positions.items() if quantity > 0}


def _of_longs(instructions: Iterable[Instruction], positions: Mapping[Holder, int]) -> dict[Holder, int]:
    """The contracts that instructions cover, as far as their givers still hold them."""
    wanted: Counter[tuple[str, ...]] = Counter()
    for instruction in instructions:
        wanted[instruction.member_id, instruction.account, instruction.customer_id] += instruction.quantity
    covered = {}
    for holder in sorted(holder for holder in positions if holder[:3] in wanted) if wanted else ():
        if (count := min(positions[holder], wanted[holder[:3]])) > 0:
            covered[holder] = count
            wanted[holder[:3]] -= count
    return covered


def _conclude(
    instructions: Iterable[Instruction], exercised: Mapping[Holder, int], values: Iterable[FinalValue]
) -> None:
    for value in values:
        if not value.used:
            value.used = True
            value.save(update_fields=["used"])
    exercisers = {holder[:3] for holder in exercised} if instructions else set()
    for instruction in instructions:
        done = (
            instruction.abandon or (instruction.member_id, instruction.account, instruction.customer_id) in exercisers
        )
        instruction.state = Instruction.State.DONE if done else Instruction.State.LAPSED
        instruction.save(update_fields=["state"])


def missing_values(today: date, calendar: Calendar) -> list[Wanted]:
    """What is waiting for a value from before today."""
    notices = Instruction.objects.filter(state=PENDING, abandon=False, day__lt=today).select_related("series")
    wanted = {w for n in notices if n.day < n.series.expiry for w in wanted_for_notice(n.series.terms, n.day)}
    for series in Series.objects.filter(closed_on=None, expiry__lt=today, positions__isnull=False).distinct():
        wanted.update(wanted_at_expiry(series.terms))
    lookup = Exercising(today, calendar)
    return sorted(each for each in wanted if not lookup.value(each))
