"""What a case report says of the failed member's book, and of how the case ends. It is for the house alone."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from common.days import moment_words
from common.documents import Cell, Money, Section, Table
from common.money import cash_words, money_words
from defaults.models import CaseTrade, Default, Port
from defaults.services import closing
from defaults.services.cases import book_of
from defaults.services.reckoning import segregated_proceeds
from defaults.services.trades import trade_words
from members.models import Side

_TALLY_LABELS = {
    "held": "Held at the suspension",
    "hedged": "Added as hedges",
    "adjusted": "Added by adjustments",
    "open": "Open",
    "in_lots": "In a lot",
    "sold": "Sold",
    "ported": "Ported",
    "cancelled": "Cancelled",
    "run_off": "Run off",
    "segregated": "Segregated, of those open",
}


def standing_words(default: Default) -> str:
    """Whether the figures can still change, in words that any member may read. Nothing, for a plain settlement."""
    if default.withdrawn_at:
        return f"The suspension was withdrawn on {moment_words(default.withdrawn_at)}."
    if default.closed_at:
        return f"The case was closed on {moment_words(default.closed_at)}."
    if default.settled_at and (reasons := closing.why_provisional(default)):
        return f"This settlement is provisional, and may be restated. {' '.join(reasons)}"
    return ""


def book_sections(default: Default) -> Iterator[Section]:
    """A section with nothing to say is left out, here and below."""
    if book_of(default).entries.exists():
        yield _contracts_section(default)
    if ports := list(default.ports.all()):
        yield _ports_section(default, ports)
    if trades := list(default.trades.select_related("series")):
        headers = ["When", "Trade", "Side", "Of which a hedge", "Cash"]
        yield Section("Trades and hedges", table=Table(headers, [_trade_cells(trade) for trade in trades]))


def _contracts_section(default: Default) -> Section:
    firm = asdict(book_of(default).tally(Side.FIRM))
    customers = asdict(book_of(default).tally(Side.CUSTOMER))
    rows = [(label, firm[state], customers[state]) for state, label in _TALLY_LABELS.items()]
    law = "Longs and shorts count alike. Each contract is in one state, so the first three rows add up to the next six."
    return Section("The failed member's contracts", [law], Table(["Contracts", "Firm", "Customer"], rows))


def _ports_section(default: Default, ports: Sequence[Port]) -> Section:
    rows = [
        (
            port.customer_id,
            port.receiver_id,
            port.get_state_display(),
            sum(abs(row["quantity"]) for row in port.positions),
            Money(port.margin_cents),
        )
        for port in ports
    ]
    pool = (
        f"Of the customer margin of {money_words(default.customer_margin_cents)}, "
        f"{money_words(default.ported_margin_cents)} has left the pool with ported customers."
    )
    return Section("Ports", [pool], Table(["Customer", "Receiver", "State", "Contracts", "Margin"], rows))


def _trade_cells(trade: CaseTrade) -> Sequence[Cell]:
    words = trade_words(trade)
    if trade.customer_id:
        words += f", from {trade.customer_id}"
    if trade.instruction:
        words += f", on its owner's instruction: {trade.instruction}"
    return (trade.at, words, trade.get_side_display(), trade.hedged, cash_words(trade.cash_cents, trade.member_id))


def ending_sections(default: Default) -> Iterator[Section]:
    if proceeds := segregated_proceeds(default):
        yield _customers_section(default, proceeds)
    if default.closed_at or closing.payables(default):
        yield _payouts_section(default)
    corrections = [(each.at, each.text, each.reason, each.corrected_by) for each in default.corrections.all()]
    if corrections:
        yield Section("Corrections", table=Table(["When", "What was corrected", "Reason", "By"], corrections))


def _customers_section(default: Default, proceeds: dict[str, int]) -> Section:
    rows = [(f"Segregated longs of {owner or 'customers with no ID'}", Money(c)) for owner, c in proceeds.items()]
    total_cents = sum(proceeds.values())
    if settlement := default.settlements.last():
        reckoning = settlement.reckoning
        from_the_pool = reckoning.result.returned_for_customers - reckoning.account.segregated_proceeds
        rows.append(("What is left of customer margin and flows", Money(from_the_pool)))
        total_cents += from_the_pool
    rule = "What a segregated long brings is its owner's. It meets nobody's loss, and is payable as it arises."
    return Section("Returned for the customers", [rule], Table(["From", "Amount"], rows, ("Total", Money(total_cents))))


def _payouts_section(default: Default) -> Section:
    paragraphs = []
    if not default.closed_at:
        paragraphs.append("A surplus is payable to the estate and the customers only once the case is closed.")
    if claim_cents := closing.claim_on_estate_cents(default):
        paragraphs.append(
            f"Since the case was closed, others have borne {money_words(claim_cents)} more of the loss. "
            "That is a claim on the estate."
        )
    rows = [
        (payable.words, Money(payable.amount_cents), Money(payable.paid_cents), Money(payable.unpaid_cents))
        for payable in closing.payables(default)
    ]
    table = Table(["Payee", "In all", "Paid", "Still to pay"], rows, empty="Nothing is left to pay out.")
    return Section("Payouts", paragraphs, table)
