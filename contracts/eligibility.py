"""Whether the house accepts a confirmed OTC trade. Every reason is given, not only the first."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from common.days import Calendar, add_months, day_words
from contracts.assignment import Holder
from contracts.kinds.otc_index import OtcIndex
from contracts.kinds.terms import MAX_CONTRACTS, positive

ACCOUNTS = ("firm", "market_maker", "customer")
LONGEST_MONTHS = 60
SHORT_DATED_MONTHS = 9
LONG_DATED_MONTHS = 36
_INDEX_NAMES = {".SPX": "SPX", ".SP500": "SPX", ".GSPC": "SPX"}
_TYPE_LETTERS = {"p": "put", "c": "call"}


def index_named(name: str) -> str:
    return _INDEX_NAMES.get(name.upper(), name.upper())


@dataclass(frozen=True)
class Ticket:
    """A trade as it was submitted. Whatever could not be read is None, with its reason in `faults`."""

    trade_id: str
    buyer: Holder
    seller: Holder
    terms: OtcIndex | None
    quantity: Decimal | None
    premium_cents: int | None
    premium_date: date | None
    trade_date: date | None = None
    faults: Sequence[str] = ()


def ticket_from(row: Mapping[str, Any]) -> Ticket:
    """From the fields that the API and a scenario share."""
    option_type = _keyword(row["type"])
    terms = OtcIndex(
        underlying=index_named(row["underlying"]),
        type=_TYPE_LETTERS.get(option_type, option_type),
        strike=row["strike"],
        expiry=row["expiry"],
        style=_keyword(row["style"]),
        settlement=_keyword(row["settlement"]),
    )
    faults = []
    if row["buyer"].get("give_up") or row["seller"].get("give_up"):
        faults.append("Give-ups (CMTA) are refused for OTC options.")
    return Ticket(
        trade_id=row["trade_id"],
        buyer=_holder_from(row["buyer"]),
        seller=_holder_from(row["seller"]),
        terms=terms,
        quantity=Decimal(row["quantity"]),
        premium_cents=row["premium"],
        premium_date=row["premium_date"],
        trade_date=row.get("trade_date"),
        faults=faults,
    )


def _holder_from(side: Mapping[str, Any]) -> Holder:
    return Holder(side["member"], _keyword(side["account"]), side.get("customer_id") or "")


def _keyword(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.lower())


@dataclass(frozen=True)
class MemberStanding:
    suspended: bool
    otc: bool  # approved for OTC options
    customers: Collection[str]  # the IDs of those that it has registered as eligible


Standing = MemberStanding  # its released name


@dataclass(frozen=True)
class Limits:
    indexes: Collection[str]
    least_months: int
    least_short_dated: int  # contracts, up to and including nine months
    least_medium_dated: int  # from there to under three years


def party_faults(role: str, party: Holder, members: Mapping[str, MemberStanding], *, otc: bool) -> Iterator[str]:
    who = f"The {role}, {party.member},"
    standing = members.get(party.member)
    if not standing:
        yield f"{who} is not a member."
    elif standing.suspended:
        yield f"{who} is suspended."
    if standing and otc and not standing.otc:
        yield f"{who} is not approved for OTC options."
    if party.account not in ACCOUNTS:
        yield f"{who} must name a firm, market-maker or customer account, not {party.account}."
    elif party.account != "customer" and party.customer_id:
        yield f"{who} names a customer ID outside its customer account."
    elif party.account == "customer" and otc and not party.customer_id:
        yield f"{who} must name a customer ID."
    elif otc and standing and party.customer_id and party.customer_id not in standing.customers:
        yield (
            f"{who} has not registered {party.customer_id} as an eligible contract participant and accredited investor."
        )


def faults_of_sides(
    buyer: Holder, seller: Holder, members: Mapping[str, MemberStanding], *, otc: bool
) -> Iterator[str]:
    yield from party_faults("buyer", buyer, members, otc=otc)
    yield from party_faults("seller", seller, members, otc=otc)
    if buyer == seller:
        yield "The buyer and the seller are the same account."


def reasons_to_reject(
    ticket: Ticket,
    members: Mapping[str, MemberStanding],
    limits: Limits,
    today: date,
    calendar: Calendar,
    *,
    only_closes: bool,
) -> Iterator[str]:
    """Judged on the day of submission, however long ago the trade was made."""
    yield from ticket.faults
    yield from faults_of_sides(ticket.buyer, ticket.seller, members, otc=True)
    if ticket.quantity is not None:
        yield from positive("quantity", ticket.quantity, most=MAX_CONTRACTS)
        if ticket.quantity != ticket.quantity.to_integral_value():
            yield f"The quantity, {ticket.quantity}, is not a whole number of contracts."
    if ticket.premium_cents is not None and ticket.premium_cents < 0:
        yield "The premium cannot be negative."
    if ticket.trade_date and ticket.trade_date > today:
        yield f"The trade date, {day_words(ticket.trade_date)}, is in the future."

    terms = ticket.terms
    if not terms:
        return
    if terms.underlying not in limits.indexes:
        yield f"{terms.underlying} is not an index that is enabled for OTC options."
    yield from terms.faults(calendar)
    if terms.expiry < today:
        yield f"The option expired on {day_words(terms.expiry)}."
    elif terms.expiry > add_months(today, LONGEST_MONTHS):
        yield f"The expiry, {day_words(terms.expiry)}, is more than five years away."
    if not only_closes:
        yield from _below_minimums(terms.expiry, ticket.quantity, limits, today)


def _below_minimums(expiry: date, quantity: Decimal | None, limits: Limits, today: date) -> Iterator[str]:
    if today <= expiry < add_months(today, limits.least_months):
        yield f"The option has less than {limits.least_months} months to run."
    if expiry <= add_months(today, SHORT_DATED_MONTHS):
        least = limits.least_short_dated
        tenor = "up to nine months"
    elif expiry < add_months(today, LONG_DATED_MONTHS):
        least = limits.least_medium_dated
        tenor = "under three years"
    else:
        return
    if quantity is not None and quantity < least:
        yield f"The size is below the minimum of {least:,} contracts for an option with {tenor} to run."


class WaitingTrade(NamedTuple):
    """A backloaded trade that is not yet accepted."""

    buyer: Holder
    seller: Holder
    quantity: int


def closable_by_buying(buyer: Holder, held: int, waiting: Iterable[WaitingTrade]) -> int:
    """The buyer's short contracts. Waiting trades may close some of them first, so those do not count."""
    return -held - sum(trade.quantity for trade in waiting if trade.buyer == buyer)


def closable_by_selling(seller: Holder, held: int, waiting: Iterable[WaitingTrade]) -> int:
    """The seller's long contracts, less those that waiting trades sell."""
    return held - sum(trade.quantity for trade in waiting if trade.seller == seller)


def is_backloaded(ticket: Ticket, today: date) -> bool:
    return ticket.premium_date is not None and ticket.premium_date < today


def premium_day(premium_date: date, today: date, calendar: Calendar) -> date:
    """The premium's own date, and the next business day at the earliest."""
    return max(calendar.on_or_after(premium_date), calendar.add(today, 1))
