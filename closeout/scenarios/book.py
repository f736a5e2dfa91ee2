"""A scenario's clearing book: loading it, letting time pass, and its part of the result."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Max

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
from contracts.cycle.netting import MEMBERS_PAY_BY
from contracts.kinds import OtcIndex
from contracts.models import CreditExercise, Instruction, Obligation, Payment, Series, Trade
from contracts.services.book import load_positions
from contracts.services.payments import record_paid
from contracts.services.series import list_series, terms_of_row
from defaults import tasks


def load_book(series: Sequence[Row], positions: Sequence[Row]) -> dict[str, Series]:
    """By the scenario's names. OTC rows with the same terms are one series."""
    first: dict[object, Row] = {}
    listed_as = {}
    for row in series:
        with at(f"series, line {row.line}"):
            terms = terms_of_row(row, Calendar())
        listed_as[row["series"]] = first.setdefault(terms if isinstance(terms, OtcIndex) else row["series"], row)[
            "series"
        ]
    with at("series"):
        list_series(list(first.values()), actor=SYSTEM)
    for row in positions:
        row["series"] = listed_as.get(row["series"], row["series"])
    with at("positions"):
        load_positions(positions, actor=SYSTEM)
    named = Series.objects.in_bulk(field_name="name")
    return {name: named[listed] for name, listed in listed_as.items()}


def run_until(moment: datetime) -> None:
    """Run the daily cycle up to a moment, taking every payment as made when it falls due."""
    mornings = sorted({house_time(day, MEMBERS_PAY_BY) for day in WAITING.values_list("due_on", flat=True) if day})
    for stop in (*(morning for morning in mornings if morning < moment), moment):
        with clock.fixed_at(stop):
            tasks.daily_cycle.apply()
            last = clock.today() if stop.astimezone(HOUSE_ZONE).time() >= MEMBERS_PAY_BY else clock.today() - DAY
            due = Payment.objects.filter(state=Payment.State.DUE, day__lte=last, member__suspended_on=None)
            if paid := list(due.values_list("id", flat=True)):
                record_paid(paid, actor=SYSTEM)


def run_out(last_event: date) -> datetime:
    """On to the last settlement that the events cause. Returns when that is."""
    calendar, day = Calendar(), last_event
    while True:
        coming = [
            Obligation.objects.aggregate(day=Max("settles_on"))["day"],
            WAITING.aggregate(day=Max("due_on"))["day"],
            CreditExercise.objects.aggregate(day=Max("settles_on"))["day"],
            calendar.add(Instruction.objects.aggregate(day=Max("day"))["day"] or last_event, 1),
            calendar.add(last_event, 1),
        ]
        if (horizon := max(filter(None, coming))) <= day:
            return house_time(day, MEMBERS_PAY_BY)
        run_until(house_time(day := horizon, MEMBERS_PAY_BY))


def _settlements() -> Iterator[tuple[date, str, str, int]]:
    net: Counter[tuple[date, str, str]] = Counter()
    for day, member, currency, amount in Payment.objects.values_list("day", "member", "currency", "amount"):
        net[day, member, currency] += amount
    return ((*key, amount) for key, amount in sorted(net.items()) if amount)


def _ending(series: Series) -> Json:
    terms: Json = {name: series.details[name] for name in ("strike", "expiry", "shares") if name in series.details}
    if "strike" in terms:
        whole, _, fraction = decimal_text(Decimal(terms["strike"])).partition(".")
        terms["strike"] = f"{whole}.{fraction:0<2}"
    return terms


def book_result(named: Mapping[str, Series]) -> Json:
    now = Series.objects.in_bulk()
    return {
        "trades": {
            trade.trade_id: {"status": trade.status, "reasons": trade.reasons} for trade in Trade.objects.order_by("id")
        },
        "series": {name: _ending(now[series.pk]) for name, series in named.items()},
        "settlements": [
            {"date": day.isoformat(), "member": member, "currency": currency, "amount": money_text(amount, currency)}
            for day, member, currency, amount in _settlements()
        ],
    }


def book_sections(ignored: Sequence[str], today: date) -> Iterator[Section]:
    if trades := [(t.trade_id, t.status, " ".join(t.reasons) or t.description) for t in Trade.objects.order_by("id")]:
        yield Section("Trades", table=Table(["Trade", "Status", "Terms or reasons"], trades))
    yield Section(
        "Series as they end", table=Table(["Series", "Terms"], [(s.name, s.description) for s in Series.objects.all()])
    )
    rows: list[Sequence[Cell]] = [
        (day, cash_words(-amount, member, currency)) for day, member, currency, amount in _settlements()
    ]
    notes = [f"This counted for nothing: {text}" for text in ignored]
    notes += [
        f"Still waiting for the {w.settlement} value of {w.underlying} on {w.day}."
        for w in missing_values(today, Calendar())
    ]
    yield Section("Settlements", notes, Table(["Day", "Net of premiums and exercises"], rows, empty="Nothing settled."))
