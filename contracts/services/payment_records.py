"""Reading what has been recorded as paid on a payment."""

from common.models import AuditEvent
from common.money import parse_money
from contracts.models import Payment, PaymentRecord


def history(payment: Payment) -> list[PaymentRecord]:
    """Oldest first. A payment that was made before the house kept records has one that is not saved."""
    records = list(payment.records.all())
    if payment.state == Payment.State.PAID and not records:
        return _from_audit_trail(payment)
    return records


def _from_audit_trail(payment: Payment) -> list[PaymentRecord]:
    """Only the trail says how much was paid, since a buy-in may have met the rest."""
    event = AuditEvent.objects.filter(subject=f"payment:{payment.pk}", action="payment.recorded").last()
    if not event:
        return []
    amount = parse_money(event.detail["amount"], payment.currency)
    return [PaymentRecord(payment=payment, at=event.at, recorded_by=event.actor, amount=amount)]


def standing(payment: Payment) -> list[PaymentRecord]:
    """The records of money paid that have not been reversed."""
    records = history(payment)
    reversed_ids = {record.reverses_id for record in records if record.reverses_id}
    return [record for record in records if not record.reverses_id and record.pk not in reversed_ids]
