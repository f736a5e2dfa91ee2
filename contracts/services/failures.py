"""Working through a failure to pay a foreign currency."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import transaction

from common import audit, clock
from common.access import Actor, Permission
from common.days import HOUSE_ZONE, Calendar, day_words
from common.errors import Conflict, Invalid
from common.money import money_words, parse_money, percent_words
from common.notices import notify
from contracts import failures
from contracts.banks import BankCalendar, has_calendar
from contracts.cycle import open_book
from contracts.models import UNSETTLED, FailureStep, Obligation, Payment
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
        amount, quantity = (
            parse_money(given.get("amount") or 0, currency),
            parse_money(given.get("quantity") or 0, payment.currency),
        )
        return cls(
            currency, amount, quantity, given.get("sold") or "", given.get("buyer") or "", given.get("rate") or 0
        )


def _taken(payment: Payment) -> dict[str, date]:
    return {step.step: step.day for step in payment.steps.all()}


def is_failure(payment: Payment) -> bool:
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
    return failures.next_steps(_taken(payment), outstanding=bool(payment.outstanding), house_owes=payment.amount > 0)


def flags(payment: Payment) -> list[str]:
    if not is_failure(payment) or payment.amount > 0:
        return []
    banks = BankCalendar(payment.currency)
    return list(
        failures.flags(_taken(payment), payment.day, clock.today(), banks, outstanding=bool(payment.outstanding))
    )


@transaction.atomic
def take_step(payment: Payment, step: str, figures: Figures, decision: Decision, *, actor: Actor) -> FailureStep:
    today, calendar = open_book(actor, Permission.OPERATE)
    payment, why = Payment.objects.get(pk=payment.pk), decision.text(actor)
    if step not in (possible := next_steps(payment)):
        raise Conflict(f"That step is not open for this payment. Open now: {', '.join(possible) or 'none'}.")
    work = _Step(payment, figures, today, calendar, actor)
    text = getattr(work, step)() if hasattr(work, step) else f"{failures.STEPS[step]}."
    record = FailureStep.objects.create(payment=payment, step=step, day=today, text=text, decision=why)
    audit.record(actor, f"failure.{step}", f"payment:{payment.pk}", text=text, why=why)
    subject = f"{payment.currency} settlement of {day_words(payment.day)}"
    notify([payment.member_id], f"failure.{step}", subject, text, path=f"/book/report/?day={payment.day}")
    return record


@dataclass
class _Step:
    """The steps that do more than go on record. Each returns what it did, in words."""

    payment: Payment
    figures: Figures
    today: date
    calendar: Calendar
    actor: Actor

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
        sold, proceeds = withheld.outstanding, self._money("proceeds")
        self._discharge(withheld, sold)
        self._owe(withheld.member_id, self.figures.amount, self.figures.currency)
        return (
            f"{money_words(sold, withheld.currency)} is sold for {proceeds}, which is set against what the member owes."
        )

    def direct_buy_in(self) -> str:
        payment, by = self.payment, day_words(BankCalendar(self.payment.currency).add(self.today, 2))
        collectors = Payment.objects.filter(day=payment.day, currency=payment.currency, outstanding__gt=0)
        text = (
            f"{money_words(-payment.outstanding, payment.currency)} is to be bought in by {by}, "
            "for the house's account."
        )
        if not (members := set(collectors.values_list("member", flat=True))):
            raise Conflict("Every collecting member has been paid, so the house must have borrowed.")
        notify(members, "failure.direct_buy_in", "Buy in a currency", f"{text} Agree your part with the house first.")
        return text

    def buy_in(self) -> str:
        payment, buyer, cost = self.payment, self.figures.buyer, self._money("cost")
        quantity, taken = self.figures.quantity or -payment.outstanding, _taken(self.payment)
        window = failures.buy_in_window(taken, payment.day, BankCalendar(payment.currency))
        if window and self.today < window[0]:
            raise Conflict(
                f"The member has five foreign business days to pay. A buy-in is due from {day_words(window[0])}."
            )
        if bool(buyer) == ("borrow" in taken):
            raise Invalid("After borrowing, the house buys in. Otherwise, name the collecting member that did.")
        if not 0 < quantity <= -payment.outstanding:
            raise Invalid(f"Only {money_words(-payment.outstanding, payment.currency)} is unpaid.")
        if buyer:
            collects = Payment.objects.filter(
                member=buyer, day=payment.day, currency=payment.currency, state__in=UNSETTLED
            )
            if not (collect := collects.filter(outstanding__gte=quantity).first()):
                raise Invalid(f"{buyer} is not waiting to collect that much.")
            self._discharge(collect, quantity)
            self._owe(buyer, self.figures.amount, self.figures.currency)
        self._discharge(payment, -quantity)
        self._owe(payment.member_id, -self.figures.amount, self.figures.currency)
        return (
            f"{buyer or 'The house'} bought in {money_words(quantity, payment.currency)}. "
            f"{payment.member_id} owes its cost of {cost}."
        )

    def interest(self) -> str:
        payment, rate = self.payment, self.figures.rate_ppm
        assert payment.settled_at
        if not 0 < rate <= 10**7:
            raise Invalid("Give a yearly rate of interest above 0%, and at most 1,000%.")
        days = max((payment.settled_at.astimezone(HOUSE_ZONE).date() - payment.day).days, 0)
        interest = failures.imputed_interest(payment.amount, rate, days)
        self._owe(payment.member_id, interest if payment.amount > 0 else -interest, payment.currency)
        who = "The house" if payment.amount > 0 else payment.member_id
        return f"{who} owes {money_words(interest, payment.currency)}: {days} days at {percent_words(rate)} a year."

    def _money(self, what: str) -> str:
        if self.figures.amount <= 0 or not self.figures.currency:
            raise Invalid(f"Give the {what}, and its currency.")
        return money_words(self.figures.amount, self.figures.currency)

    def _discharge(self, payment: Payment, amount: int) -> None:
        """That much of it will never be paid as netted, so its ledger entry is reversed."""
        payment.outstanding -= amount
        if not payment.outstanding:
            payment.state, payment.settled_at = Payment.State.CLOSED_OUT, clock.now()
        payment.save()
        reversal = Movement(
            member_account(payment.member_id, "settlement"), CLEARING, amount, "Bought in or sold", payment.currency
        )
        ledger.post(LIVE, f"payment:{payment.pk}:{payment.outstanding}", [reversal], actor=self.actor)

    def _owe(self, member: str, amount: int, currency: str) -> None:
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
