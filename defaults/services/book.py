"""Picking up what the book records for a suspended member: its premiums and exercises, and changes to its lots."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from django.db import transaction

from common import audit
from common.access import SYSTEM, Actor
from common.days import day_words
from common.drill_safety import for_the_live_house
from common.errors import Invalid
from common.models import HOUSE
from common.money import MAX_UNITS, decimal_text, money_words
from common.notices import notify
from common.writes import write
from contracts import cycle
from contracts.models import Payment
from contracts.services import liquidation
from contracts.services.requirements import in_dollars
from defaults.models import Default, Lot
from defaults.services import book_lots, cases, settling
from settlement import ledger
from settlement.postings import CURRENCIES, Movement, member_account

_MOST_DOLLARS_A_UNIT = 1_000


@transaction.atomic
def keep_up() -> None:
    """Run the daily cycle as far as it is due, and carry its results into the defaults."""
    with for_the_live_house():
        cycle.catch_up()
        _take_over_payments()
        unsold = Lot.objects.filter(seen_change__isnull=False, auction__sold_at=None)
        for lot in unsold.select_related("auction", "default"):
            book_lots.follow_book(lot)


def _take_over_payments() -> None:
    waiting = defaultdict(list)
    for payment in liquidation.awaiting_liquidation():
        waiting[payment.member_id].append(payment)
    for default in Default.objects.filter(drill=False, member__in=waiting).select_related("member"):
        _drop_absurd_rates(default, waiting[default.member_id])
        # A foreign amount waits until the operator has recorded its rate.
        ready = [payment for payment in waiting[default.member_id] if payment.currency in {"USD", *default.rates}]
        for payment in ready:
            _liquidate(default, payment)
        if ready and default.settled_at:
            settling.restate_for_flows(default, actor=SYSTEM)


def _drop_absurd_rates(default: Default, payments: Iterable[Payment]) -> None:
    """A rate that gives more dollars than the ledger can hold would stop the cycle for everyone."""
    for payment in payments:
        currency = payment.currency
        rate = default.rates.get(currency)
        size = abs(payment.outstanding) + abs(payment.customer_part)
        if rate is None or in_dollars(size, currency, Decimal(rate)) < MAX_UNITS:
            continue
        del default.rates[currency]
        default.save(update_fields=["rates"])
        audit.record(SYSTEM, "default.rate_dropped", default.subject, currency=currency)
        body = f"At ${rate}, an amount is more than the ledger can hold. Record a new rate."
        notify([HOUSE], "default.rate_dropped", f"{default}: {currency}", body, path=cases.case_path(default))


def _liquidate(default: Default, payment: Payment) -> None:
    memo = f"Premiums and exercises of {day_words(payment.day)}"
    source = member_account(payment.member_id, "settlement")
    by_side = {side: amount for side, amount in liquidation.hand_over(payment).items() if amount}
    if payment.currency == "USD":
        for side, cents in by_side.items():
            cases.book_flow(default, cents, memo, side, sources={source: cents}, actor=SYSTEM)
        return

    conversion = Movement(source, CURRENCIES, sum(by_side.values()), memo, payment.currency)
    ledger.post(default.ledger_book, f"payment:{payment.pk}:converted", [conversion], actor=SYSTEM)
    rate = default.rates[payment.currency]
    for side, amount in by_side.items():
        cents = in_dollars(amount, payment.currency, Decimal(rate))
        converted = f"{memo}: {money_words(amount, payment.currency)} at ${rate}"
        cases.book_flow(default, cents, converted, side, sources={CURRENCIES: cents}, actor=SYSTEM)


@write()
def record_rates(default: Default, rates: Mapping[str, Decimal], *, actor: Actor) -> None:
    """Dollars a unit. A new rate holds for amounts that have not yet entered the loss."""
    default = cases.locked(default, actor)
    for currency, rate in rates.items():
        is_a_code = len(currency) == 3 and currency.isascii() and currency.isalpha()
        if not (is_a_code and 0 < rate < _MOST_DOLLARS_A_UNIT):
            raise Invalid(
                f"A rate is dollars a unit, above zero, for a three-letter currency. {currency} at {rate} is not."
            )
    recorded = {currency.upper(): decimal_text(rate) for currency, rate in rates.items()}
    Default.objects.filter(pk=default.pk).update(rates=default.rates | recorded)
    audit.record(actor, "default.rates", default.subject, rates=recorded)
    keep_up()
