"""What a case needs next. Whatever the house can do now comes before whatever it waits for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from common.days import day_words


class Do(Enum):
    APPROVE = auto()
    DECIDE_ROUND = auto()
    RECORD_RATE = auto()
    LINK_LOT = auto()
    MAKE_PORT = auto()
    RECORD_CUSTOMER_MARGINS = auto()
    OFFER_PORT = auto()
    RECORD_FINDING = auto()
    OPEN_LOT = auto()
    CANCEL_OFFSETTING = auto()
    TRADE = auto()
    DRAW_LOT = auto()
    LOAD_LOT = auto()
    SETTLE = auto()
    RECORD_PAYMENTS = auto()
    CLOSE = auto()
    PAY_OUT = auto()
    WATCH_ROUND = auto()
    AWAIT_RECEIVER = auto()
    AWAIT_CASH = auto()


WAITING = (Do.WATCH_ROUND, Do.AWAIT_RECEIVER, Do.AWAIT_CASH)


class NextStep(NamedTuple):
    do: Do
    text: str
    subject: int | str | None = None  # the ID of its proposal, lot, round, port or customer


class Named(NamedTuple):
    id: int
    name: str


class LotInHand(NamedTuple):
    id: int
    name: str
    status: str
    round: Named | None = None  # its last


@dataclass(frozen=True)
class Situation:
    stage: str
    drill: bool = False
    proposals: Sequence[Named] = ()
    unrated: Sequence[str] = ()  # currencies
    lots_to_link: Sequence[Named] = ()

    accepted_ports: Sequence[Named] = ()
    offered_ports: Sequence[Named] = ()
    lacks_customer_margins: bool = False
    customers_to_offer: Sequence[str] = ()  # whose positions are the house's risk, and whom nobody has declined
    other_customers: Sequence[str] = ()  # who could still be ported

    has_begun: bool = True  # it has a book, a lot or a flow
    has_finding: bool = False
    lots: Sequence[LotInHand] = ()
    # Open, under the house's lien, and in no port that is waiting.
    contracts_to_sell: int = 0
    otc_contracts: int = 0
    offsetting_contracts: int = 0
    largest_to_sell: str = ""

    has_amounts_to_settle: bool = False
    cash_due: bool = False  # awards, trades, assessments or refunds whose day has come
    cash_coming_on: date | None = None
    has_payouts: bool = False


def next_steps(case: Situation) -> list[NextStep]:
    """The first is the next step."""
    if case.stage == "withdrawn":
        return []
    return [*_pressing(case), *_porting(case), *_selling(case), *_ending(case), *_waiting(case), *_optional(case)]


def can_settle(case: Situation) -> bool:
    return case.stage == "liquidating" and not (case.lots or case.unrated)


def _pressing(case: Situation) -> Iterator[NextStep]:
    for proposal in case.proposals:
        yield NextStep(Do.APPROVE, f"Waiting for a second officer: {proposal.name}.", proposal.id)
    for lot in case.lots:
        if lot.round and lot.status == "closed":
            yield NextStep(Do.DECIDE_ROUND, f"Bidding has closed in {lot.round.name}.", lot.round.id)
    if case.unrated:
        currencies = ", ".join(case.unrated)
        yield NextStep(Do.RECORD_RATE, f"Amounts in {currencies} cannot enter the loss until you record a rate.")
    for older in case.lots_to_link:
        text = f"{older.name} matches positions that the book still shows as open. Link it, so that they count once."
        yield NextStep(Do.LINK_LOT, text, older.id)


def _porting(case: Situation) -> Iterator[NextStep]:
    for port in case.accepted_ports:
        yield NextStep(Do.MAKE_PORT, f"{port.name} is accepted, and can be made.", port.id)
    if case.drill or not case.customers_to_offer:
        return
    if case.lacks_customer_margins:
        text = "Record each customer's part of the customer margin, so that it can go with a port."
        yield NextStep(Do.RECORD_CUSTOMER_MARGINS, text)
    text = f"Find another member to take {_customers(case.customers_to_offer)}."
    yield NextStep(Do.OFFER_PORT, text, case.customers_to_offer[0])


def _selling(case: Situation) -> Iterator[NextStep]:
    if case.lots and not case.has_finding:
        yield NextStep(Do.RECORD_FINDING, "Record why no close-out but an auction is feasible.")
    for lot in case.lots:
        if lot.status == "draft":
            yield NextStep(Do.OPEN_LOT, f"Check {lot.name}, and open it for bids.", lot.id)
        elif lot.status == "unsold":
            yield NextStep(Do.OPEN_LOT, f"Sell the rest of {lot.name}, or take it out.", lot.id)
    if case.stage == "liquidating" and not case.has_begun:
        yield NextStep(Do.LOAD_LOT, "The book holds nothing of this member. Load what must be sold by auction.")
    if case.drill:
        return  # its copy of the book need not be closed out
    if case.offsetting_contracts:
        text = f"Longs and shorts of one side cancel each other: {_contracts(case.offsetting_contracts)}."
        yield NextStep(Do.CANCEL_OFFSETTING, text)
    if case.contracts_to_sell:
        text = f"Trade what is open: {_contracts(case.contracts_to_sell)}. Start with {case.largest_to_sell}."
        yield NextStep(Do.TRADE, text)
    if case.otc_contracts:
        text = f"Auction the OTC options that cannot be traded: up to {_contracts(case.otc_contracts)}."
        yield NextStep(Do.DRAW_LOT, text)


def _ending(case: Situation) -> Iterator[NextStep]:
    has_open_book = not case.drill and bool(case.contracts_to_sell or case.accepted_ports or case.offered_ports)
    if can_settle(case) and not has_open_book:
        text = "Record any other flows, then settle."
        if case.has_amounts_to_settle:
            text += " It is provisional until the member's last amounts have settled."
        yield NextStep(Do.SETTLE, text)
    if case.cash_due:
        yield NextStep(Do.RECORD_PAYMENTS, "Cash of this default has fallen due, and is not yet recorded as paid.")
    if case.stage == "settled" and not (case.drill or case.cash_due or case.cash_coming_on):
        yield NextStep(Do.CLOSE, "Nothing is open, in a lot or still to settle, so the case can be closed.")
    if case.has_payouts:
        yield NextStep(Do.PAY_OUT, "Pay out what is payable, and record it.")


def _waiting(case: Situation) -> Iterator[NextStep]:
    for lot in case.lots:
        if lot.round and lot.status in ("scheduled", "open"):
            yield NextStep(Do.WATCH_ROUND, f"{lot.round.name} is under way.", lot.round.id)
    for port in case.offered_ports:
        yield NextStep(Do.AWAIT_RECEIVER, f"{port.name} waits for the receiver's answer.", port.id)
    if case.has_amounts_to_settle:
        yield NextStep(Do.AWAIT_CASH, "Some of the failed member's own amounts are still to settle.")
    if case.cash_coming_on:
        yield NextStep(Do.AWAIT_CASH, f"Cash of this default falls due on {day_words(case.cash_coming_on)}.")


def _optional(case: Situation) -> Iterator[NextStep]:
    """Nothing here keeps a case from closing."""
    if case.other_customers and not case.drill:
        text = f"Another member could still take {_customers(case.other_customers)}."
        yield NextStep(Do.OFFER_PORT, text, case.other_customers[0])


def _customers(ids: Sequence[str]) -> str:
    if len(ids) == 1:
        return f"the customer {ids[0]}"
    return f"each of {len(ids):,} customers, starting with {ids[0]}"


def _contracts(count: int) -> str:
    return "1 contract" if count == 1 else f"{count:,} contracts"
