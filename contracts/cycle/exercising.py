"""Exercise, assignment and expiry, for every kind of contract."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Count, Exists, OuterRef

from common import sql
from common.currencies import decimals
from common.days import Calendar, day_words
from common.errors import TooLarge
from common.models import HOUSE
from common.money import split
from common.notices import notify
from contracts import exercise as rules
from contracts.assignment import Holder, amounts, assign
from contracts.cycle import journal
from contracts.cycle.batches import in_batches
from contracts.cycle.netting import SMALL_AMOUNT, has_room
from contracts.cycle.positions import close, close_all, move, note, positions_in, positions_in_each
from contracts.exercise import Contracts, Instructed
from contracts.kinds import Terms
from contracts.kinds.outcomes import WORTHLESS, Payout, Values, Wanted
from contracts.liquidation import Stake
from contracts.models import CreditExercise, FinalValue, Instruction, Obligation, Position, Series

PENDING = Instruction.State.PENDING

_OBLIGATION_COLUMNS = (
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
    "currency_decimals",
    "segregated",
)


# Their released names.


def wanted_at_expiry(terms: Terms) -> list[Wanted]:
    return terms.wanted_at_expiry()


def wanted_for_notice(terms: Terms, day: date) -> list[Wanted]:
    return terms.wanted_for_notice(day)


class _Reported(NamedTuple):
    """Every value that an exercise wanted."""

    values: Values
    records: list[FinalValue]
    usual_settlement_day: date


class _Expiry(NamedTuple):
    exercised: Contracts
    payout: Payout
    reported: _Reported


class Exercising:
    """Works off everything from before `today` whose values are in. The rest waits."""

    def __init__(self, today: date, calendar: Calendar) -> None:
        self.today = today
        self.calendar = calendar
        self._values: dict[Wanted, FinalValue | None] = {}
        self._unwritten: list[tuple[object, ...]] = []  # obligations, gathered so that many series share a statement
        self._segregated: dict[int, dict[Holder, Stake]] | None = None  # suspended members' longs, by series

    def run(self) -> None:
        for notices in self._notices_by_day_and_series():
            with _waiting_if_too_large():
                self._exercise_by_notice(notices)
            self._write_obligations()
        for exercise in CreditExercise.objects.filter(done=False, day__lt=self.today):
            with _waiting_if_too_large():
                self._exercise_for_credit_event(exercise)
            self._write_obligations()
        # Not on a weekend or holiday, which leaves that time for correcting a value.
        if self.calendar.is_open(self.today):
            for batch in _expired_before(self.today):
                self._expire_all(batch)

    def value(self, wanted: Wanted) -> FinalValue | None:
        if wanted not in self._values:
            # An expiry on a day without trading takes the value of the last trading day.
            days = {wanted.day, rules.last_trading_day_by(wanted.day, self.calendar)}
            known = FinalValue.objects.filter(underlying=wanted.underlying, day__in=days, settlement=wanted.settlement)
            self._values[wanted] = known.first()
        return self._values[wanted]

    def _reported(self, all_wanted: list[Wanted], exercise_day: date) -> _Reported | None:
        """None until each of them was announced before today."""
        values = {}
        records = []
        for wanted in all_wanted:
            record = self.value(wanted)
            if not record or record.announced_on >= self.today:
                return None
            values[wanted] = record.value
            records.append(record)
        announced_on = [record.announced_on for record in records]
        return _Reported(values, records, rules.usual_settlement_day(exercise_day, announced_on, self.calendar))

    def _notices_by_day_and_series(self) -> list[list[Instruction]]:
        batches = defaultdict(list)
        for notice in _notices_before(self.today):
            batches[notice.day, notice.series_id].append(notice)
        return [batches[key] for key in sorted(batches)]

    def _exercise_by_notice(self, notices: list[Instruction]) -> None:
        series = notices[0].series
        day = notices[0].day
        terms = series.terms
        if rules.is_part_of_expiry(terms, day):
            return
        reported = self._reported(terms.wanted_for_notice(day), day)
        if not reported:
            return

        payout = terms.notice_payout(day, reported.values)
        positions = positions_in(series)
        exercised = rules.covered_by(_instructed(notices), positions) if payout else {}
        if payout and exercised:
            settles_on = terms.notice_settles_on(day, reported.usual_settlement_day, self.calendar)
            assigned = self._oblige(series, exercised, positions, payout, day=day, settles_on=settles_on)
            given_up = {holder: -contracts for holder, contracts in exercised.items()}
            self._run_off(series, {**assigned, **given_up})
            note(series, f"Contracts were exercised and assigned on {day_words(day)}.")
        _mark_used(reported.records)
        _conclude(notices, exercised)

    def _run_off(self, series: Series, changes: Contracts) -> None:
        by_place = {(series.pk, holder): change for holder, change in changes.items()}
        journal.record_for_suspended(journal.Way.RUN_OFF, by_place)
        move(series, changes)
        if self._segregated_in(series):
            self._segregated = None

    def _segregated_in(self, series: Series) -> dict[Holder, Stake]:
        if self._segregated is None:
            self._segregated = {}
            for (series_id, holder), stake in journal.segregated_longs().items():
                self._segregated.setdefault(series_id, {})[holder] = stake
        return self._segregated.get(series.pk, {})

    def _exercise_for_credit_event(self, exercise: CreditExercise) -> None:
        series = Series.objects.get(pk=exercise.series_id)
        positions = positions_in(series)
        payout = {"USD": Fraction(series.terms.unpaid_entities[exercise.entity])}
        exercised = rules.longs(positions)
        self._oblige(series, exercised, positions, payout, day=exercise.day, settles_on=exercise.settles_on)
        CreditExercise.objects.filter(pk=exercise.pk).update(done=True)

        text = f"Exercised on {day_words(exercise.day)} for a credit event of {exercise.entity}."
        remaining = series.terms.after_paying(exercise.entity)
        if remaining.unpaid_entities:
            series.set_terms(remaining).save()
            note(series, text)
        else:
            close(series, exercise.day, text)

    def _expire_all(self, batch: Sequence[Series]) -> None:
        positions = positions_in_each(batch)
        pending = defaultdict(list)
        for instruction in Instruction.objects.filter(series__in=batch, state=PENDING):
            pending[instruction.series_id].append(instruction)

        endings = []
        for series in batch:
            with _waiting_if_too_large():
                words = self._expire(series, positions[series.pk], pending[series.pk])
                if words:
                    endings.append((series, series.terms.expiry, words))
        self._write_obligations()
        close_all(endings)

    def _expire(self, series: Series, positions: Contracts, pending: Sequence[Instruction]) -> str | None:
        """Returns the words with which the series closes, or None if it must wait."""
        expiry = self._expiry_of(series, positions, pending)
        if not expiry:
            return None
        day = series.terms.expiry
        settles_on = expiry.reported.usual_settlement_day
        self._oblige(series, expiry.exercised, positions, expiry.payout, day=day, settles_on=settles_on)
        _mark_used(expiry.reported.records)
        _conclude(pending, expiry.exercised)
        ending = "and was exercised" if expiry.exercised else "without being exercised"
        return f"Expired on {day_words(day)}, {ending}."

    def foresee_expiry(self, series: Series) -> list[Obligation] | None:
        """What an expired series will oblige, unsaved, or None if it must wait. Nothing is written."""
        positions = positions_in(series)
        expiry = self._expiry_of(series, positions, list(series.instructions.filter(state=PENDING)))
        if not expiry:
            return None
        rows = _obligation_rows(
            series,
            expiry.exercised,
            assign(expiry.exercised, positions),
            expiry.payout,
            segregated=self._segregated_among(series, expiry.exercised),
            day=series.terms.expiry,
            settles_on=expiry.reported.usual_settlement_day,
        )
        return [Obligation(**dict(zip(_OBLIGATION_COLUMNS, row, strict=True))) for row in rows]

    def _expiry_of(self, series: Series, positions: Contracts, pending: Sequence[Instruction]) -> _Expiry | None:
        terms = series.terms
        instructed = _instructed(pending)
        if rules.expiry_waits_for_a_notice(terms, instructed):
            return None
        if terms.exercised_by_credit_event and series.credit_exercises.filter(done=False).exists():
            return None
        # A series that nobody holds needs no value.
        reported = self._reported(terms.wanted_at_expiry() if positions else [], terms.expiry)
        if not reported:
            return None

        outcome = terms.at_expiry(reported.values) if positions else WORTHLESS
        exercised = rules.exercised_at_expiry(outcome.exercised, positions, instructed)
        return _Expiry(exercised, outcome.payout, reported)

    def _segregated_among(self, series: Series, exercised: Contracts) -> Contracts:
        stakes = self._segregated_in(series)
        return {holder: stake.segregated_among(exercised.get(holder, 0)) for holder, stake in stakes.items()}

    def _oblige(
        self,
        series: Series,
        exercised: Contracts,
        positions: Contracts,
        payout: Payout,
        *,
        day: date,
        settles_on: date,
    ) -> Contracts:
        """Assign the exercises, record what each side is to settle, and return the assignments."""
        total = sum(exercised.values())
        for currency, per_contract in payout.items():
            amount = int(abs(per_contract) * total)
            if amount >= SMALL_AMOUNT:
                self._write_obligations()  # so that `has_room` counts them
            if not has_room(amount, currency, self.today):
                raise TooLarge(f"The exercise of {series} comes to more than the ledger can hold.")
        assigned = assign(exercised, positions)
        earliest = self.calendar.on_or_after(self.today)
        rows = _obligation_rows(
            series,
            exercised,
            assigned,
            payout,
            segregated=self._segregated_among(series, exercised),
            day=day,
            settles_on=max(settles_on, earliest),
        )
        self._unwritten.extend(rows)
        return assigned

    def _write_obligations(self) -> None:
        if self._unwritten:
            sql.insert_many(Obligation._meta.db_table, _OBLIGATION_COLUMNS, self._unwritten)
            self._unwritten = []


def _expired_before(today: date) -> Iterator[list[Series]]:
    """Those that are still open, a batch at a time."""
    expired = Series.objects.filter(closed_on=None, expiry__lt=today).order_by("id")
    sizes: Iterable[tuple[int, int]] = expired.values_list("id").annotate(size=Count("positions__series"))
    for ids in in_batches(sizes):
        yield list(Series.objects.filter(pk__in=ids))


def _obligation_rows(
    series: Series,
    exercised: Contracts,
    assigned: Contracts,
    payout: Payout,
    *,
    segregated: Contracts,
    day: date,
    settles_on: date,
) -> Iterator[tuple[object, ...]]:
    """In the order of `_OBLIGATION_COLUMNS`. There may be a million, so what they share is worked out once."""
    series_id = series.pk
    arose_text = day.isoformat()
    settles_text = settles_on.isoformat()
    pooled = series.terms.netted_across_accounts

    def rows_of(side: Contracts, cause: str, currency: str, per_contract: Fraction) -> Iterator[tuple[object, ...]]:
        places = decimals(currency)
        for holder, contracts, amount, is_segregated in _by_lien(side, amounts(side, per_contract), segregated):
            yield (
                holder.member,
                holder.account,
                holder.customer_id,
                series_id,
                cause,
                contracts,
                arose_text,
                settles_text,
                currency,
                amount,
                pooled,
                places,
                is_segregated,
            )

    for currency, per_contract in payout.items():
        yield from rows_of(exercised, Obligation.Cause.EXERCISE.value, currency, per_contract)
        yield from rows_of(assigned, Obligation.Cause.ASSIGNMENT.value, currency, -per_contract)


def _by_lien(side: Contracts, owed: Contracts, segregated: Contracts) -> Iterator[tuple[Holder, int, int, bool]]:
    """Each holder's contracts and amount. What a failed member's segregated long brings has a row of its own."""
    for holder, amount in owed.items():
        if not (segregated and segregated.get(holder)):
            yield holder, side[holder], amount, False
            continue
        contracts = {True: segregated[holder], False: side[holder] - segregated[holder]}
        for is_segregated, part in split(amount, contracts).items():
            if contracts[is_segregated]:
                yield holder, contracts[is_segregated], part, is_segregated


@contextmanager
def _waiting_if_too_large() -> Iterator[None]:
    """One series with an absurd value must not stop the cycle. Nothing of it has been written yet."""
    try:
        yield
    except TooLarge as refusal:
        notify(
            [HOUSE],
            "exercise.too_large",
            subject="An exercise is waiting",
            body=f"{refusal.message} Correct its value, or amend the series.",
            path="/house/book/",
        )


def _notices_before(today: date) -> Iterable[Instruction]:
    return Instruction.objects.filter(state=PENDING, abandon=False, day__lt=today).select_related("series")


def _instructed(instructions: Iterable[Instruction]) -> list[Instructed]:
    return [Instructed(each.giver, each.quantity, each.day, each.abandon) for each in instructions]


def _mark_used(values: Iterable[FinalValue]) -> None:
    for value in values:
        if not value.used:
            value.used = True
            value.save(update_fields=["used"])


def _conclude(instructions: Sequence[Instruction], exercised: Contracts) -> None:
    """A notice lapses where its giver exercised nothing."""
    if not instructions:
        return
    exercisers = {holder.owner for holder in exercised}
    for instruction in instructions:
        if instruction.abandon or instruction.giver in exercisers:
            instruction.state = Instruction.State.DONE
        else:
            instruction.state = Instruction.State.LAPSED
        instruction.save(update_fields=["state"])


def missing_values(today: date, calendar: Calendar) -> list[Wanted]:
    """What is waiting for a value from before today."""
    all_wanted: set[Wanted] = set()
    for notice in _notices_before(today):
        if not rules.is_part_of_expiry(notice.series.terms, notice.day):
            all_wanted.update(notice.series.terms.wanted_for_notice(notice.day))
    is_held = Exists(Position.objects.filter(series=OuterRef("pk")))
    for series in Series.objects.filter(is_held, closed_on=None, expiry__lt=today):
        all_wanted.update(series.terms.wanted_at_expiry())
    exercising = Exercising(today, calendar)
    return sorted(wanted for wanted in all_wanted if not exercising.value(wanted))
