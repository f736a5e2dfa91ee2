"""What keeps a settlement provisional, closing a case, and paying out what it leaves."""

from typing import NamedTuple

from common import audit, clock
from common.access import Actor
from common.errors import Conflict, Invalid, Problem
from common.money import money_text, money_words
from common.notices import notify
from common.writes import write
from contracts.models import Obligation
from contracts.services import liquidation
from defaults.models import Default, Payout
from defaults.services import book, cases, reckoning, settling
from members.models import Side
from settlement import ledger
from settlement.postings import OUTSIDE, Movement, member_account


def why_provisional(default: Default) -> list[str]:
    """What could still change the loss, in words that any member may read. Segregated longs cannot."""
    if default.closed_at or default.withdrawn_at:
        return []
    reasons = []
    if default.unfinished_auctions.exists():
        reasons.append("A lot has a part unsold.")
    if default.drill:
        return reasons  # its copy of the book is there to rehearse on, and is no part of its loss
    tallies = [cases.book_of(default).tally(side) for side in Side]
    if any(tally.open > tally.segregated for tally in tallies):
        reasons.append("The failed member still has open contracts.")
    if liquidation.unpaid(Obligation.objects.filter(member=default.member_id, segregated=False)).exists():
        reasons.append("Some of the failed member's amounts are still to settle.")
    return reasons


def why_not_closable(default: Default) -> list[str]:
    reasons = why_provisional(default)
    if not default.settled_at:
        reasons.append("The default has not been settled.")
    if liquidation.unpaid(liquidation.cash_of(default.pk)).exists():
        reasons.append("Some awards, trades, assessments or refunds are not yet recorded as paid.")
    return reasons


def stage_of(default: Default) -> str:
    """Finer than its `status`: liquidating, provisional, settled, closed or withdrawn."""
    if default.withdrawn_at:
        return "withdrawn"
    if default.closed_at:
        return "closed"
    if not default.settled_at:
        return "liquidating"
    return "provisional" if why_provisional(default) else "settled"


def require_closable(default: Default) -> None:
    cases.require_not_closed(default)
    if reasons := why_not_closable(default):
        raise Conflict("This case cannot be closed yet.", code="not_ready", problems=map(Problem, reasons))


@write(two_officers=True)
def close_case(default: Default, *, actor: Actor) -> None:
    """Only now is a surplus payable to the estate and the customers."""
    default = cases.locked(default, actor)
    book.keep_up()
    require_closable(default)
    settlement = settling.latest_settlement(default)
    default.closed_at = clock.now()
    default.closed_version = settlement.version
    default.save(update_fields=["closed_at", "closed_version"])
    audit.record(actor, "default.closed", default.subject, version=settlement.version)

    owed = [f"{each.words}: {money_words(each.unpaid_cents)}." for each in payables(default) if each.unpaid_cents]
    cases.tell_house_and_defaulter(default, "default.closed", "Closed", " ".join(owed) or "Nothing is left to pay out.")
    if not default.drill:
        body = "Nothing is open or still to settle, so your firm's statement is no longer provisional."
        path = f"/statements/{default.pk}/"
        notify(settlement.reckoning.survivors, "default.closed", f"Closed: {default}", body, path=path)


def claim_on_estate_cents(default: Default) -> int:
    """What others have borne, of losses that came after the case was closed."""
    if not default.closed_version:
        return 0
    at_closing = default.settlements.get(version=default.closed_version).reckoning.result
    now = settling.latest_settlement(default).reckoning.result
    return max(now.borne_by_others - at_closing.borne_by_others, 0)


class Payable(NamedTuple):
    payee: Payout.Payee
    customer_id: str
    amount_cents: int  # in all
    paid_cents: int

    @property
    def unpaid_cents(self) -> int:
        return self.amount_cents - self.paid_cents

    @property
    def words(self) -> str:
        if self.payee != Payout.Payee.OWNER:
            return f"Payable to {self.payee.label.lower()}"
        return f"Payable to {self.customer_id or 'customers with no ID'}, from segregated longs"


def payables(default: Default) -> list[Payable]:
    """What segregated longs bring is payable as it arises, and a surplus once the case is closed."""
    owed = {(Payout.Payee.OWNER, owner): cents for owner, cents in reckoning.segregated_proceeds(default).items()}
    if default.closed_at:
        latest = settling.latest_settlement(default).reckoning
        from_the_pool = latest.result.returned_for_customers - latest.account.segregated_proceeds
        owed[Payout.Payee.CUSTOMERS, ""] = from_the_pool
        owed[Payout.Payee.ESTATE, ""] = latest.result.returned_to_estate
    paid = reckoning.paid_out(default)
    return [
        Payable(payee=payee, customer_id=customer_id, amount_cents=cents, paid_cents=paid[payee, customer_id])
        for (payee, customer_id), cents in owed.items()
        if cents
    ]


@write()
def record_payout(default: Default, payee: str, customer_id: str = "", *, actor: Actor) -> Payout:
    """All that is payable to one payee now has been paid."""
    default = cases.locked(default, actor)
    book.keep_up()
    matching = [each for each in payables(default) if (each.payee, each.customer_id) == (payee, customer_id)]
    if not matching or not matching[0].unpaid_cents:
        raise Invalid("Nothing is payable to that payee. A surplus is payable only once the case is closed.")
    if payee == Payout.Payee.OWNER:
        # A cross-rate exercise has two legs, and the one that waits for its rate may be the one that the owner pays.
        reckoning.require_rates(default, reckoning.currencies_without_a_rate(default))
    payable = matching[0]
    payout = Payout.objects.create(
        default=default,
        at=clock.now(),
        payee=payee,
        customer_id=customer_id,
        amount_cents=payable.unpaid_cents,
        recorded_by=actor.signature,
    )
    held_in = member_account(default.member_id, "estate" if payee == Payout.Payee.ESTATE else "customers")
    paying = Movement(held_in, OUTSIDE, payout.amount_cents, f"Paid out: {customer_id or payable.payee.label}")
    ledger.post(default.ledger_book, f"{default.subject}:payout:{payout.pk}", [paying], actor=actor)
    amount = money_text(payout.amount_cents)
    audit.record(actor, "default.paid_out", default.subject, payee=payee, customer=customer_id, amount=amount)
    body = f"{payable.words}: {money_words(payout.amount_cents)}. It is recorded as paid."

    cases.tell_house_and_defaulter(default, "default.paid_out", "Paid out", body)
    return payout
