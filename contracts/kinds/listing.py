"""The terms that a lister can give. Tables, request bodies and forms take the shared ones, and each kind's own."""

from dataclasses import dataclass
from enum import Enum

SHARED_TERMS = (
    "underlying",
    "type",
    "strike",
    "expiry",
    "style",
    "settlement",
    "amount",
    "entities",
    "payout",
    "last_trading_day",
    "currency",
    "units",
    "shares",
    "standard_shares",
    "multiplier",
)
# The shared terms that a panel may change, in a kind that lists them.
AMENDABLE = ("underlying", "strike", "expiry", "amount", "shares", "multiplier")


class TermType(Enum):
    CODE = "code"  # text in capitals
    CHOICE = "choice"
    COUNT = "count"
    DAY = "day"
    DECIMAL = "decimal"
    MONEY = "money"  # given in dollars, and held in cents


@dataclass(frozen=True)
class OwnTerm:
    """A term that a kind needs beyond the shared ones."""

    name: str  # of its field in the kind, its key in the stored terms, and its column in a table
    type: TermType
    label: str  # on a form
    choices: tuple[str, ...] = ()
    amendable: bool = False
