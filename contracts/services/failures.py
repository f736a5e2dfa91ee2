"""Working through a failure to pay a foreign currency."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from common import audit, clock
from common.access import Actor, Permission
from common.currencies import in_finer_unit, in_todays_unit
from common.days import HOUSE_ZONE, Calendar, day_words
from common.errors import Conflict, Invalid
from common.money import money_words, parse_money, percent_words
from common.notices import notify
from contracts import failures
from contracts.banks import BankCalendar, has_calendar
from contracts.cycle import open_book
from contracts.models import UNSETTLED, FailureStep, Obligation, Payment
from contracts.services import payment_records
from contracts.services.decisions import Decision
from settlement import ledger
from settlement.models import LIVE
from settlement.postings import CLEARING, Movement, member_account


@dataclass(frozen=True)
class Figures:
    """What a step may need. Amounts are in minor units."""

    currency: str = ""  # of `amount`
    amount: int = 0  # a buy-in's cost, or a sale's proceeds
    quantity: int = 0  # how much was bought in; all that is unpaid unless given
    sold: str = ""  # the withheld currency that was sold
    buyer: str = ""  # the collecting member that bought in; the house unless given
    rate_ppm: int = 0  # a year's interest

    @classmethod
    def of(cls, payment: Payment, **given: Any) -> "Figures":
        """From exact amounts in major units, as a person or a program gives them."""
        currency = given.get("currency") or "USD"
        if len(currency) != 3 or not has_calendar(currency):
            raise Invalid(f"{currency} is not a currency.")
        return cls(
            currency=currency,
            amount=parse_money(given.get("amount") or 0, currency),
            quantity=parse_money(given.get("quantity") or 0, payment.currency),
            sold=given.get("sold") or "",
            buyer=given.get("buyer") or "",
            rate_ppm=given.get("rate") or 0,
        )


def _taken(payment: Payment) -> dict[str, date]:
    return {step.step: step.day for step in payment.steps.all()}


def is_failure(payment: Payment) -> bool:
    """Whether a payment in a foreign currency is late, or was."""
    ended = payment.settled_at or clock.now()
    return (
        payment.currency != "USD"
        and bool(payment.amount)
        and payment.state != Payment.State.LIQUIDATED
        and ended >= payment.due_at
    )


def next_steps(payment: Payment) -> list[str]:
    if not is_failure(payment):
        return []
    return failures.next_steps(
        _taken(payment),
        outstanding=bool(payment.outstanding),
        house_owes=payment.amount > 0,
        reopened=_reopened(payment),
    )


def _reopened(payment: Payment) -> list[str]:
    steps = []
    if not _interest_is_charged(payment):
        steps.append("interest")
    collects = payment.member.payments.filter(state=Payment.State.DUE, outstanding__gt=0)
    if collects.filter(records__reverses__isnull=False).exists():
        steps.append("withhold")
    return steps


def _interest_is_charged(payment: Payment) -> bool:
    """Whether it has been charged, with no reversal since."""
    reopenings = payment.records.exclude(charged_amount_days=None)
    return payment.steps.filter(step="interest").count() > reopenings.count()


def _house_day(moment: datetime) -> date:
    return moment.astimezone(HOUSE_ZONE).date()


def _amount_days(payment: Payment) -> int:
    assert payment.settled_at
    parts = [(_house_day(record.at), record.amount) for record in payment_records.standing(payment)]
    return failures.amount_days(payment.amount, payment.day, _house_day(payment.settled_at), parts)


def charged_amount_days(payment: Payment) -> Decimal | None:
    """A reversal keeps this, so that interest is later charged only for the further delay."""
    if not _interest_is_charged(payment):
        return None
    return Decimal(_amount_days(payment))


def flags(payment: Payment) -> list[str]:
    if not is_failure(payment) or payment.amount > 0:
        return []
    banks = BankCalendar(payment.currency)
    found = failures.flags(_taken(payment), payment.day, clock.today(), banks, outstanding=bool(payment.outstanding))
    return list(found)


@transaction.atomic
def take_step(payment: Payment, step: str, figures: Figures, decision: Decision, *, actor: Actor) -> FailureStep:
    today, calendar = open_book(actor, Permission.OPERATE)
    payment = Payment.objects.get(pk=payment.pk)
    why = decision.text(actor)
    possible = next_steps(payment)
    if step not in possible:
        raise Conflict(f"That step is not open for this payment. Open now: {', '.join(possible) or 'none'}.")
    text = _Step(payment, figures, today, calendar, actor).take(step)
    record = FailureStep.objects.create(payment=payment, step=step, day=today, text=text, decision=why)
    audit.record(actor, f"failure.{step}", f"payment:{payment.pk}", text=text, why=why)
    notify(
        [payment.member_id],
        f"failure.{step}",
        subject=f"{payment.currency} settlement of {day_words(payment.day)}",
        body=text,
        path=f"/book/report/?day={payment.day}",
    )
    return record


@dataclass
class _Step:
    """Each step returns what it did, in words."""

    payment: Payment
    figures: Figures
    today: date
    calendar: Calendar
    actor: Actor

    def take(self, step: str) -> str:
        match step:
            case "withhold":
                return self.withhold()
            case "sell":
                return self.sell()
            case "direct_buy_in":
                return self.direct_buy_in()
            case "buy_in":
                return self.buy_in()
            case "interest":
                return self.interest()
        return f"{failures.STEPS[step]}."  # the others only go on record

    def withhold(self) -> str:
        collects = self.payment.member.payments.filter(state=Payment.State.DUE, outstanding__gt=0)
        amounts = [money_words(other.outstanding, other.currency) for other in collects]
        if not amounts:
            raise Conflict(f"{self.payment.member_id} is not due to collect anything.")
        collects.update(state=Payment.State.WITHHELD)
        return f"{', '.join(amounts)} is withheld."

    def sell(self) -> str:
        withheld = self.payment.member.payments.filter(state=Payment.State.WITHHELD, currency=self.figures.sold).last()
        if not withheld:
            raise Invalid("Name a currency that is withheld from this member.")
        proceeds = self._money("proceeds")
        sold = money_words(withheld.outstanding, withheld.currency)
        self._discharge(withheld, withheld.outstanding)
        self._owe(withheld.member_id, self.figures.amount, self.figures.currency)
        return f"{sold} is sold for {proceeds}, which is set against what the member owes."

    def direct_buy_in(self) -> str:
        payment = self.payment
        collecting = Payment.objects.filter(day=payment.day, currency=payment.currency, outstanding__gt=0)
        members = set(collecting.values_list("member", flat=True))
        if not members:
            raise Conflict("Every collecting member has been paid, so the house must have borrowed.")
        unpaid = money_words(-payment.outstanding, payment.currency)
        deadline = failures.directed_buy_in_deadline(self.today, BankCalendar(payment.currency))
        text = f"{unpaid} is to be bought in by {day_words(deadline)}, for the house's account."
        notify(
            members,
            "failure.direct_buy_in",
            subject="Buy in a currency",
            body=f"{text} Agree your part with the house first.",
        )
        return text

    def buy_in(self) -> str:
        payment = self.payment
        buyer = self.figures.buyer
        cost = self._money("cost")
        banks = BankCalendar(payment.currency)
        failures.require_buy_in_allowed(_taken(payment), payment.day, self.today, banks, by_house=not buyer)
        unpaid = -payment.outstanding
        quantity = self.figures.quantity or unpaid
        if not 0 < quantity <= unpaid:
            raise Invalid(f"Only {money_words(unpaid, payment.currency)} is unpaid.")

        if buyer:
            self._repay(buyer, quantity)
        self._discharge(payment, -quantity)
        self._owe(payment.member_id, -self.figures.amount, self.figures.currency)
        bought = money_words(quantity, payment.currency)
        return f"{buyer or 'The house'} bought in {bought}. {payment.member_id} owes its cost of {cost}."

    def _repay(self, buyer: str, quantity: int) -> None:
        """A member that has bought in collects the cost, in place of the currency."""
        currency = self.payment.currency
        for awaited in Payment.objects.filter(
            member=buyer, day=self.payment.day, currency=currency, state__in=UNSETTLED, outstanding__gt=0
        ):
            # A day's payments share a unit. Only an early debit, which nobody collects, can have a coarser one.
            bought = in_finer_unit(quantity, currency, awaited.currency)
            if awaited.outstanding >= bought:
                self._discharge(awaited, bought)
                self._owe(buyer, self.figures.amount, self.figures.currency)
                return
        raise Invalid(f"{buyer} is not waiting to collect that much.")

    def interest(self) -> str:
        payment = self.payment
        rate_ppm = self.figures.rate_ppm
        assert payment.settled_at
        failures.require_sound_rate(rate_ppm)
        days = failures.days_late(payment.day, made_good_on=_house_day(payment.settled_at))
        to_charge = _amount_days(payment)
        reopening = payment.records.exclude(charged_amount_days=None).last()
        if reopening:
            to_charge -= int(reopening.charged_amount_days)
        amount_for_a_day, currency = in_todays_unit(to_charge, payment.currency)
        interest = failures.imputed_interest(amount_for_a_day, rate_ppm, days=1)
        if payment.amount > 0:
            debtor = "The house"
            self._owe(payment.member_id, interest, currency)
        else:
            debtor = payment.member_id
            self._owe(payment.member_id, -interest, currency)
        owed = money_words(interest, currency)
        text = f"{debtor} owes {owed}: {days} days at {percent_words(rate_ppm)} a year"
        if to_charge < abs(payment.amount) * days:
            text += ", less the days for which a part was already paid or charged"
        return f"{text}."

    def _money(self, what: str) -> str:
        if self.figures.amount <= 0 or not self.figures.currency:
            raise Invalid(f"Give the {what}, and its currency.")
        return money_words(self.figures.amount, self.figures.currency)

    def _discharge(self, payment: Payment, amount: int) -> None:
        """That much of it will never be paid as netted, so its ledger entry is reversed."""
        payment.outstanding -= amount
        if not payment.outstanding:
            payment.state = Payment.State.CLOSED_OUT
            payment.settled_at = clock.now()
        payment.save()
        reversal = Movement(
            source=member_account(payment.member_id, "settlement"),
            target=CLEARING,
            amount=amount,
            memo="Bought in or sold",
            currency=payment.currency,
        )
        reference = f"payment:{payment.pk}:{payment.outstanding}"
        undone = payment.records.exclude(reverses=None).last()
        if undone:
            # A reversed payment can come down to the same amount twice, and a reference is posted once.
            reference += f":{undone.pk}"
        ledger.post(LIVE, reference, [reversal], actor=self.actor)

    def _owe(self, member: str, amount: int, currency: str) -> None:
        """The house owes the member this on the next business day. The member owes a negative amount."""
        Obligation.objects.create(
            member_id=member,
            account="firm",
            cause=Obligation.Cause.FAILURE,
            quantity=0,
            arose_on=self.today,
            settles_on=self.calendar.add(self.today, 1),
            currency=currency,
            amount=amount,
            pooled=False,
        )
