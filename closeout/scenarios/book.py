"""A scenario's clearing book: loading it, letting time pass, and its part of the result."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, QuerySet

from closeout.scenarios.nodes import at
from common import clock
from common.access import SYSTEM
from common.days import DAY, HOUSE_ZONE, Calendar, house_time
from common.documents import Cell, Section, Table
from common.money import cash_words, decimal_text, money_text
from common.signing import Json
from common.tables import Row
from contracts.cycle.backloads import WAITING
from contracts.cycle.exercising import missing_values
from contracts.kinds import description_of, published_terms
from contracts.models import CreditExercise, CycleRun, Instruction, Obligation, Payment, Series, Trade
from contracts.netting import MEMBERS_PAY_BY
from contracts.services.book import load_positions
from contracts.services.payments import record_paid
from contracts.services.series import list_series, terms_of_row
from defaults import tasks


def load_book(series: Sequence[Row], positions: Sequence[Row]) -> dict[str, Series]:
    """By the scenario's names. Rows with the same terms are one series, where their kind is fungible."""
    first_rows: dict[object, Row] = {}
    listed_as = {}
    for row in series:
        with at(f"series, line {row.line}"):
            terms = terms_of_row(row, Calendar())
        identity = (terms.kind, description_of(terms)) if terms.fungible_by_terms else row["series"]
        first_row = first_rows.setdefault(identity, row)
        listed_as[row["series"]] = first_row["series"]
    with at("series"):
        list_series(list(first_rows.values()), actor=SYSTEM)
    for row in positions:
        row["series"] = listed_as.get(row["series"], row["series"])
    with at("positions"):
        load_positions(positions, actor=SYSTEM)
    named = Series.objects.in_bulk(field_name="name")
    return {name: named[listed] for name, listed in listed_as.items()}


def run_until(moment: datetime) -> None:
    """Run the daily cycle up to a moment, taking every payment as made when it falls due."""
    # A backloaded trade is accepted only on a morning when its seller has paid.
    mornings = {house_time(day, MEMBERS_PAY_BY) for day in WAITING.values_list("due_on", flat=True) if day}
    stops = sorted(morning for morning in mornings if morning < moment)
    for stop in (*stops, moment):
        with clock.fixed_at(stop):
            tasks.daily_cycle.apply()
            _pay_what_is_due(stop)


def _pay_what_is_due(now: datetime) -> None:
    last_day = clock.today()
    if now.astimezone(HOUSE_ZONE).time() < MEMBERS_PAY_BY:
        last_day -= DAY
    due = Payment.objects.filter(state=Payment.State.DUE, day__lte=last_day, member__suspended_on=None)
    payment_ids = list(due.values_list("id", flat=True))
    if payment_ids:
        record_paid(payment_ids, actor=SYSTEM)


def run_out(last_event: date) -> datetime:
    """On to the last settlement that the events cause. Returns when that is."""
    day = last_event
    while True:
        horizon = _last_day_in_sight(last_event)
        if horizon <= day:
            return house_time(day, MEMBERS_PAY_BY)
        day = horizon
        run_until(house_time(day, MEMBERS_PAY_BY))


def _premiums_and_exercises() -> QuerySet[Obligation]:
    """A default's own cash is in the result's `default_payments`."""
    return Obligation.objects.filter(case_number=None)


def _last_day_in_sight(last_event: date) -> date:
    calendar = Calendar()
    last_notice = Instruction.objects.aggregate(day=Max("day"))["day"]
    days = [
        _premiums_and_exercises().aggregate(day=Max("settles_on"))["day"],
        WAITING.aggregate(day=Max("due_on"))["day"],
        CreditExercise.objects.aggregate(day=Max("settles_on"))["day"],
        calendar.add(last_notice, 1) if last_notice else None,
        calendar.add(last_event, 1),
    ]
    return max(day for day in days if day)


class _Settled(NamedTuple):
    day: date
    member: str
    currency: str
    amount: int  # positive when the member collects


def _settlements() -> Iterator[_Settled]:
    net: Counter[tuple[date, str, str]] = Counter()
    last_day = CycleRun.last_day() or date.min
    netted = _premiums_and_exercises().filter(settles_on__lte=last_day)
    for day, member, currency, amount in netted.values_list("settles_on", "member", "currency", "amount"):
        net[day, member, currency] += amount
    for (day, member, currency), amount in sorted(net.items()):
        if amount:
            yield _Settled(day, member, currency, amount)


def _ending(series: Series) -> Json:
    published = published_terms(series.terms)
    terms: Json = {name: published[name] for name in ("strike", "expiry", "shares") if name in published}
    if "strike" in terms:
        # With at least two decimals.
        whole, _, fraction = decimal_text(Decimal(terms["strike"])).partition(".")
        terms["strike"] = f"{whole}.{fraction.ljust(2, '0')}"
    return terms


def book_result(named: Mapping[str, Series]) -> Json:
    as_they_end = Series.objects.in_bulk()
    trades = Trade.objects.order_by("id")
    return {
        "trades": {trade.trade_id: {"status": trade.status, "reasons": trade.reasons} for trade in trades},
        "series": {name: _ending(as_they_end[series.pk]) for name, series in named.items()},
        "settlements": [
            {"date": day.isoformat(), "member": member, "currency": currency, "amount": money_text(amount, currency)}
            for day, member, currency, amount in _settlements()
        ],
    }


def book_sections(ignored: Sequence[str], today: date) -> Iterator[Section]:
    trades = [
        (trade.trade_id, trade.status, " ".join(trade.reasons) or trade.description)
        for trade in Trade.objects.order_by("id")
    ]
    if trades:
        yield Section("Trades", table=Table(["Trade", "Status", "Terms or reasons"], trades))

    endings = [(series.name, series.description) for series in Series.objects.all()]
    yield Section("Series as they end", table=Table(["Series", "Terms"], endings))

    rows: list[Sequence[Cell]] = [
        (day, cash_words(-amount, member, currency)) for day, member, currency, amount in _settlements()
    ]
    notes = [f"This counted for nothing: {text}" for text in ignored]
    for wanted in missing_values(today, Calendar()):
        notes.append(f"Still waiting for the {wanted.settlement} value of {wanted.underlying} on {wanted.day}.")
    yield Section("Settlements", notes, Table(["Day", "Net of premiums and exercises"], rows, empty="Nothing settled."))
