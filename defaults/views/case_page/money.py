"""A case's money, to the cent: its account, its cash, its resources, what it pays out, and who is charged."""

from dataclasses import replace

from django.http import HttpRequest

from common import clock
from common.documents import Cell, Link, Money, Status, Table
from common.money import cash_words, money_words
from common.web.pages import Button, Panel, button, link, page_of, url
from contracts.models import Obligation
from defaults.models import Flow
from defaults.reports.case import waterfall_sections
from defaults.services import laws
from defaults.services.closing import Payable
from defaults.services.overview import CashLine, Overview
from defaults.views.case_page.addresses import payout_address

_ROWS_A_PAGE = 15


def account_panel(request: HttpRequest, case: Overview, *, operates: bool) -> Panel:
    default = case.default
    shown, pager = page_of(request, default.flows.order_by("-id"), anchor="account", size=_ROWS_A_PAGE)
    rows = [_flow_cells(flow) for flow in shown]
    recording = "Record a recovery or late flow" if default.settled_at else "Record a flow"
    coming = [
        f"Still to settle on the {cash.side} side: {_coming_words(cash.amount, cash.currency)}."
        for cash in case.to_settle
    ]
    return Panel(
        "The liquidating account",
        paragraphs=coming,
        table=Table(["Flow", "Side", "Received", "Paid out"], rows, empty="No money has moved yet."),
        buttons=[
            *button("Record a rate", "rate", default.pk, when=operates and (default.rates or _has_foreign(case))),
            *button(recording, "flow", default.pk, when=operates),
        ],
        anchor="account",
        pager=pager,
    )


def _has_foreign(case: Overview) -> bool:
    return any(cash.currency != "USD" for cash in case.to_settle)


def _coming_words(amount: int, currency: str) -> str:
    return f"the account will {'receive' if amount > 0 else 'pay out'} {money_words(abs(amount), currency)}"


def _flow_cells(flow: Flow) -> tuple[Cell, ...]:
    return (
        flow.memo,
        "Segregated" if flow.segregated else flow.get_side_display(),
        Money(flow.amount_cents) if flow.amount_cents >= 0 else None,
        Money(-flow.amount_cents) if flow.amount_cents < 0 else None,
    )


def cash_panel(request: HttpRequest, case: Overview, *, operates: bool) -> Panel | None:
    """With the second law."""
    if case.stage == "withdrawn":
        return None
    faults = list(laws.money_faults(case.default))
    shown, pager = page_of(request, case.cash, anchor="cash", size=_ROWS_A_PAGE)
    today = clock.today()
    has_due = any(not line.is_paid and line.day <= today for line in case.cash)
    empty = "A drill makes nothing due." if case.default.drill else "No award, trade or assessment has fallen due."
    return Panel(
        "Cash that has fallen due",
        status=Status("The money does not add up", "bad") if faults else Status("Each dollar is counted once", "good"),
        notes=[Status(fault, "bad") for fault in faults],
        table=Table(["Amount", "For", "Due on", "State"], [_cash_cells(line) for line in shown], empty=empty),
        buttons=button("Record payments", "paid", when=operates and has_due),
        anchor="cash",
        pager=pager,
    )


def _cash_cells(line: CashLine) -> tuple[Cell, ...]:
    return (
        Link(cash_words(-line.cents, line.member), f"{url('report-of', line.member)}?day={line.day}"),
        Obligation.Purpose(line.purpose).label,
        line.day,
        Status("Paid", "good") if line.is_paid else Status("Not yet paid", "warn"),
    )


def resources_panel(case: Overview, *, operates: bool) -> Panel | None:
    if case.stage == "withdrawn":
        return None
    default = case.default
    ported = default.ported_margin_cents
    paragraphs = []
    if ported:
        lodged = money_words(default.customer_margin_cents)
        paragraphs.append(f"Of {lodged} in customer margin, {money_words(ported)} has gone with ported customers.")
    has_customers = bool(case.book.portable and default.customer_margin_cents)
    return Panel(
        "The defaulter's resources",
        facts=[
            ("Margin", Money(default.margin_cents)),
            ("Fund deposit", Money(default.deposit_cents)),
            ("Other assets", Money(default.other_assets_cents)),
            ("Customer margin, kept apart", Money(default.customer_margin_cents - ported)),
        ],
        paragraphs=paragraphs,
        buttons=[
            *button("Customers' margins", "customer-margins", default.pk, when=operates and has_customers),
            *button("Change", "resources", default.pk, when=operates),
        ],
        anchor="resources",
    )


def payables_panel(request: HttpRequest, case: Overview, *, operates: bool) -> Panel | None:
    held_back = _surplus_held_back(case)
    if not (case.payables or held_back):
        return None

    def cells(payable: Payable) -> tuple[Cell, ...]:
        state: Cell = Status("Paid", "good")
        if payable.unpaid_cents:
            record = Link("Record the payout", payout_address(case.default, payable))
            state = record if operates else Status("Not yet paid", "warn")
        return payable.words, Money(payable.amount_cents), Money(payable.unpaid_cents), state

    shown, pager = page_of(request, case.payables, anchor="payable", size=_ROWS_A_PAGE)
    headers = ["Payee", "In all", "The house has still to pay", "State"]
    table = Table(headers, [cells(payable) for payable in shown], empty="Nothing is payable yet.")
    return Panel("What is payable", paragraphs=held_back, table=table, anchor="payable", pager=pager)


def _surplus_held_back(case: Overview) -> list[str]:
    if case.stage not in ("provisional", "settled"):
        return []
    result = case.so_far.result
    surpluses = {
        "the customers": result.returned_for_customers - case.so_far.account.segregated_proceeds,
        "the estate": result.returned_to_estate,
    }
    return [
        f"As settled, {money_words(cents)} is left for {payee}. It is payable only once the case is closed."
        for payee, cents in surpluses.items()
        if cents
    ]


def settlement_panels(case: Overview, *, operates: bool) -> list[Panel]:
    """The report's two sections, with each member's code linked to its statement."""
    if not case.settlement:
        return []
    default = case.default
    waterfall, charges = waterfall_sections(case.settlement.reckoning)
    assert charges.table
    rows = [(link(member, "statement-of", default.pk, member), *figures) for member, *figures in charges.table.rows]
    version = case.settlement.version
    status = Status(f"Settled, version {version}", "good")
    if case.stage == "provisional":
        status = Status(f"Provisional, version {version}", "warn")
    return [
        Panel(
            waterfall.title,
            paragraphs=waterfall.paragraphs,
            table=waterfall.table,
            status=status,
            buttons=button("Fund replenished", "replenish", default.pk, when=operates and not default.drill),
            anchor="settlement",
        ),
        Panel(
            charges.title,
            paragraphs=charges.paragraphs,
            table=replace(charges.table, rows=rows),
            buttons=[Button("Ledger", f"{url('ledger')}?book={default.book}")],
            anchor="charges",
        ),
    ]
