"""Whether the house accepts a confirmed OTC trade. Every reason is given, not only the first."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from common.days import Calendar, add_months, day_words
from contracts.assignment import Holder
from contracts.kinds.otc_index import OtcIndex
from contracts.kinds.terms import MAX_CONTRACTS, positive

ACCOUNTS = ("firm", "market_maker", "customer")
LONGEST_MONTHS = 60
SHORT_DATED_MONTHS = 9
LONG_DATED_MONTHS = 36
_INDEX_NAMES = {".SPX": "SPX", ".SP500": "SPX", ".GSPC": "SPX"}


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

    def word(text: str) -> str:
        return re.sub(r"[\s-]+", "_", text.lower())

    sides = [row["buyer"], row["seller"]]
    buyer, seller = (Holder(side["member"], word(side["account"]), side.get("customer_id") or "") for side in sides)
    kind = {"p": "put", "c": "call"}.get(word(row["type"]), word(row["type"]))
    terms = OtcIndex(
        index_named(row["underlying"]), kind, row["strike"], row["expiry"], word(row["style"]), word(row["settlement"])
    )
    faults = ["Give-ups (CMTA) are refused for OTC options."] * any(side.get("give_up") for side in sides)
    return Ticket(
        row["trade_id"],
        buyer,
        seller,
        terms,
        Decimal(row["quantity"]),
        row["premium"],
        row["premium_date"],
        row.get("trade_date"),
        faults,
    )


@dataclass(frozen=True)
class Standing:
    suspended: bool
    otc: bool
    customers: Collection[str]


@dataclass(frozen=True)
class Limits:
    indexes: Collection[str]
    least_months: int
    least_short_dated: int  # contracts, up to and including nine months
    least_medium_dated: int  # from there to under three years


def party_faults(role: str, party: Holder, members: Mapping[str, Standing], *, otc: bool) -> Iterator[str]:
    who, standing = f"The {role}, {party.member},", members.get(party.member)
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


def reasons_to_reject(
    ticket: Ticket,
    members: Mapping[str, Standing],
    limits: Limits,
    today: date,
    calendar: Calendar,
    *,
    only_closes: bool,
) -> Iterator[str]:
    """Judged on the day of submission, however long ago the trade was made."""
    yield from ticket.faults
    yield from party_faults("buyer", ticket.buyer, members, otc=True)
    yield from party_faults("seller", ticket.seller, members, otc=True)
    if ticket.buyer == ticket.seller:
        yield "The buyer and the seller are the same account."
    if ticket.quantity is not None:
        yield from positive("quantity", ticket.quantity, MAX_CONTRACTS)
        if ticket.quantity != ticket.quantity.to_integral_value():
            yield f"The quantity, {ticket.quantity}, is not a whole number of contracts."
    if (ticket.premium_cents or 0) < 0:
        yield "The premium cannot be negative."
    if ticket.trade_date and ticket.trade_date > today:
        yield f"The trade date, {day_words(ticket.trade_date)}, is in the future."
    if terms := ticket.terms:
        if terms.underlying not in limits.indexes:
            yield f"{terms.underlying} is not an index that is enabled for OTC options."
        yield from terms.faults(calendar)
        yield from _tenor_faults(terms.expiry, ticket.quantity, limits, today, only_closes)


def _tenor_faults(
    expiry: date, quantity: Decimal | None, limits: Limits, today: date, only_closes: bool
) -> Iterator[str]:
    if expiry < today:
        yield f"The option expired on {day_words(expiry)}."
    elif expiry > add_months(today, LONGEST_MONTHS):
        yield f"The expiry, {day_words(expiry)}, is more than five years away."
    if only_closes:
        return
    if today <= expiry < add_months(today, limits.least_months):
        yield f"The option has less than {limits.least_months} months to run."
    if expiry <= add_months(today, SHORT_DATED_MONTHS):
        least, tenor = limits.least_short_dated, "up to nine months"
    elif expiry < add_months(today, LONG_DATED_MONTHS):
        least, tenor = limits.least_medium_dated, "under three years"
    else:
        return
    if quantity is not None and quantity < least:
        yield f"The size is below the minimum of {least:,} contracts for an option with {tenor} to run."


def is_backloaded(ticket: Ticket, today: date) -> bool:
    return ticket.premium_date is not None and ticket.premium_date < today


def premium_day(premium_date: date, today: date, calendar: Calendar) -> date:
    return max(calendar.on_or_after(premium_date), calendar.add(today, 1))
