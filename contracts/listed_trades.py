"""Whether the house accepts an exchange's matched trade, and what its premium is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.days import day_words
from common.money import to_minor
from contracts.assignment import Holder
from contracts.eligibility import MemberStanding, faults_of_sides
from contracts.kinds import Terms
from contracts.kinds.terms import MAX_CONTRACTS, positive


@dataclass(frozen=True)
class ListedTicket:
    trade_id: str
    buyer: Holder
    seller: Holder
    series: str
    quantity: int
    price: Decimal


def ticket_faults(ticket: ListedTicket, members: Mapping[str, MemberStanding]) -> Iterator[str]:
    yield from faults_of_sides(ticket.buyer, ticket.seller, members, otc=False)
    yield from positive("quantity", ticket.quantity, most=MAX_CONTRACTS)
    if ticket.price < 0:
        yield "The price cannot be negative."


def series_faults(name: str, terms: Terms, today: date, *, closed: bool) -> Iterator[str]:
    if not terms.exchange_traded:
        yield f"{name} is an OTC series, so its trades come with their six terms."
    elif closed or terms.exercised_in_full:
        yield f"{name} has expired or been exercised."
    elif today > terms.trading_ends_on:
        yield f"Trading in {name} ended on {day_words(terms.trading_ends_on)}."


def premium(ticket: ListedTicket, terms: Terms) -> int:
    """In total, in the minor unit of the series' premium currency."""
    return to_minor(Fraction(ticket.price) * terms.premium_multiplier * ticket.quantity, terms.premium_currency)
