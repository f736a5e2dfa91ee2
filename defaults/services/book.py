"""Picking up what the book records for a suspended member: its premiums and exercises, and changes to its lots."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from auctions.models import Participant
from auctions.services.dropouts import drop_out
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
from members.models import Side
from settlement import ledger
from settlement.postings import CURRENCIES, Movement, member_account

_MOST_DOLLARS_A_UNIT = 1_000


@transaction.atomic
def keep_up() -> None:
    """Run the daily cycle as far as it is due, and carry its results into the defaults."""
    with for_the_live_house():
        cycle.catch_up()
        _take_over_payments()
        drop_out(Participant.objects.all(), actor=SYSTEM)
        unsold = Lot.objects.filter(seen_change__isnull=False, auction__sold_at=None, auction__withdrawn_at=None)
        for lot in unsold.select_related("auction", "default"):
            book_lots.follow_book(lot)


def _take_over_payments() -> None:
    waiting = defaultdict(list)
    for payment in liquidation.awaiting_liquidation():
        waiting[payment.member_id].append(payment)
    live = Default.objects.filter(drill=False, withdrawn_at=None, member__in=waiting)
    for default in live.select_related("member").order_by("settled_at", "id"):
        _drop_absurd_rates(default, waiting[default.member_id])
        # A foreign amount waits until the operator has recorded its rate.
        ready = [payment for payment in waiting[default.member_id] if payment.currency in {"USD", *default.rates}]
        for payment in ready:
            _liquidate(default, payment)
        if ready:
            settling.follow_change(default, actor=SYSTEM)


def _drop_absurd_rates(default: Default, payments: Iterable[Payment]) -> None:
    """A rate that gives more dollars than the ledger can hold would stop the cycle for everyone."""
    for payment in payments:
        currency = payment.currency
        rate = default.rates.get(currency)
        size = abs(payment.outstanding) + abs(payment.customer_part)
        size += sum(abs(amount) for amount in (payment.segregated or {}).values())
        if rate is None or in_dollars(size, currency, Decimal(rate)) < MAX_UNITS:
            continue
        del default.rates[currency]
        default.save(update_fields=["rates"])
        audit.record(SYSTEM, "default.rate_dropped", default.subject, currency=currency)
        body = f"At ${rate}, an amount is more than the ledger can hold. Record a new rate."
        notify([HOUSE], "default.rate_dropped", f"{default}: {currency}", body, path=cases.case_path(default))


class _Part(NamedTuple):
    """Of a payment, in its currency."""

    side: str
    amount: int
    memo: str
    owner: str | None = None  # the customer ID, where a segregated long brought it


def _parts(payment: Payment) -> list[_Part]:
    memo = f"Premiums and exercises of {day_words(payment.day)}"
    if liquidation.has_cash_of_a_default(payment):
        memo = f"Net settlement of {day_words(payment.day)}, with cash of another default"
    by_side = liquidation.hand_over(payment)
    segregated = dict(sorted((payment.segregated or {}).items()))
    parts = [
        _Part(Side.FIRM, by_side[Side.FIRM], memo),
        _Part(Side.CUSTOMER, by_side[Side.CUSTOMER] - sum(segregated.values()), memo),
    ]
    for owner, amount in segregated.items():
        whose = f"Segregated longs of {owner or 'customers with no ID'}, {day_words(payment.day)}"
        parts.append(_Part(Side.CUSTOMER, amount, whose, owner=owner))
    return [part for part in parts if part.amount]


def conversion_reference(default: Default, payment_id: int) -> str:
    return f"{default.subject}:payment:{payment_id}:converted"


def _liquidate(default: Default, payment: Payment) -> None:
    parts = _parts(payment)
    source = member_account(payment.member_id, "settlement")
    if payment.currency != "USD":
        memo = f"Premiums and exercises of {day_words(payment.day)}"
        conversion = Movement(source, CURRENCIES, sum(part.amount for part in parts), memo, payment.currency)
        ledger.post(default.ledger_book, conversion_reference(default, payment.pk), [conversion], actor=SYSTEM)
        parts = [_in_dollars(part, payment.currency, default.rates[payment.currency]) for part in parts]
        source = CURRENCIES
    for part in parts:
        cases.book_flow(
            default,
            part.amount,
            part.memo,
            part.side,
            sources={source: part.amount},
            actor=SYSTEM,
            customer_id=part.owner or "",
            segregated=part.owner is not None,
        )


def _in_dollars(part: _Part, currency: str, rate: str) -> _Part:
    memo = f"{part.memo}: {money_words(part.amount, currency)} at ${rate}"
    return part._replace(amount=in_dollars(part.amount, currency, Decimal(rate)), memo=memo)


@write(two_officers=True, released_for_one=True)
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
