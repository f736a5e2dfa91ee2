"""The two laws of a liquidation, checked against what is stored. Nothing here writes.

1. Each contract of the failed member is in exactly one state.
2. Each dollar is counted once, and whatever a member must pay or collect falls due.
"""

from collections import Counter
from collections.abc import Iterator

from django.db.models import Q, Sum

from auctions.models import Award, Position, PrivateSale
from common.money import money_words
from contracts.models import Obligation
from contracts.services.liquidation import cash_of
from defaults.models import Default
from defaults.services.cases import book_of
from members.models import Side
from settlement.ledger import balances
from settlement.models import Transfer
from settlement.postings import liquidating_account

_OUTSIDE_THE_SUMS = (Obligation.Purpose.DEPOSIT_REFUND, Obligation.Purpose.REPAYMENT)


def contract_faults(default: Default) -> Iterator[str]:
    if default.withdrawn_at:
        return
    book = book_of(default)
    if not book.agrees_with_the_house():
        yield f"{default}: the book does not hold what the journal of the liquidation accounts for."
    if default.drill:
        return  # its lots are disguised

    set_aside: Counter[tuple[int, str]] = Counter()
    for held in book.positions(lot__gt=0):
        set_aside[held.holder.lot, held.series.name] += held.quantity
    under_way = set(default.unfinished_auctions.values_list("id", flat=True))
    if any(lot not in under_way for lot, _ in set_aside):
        yield f"{default}: contracts are set aside for a lot that is over."
    rows = Position.objects.filter(auction__in=under_way, auction__lot__seen_change__isnull=False).exclude(series="")
    offered = rows.order_by().values_list("auction", "series").annotate(total=Sum("unsold"))
    if any(set_aside[lot, series] != total for lot, series, total in offered):
        yield f"{default}: a lot offers other contracts than those that are set aside for it."


def money_faults(default: Default) -> Iterator[str]:
    yield from _account_faults(default)
    if default.drill:
        return
    due = cash_fallen_due(default)
    owed = cash_owed(default)
    for member in sorted(due.keys() | owed.keys()):
        if due[member] != owed[member]:
            yield (
                f"{default}: the awards, trades and assessments of {member} come to {money_words(owed[member])}, but "
                f"{money_words(due[member])} has fallen due."
            )


def _account_faults(default: Default) -> Iterator[str]:
    """A liquidating account holds its flows until it is settled, and nothing afterwards."""
    own_entries = Transfer.objects.filter(book=default.ledger_book, reference__startswith=f"{default.subject}:")
    for side in Side:
        account = liquidating_account(default.member_id, side)
        held = balances(own_entries.filter(Q(source=account) | Q(target=account))).get((account, "USD"), 0)
        flows = default.flows.filter(side=side).values_list("amount_cents", flat=True)
        due = 0 if default.settled_at else sum(flows)
        if held != due:
            yield f"{default}: the ledger account {account} does not agree with its flows and settlement."


def cash_fallen_due(default: Default) -> Counter[str]:
    """By member, the net of its awards, trades and assessments: positive when it collects."""
    due: Counter[str] = Counter()
    for member, cents in cash_of(default.pk).exclude(purpose__in=_OUTSIDE_THE_SUMS).values_list("member", "amount"):
        due[member] += cents
    return due


def cash_owed(default: Default) -> Counter[str]:
    """The same, worked out from the sales and the settlement."""
    awards = Award.objects.filter(round__auction__lot__default=default)
    sales = PrivateSale.objects.filter(auction__lot__default=default).exclude(buying_member=None)
    paid_to_house = [
        *awards.values_list("member", "cash_cents"),
        *sales.values_list("buying_member", "proceeds_cents"),
        *default.trades.values_list("member", "cash_cents"),
    ]
    if settlement := default.settlements.last():
        paid_to_house += [(member, each.assessment) for member, each in settlement.reckoning.result.charges.items()]
    owed: Counter[str] = Counter()
    for member, cents in paid_to_house:
        owed[member] -= cents
    if default.before_upgrade:
        owed.subtract(default.before_upgrade["cash"])
    return owed
