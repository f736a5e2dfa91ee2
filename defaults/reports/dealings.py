"""What a member's statement says of its own trades and payments, and of the corrections that concern it."""

from collections.abc import Iterator, Sequence

from common.documents import Cell, Section, Table
from common.money import cash_words
from defaults.models import Default
from defaults.services import own_part


def dealings_sections(default: Default, member: str) -> Iterator[Section]:
    """A section with nothing to say is left out."""
    if taken := list(_taken(default, member)):
        yield Section("Your trades", table=Table(["When", "Your firm took", "Cash"], taken))
    yield from _payments_sections(default, member)
    corrections = [
        (correction.at, correction.text, correction.reason) for correction in own_part.corrections_for(default, member)
    ]
    if corrections:
        yield Section("Corrections", table=Table(["When", "What was corrected", "Reason"], corrections))


def _taken(default: Default, member: str) -> Iterator[Sequence[Cell]]:
    for trade in own_part.trades_of(default, member):
        direction = "short" if trade.quantity < 0 else "long"
        yield (trade.at, f"{abs(trade.quantity):,} {direction} of {trade.series}", cash_words(trade.cash_cents))
    for sale in own_part.private_purchases_of(default, member):
        yield (sale.at, f"The remainder of {sale.auction.name}", cash_words(sale.proceeds_cents))


def _payments_sections(default: Default, member: str) -> Iterator[Section]:
    due = own_part.cash_due_of(default, member)
    paragraphs = []
    if due:
        paragraphs.append("Each is netted with that day's other amounts. A charge on your deposit is not a payment.")
    if not default.drill and default.before_upgrade and default.before_upgrade["cash"].get(member):
        earlier = cash_words(-default.before_upgrade["cash"][member])
        paragraphs.append(f"Earlier awards and assessments are outside the daily settlement. For those: {earlier}.")
    if paragraphs:
        rows = [(each.label, each.arose_on, each.settles_on, cash_words(-each.amount)) for each in due]
        total = ("In all", None, None, cash_words(-sum(each.amount for each in due)))
        table = Table(["For", "Arose", "Falls due", "Cash"], rows, total) if due else None
        yield Section("What falls due", paragraphs, table)
