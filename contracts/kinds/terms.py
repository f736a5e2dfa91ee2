"""What the kinds of contract share: the base class that the book asks its questions of, and some common rules."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, Self

from common.days import Calendar, day_words
from common.errors import Conflict
from common.money import decimal_text, round_half_away
from common.portfolios import Holding
from contracts.corporate import Adjustment, CorporateEvent
from contracts.kinds.listing import AMENDABLE, OwnTerm
from contracts.kinds.outcomes import NO_CASH, WORTHLESS, AtExpiry, Exercise, Payout, Values, Wanted

# These keep every amount that a position can owe within a 64-bit column.
MAX_CONTRACTS = 10**9
MAX_PRICE = 10**7

LISTED_WEIGHT = 100  # a listed contract's multiplier, against an OTC contract's 1
HALF_A_CENT = Fraction(1, 200)  # in dollars: a strike below it would round to nothing


class Kind:
    """A kind of contract is a frozen dataclass of this. An instance is one series' terms, and `str` describes them.

    The defaults make a listed European contract that trades in dollars, is never adjusted and expires worthless. A
    kind overrides the rules in which it differs.
    """

    kind: ClassVar[str]  # its name in files, requests and the database: at most 16 characters
    label: ClassVar[str]

    # Every kind has these, as fields or as constants.
    underlying: str
    expiry: date
    style: str = "european"

    # Listing

    listed: ClassVar[tuple[str, ...]]  # the terms that are given when a series is listed
    own_terms: ClassVar[tuple[OwnTerm, ...]] = ()  # those of them that are not among the shared terms
    fungible_by_terms: ClassVar[bool] = False  # equal terms make one series, whatever it is called
    terms_are_private: ClassVar[bool] = False  # a firm sees only the series that it holds or has traded

    @classmethod
    def with_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Fill in the terms that follow from others."""
        return given

    @classmethod
    def amendable_terms(cls) -> list[str]:
        shared = [name for name in AMENDABLE if name in cls.listed]
        return shared + [term.name for term in cls.own_terms if term.amendable]

    def amended(self, changes: Mapping[str, Any]) -> Self:
        return replace(self, **changes)  # type: ignore[type-var]

    def faults(self, calendar: Calendar) -> Iterator[str]:
        """Every reason why a series cannot have these terms."""
        yield from ()

    def as_listed(self, calendar: Calendar) -> Self:
        """With the dates that the house counts from the lister's."""
        return self

    # Trading

    exchange_traded: ClassVar[bool] = True  # a trade names the series, and gives a price
    needs_otc_approval: ClassVar[bool] = False  # of each member and customer that holds it

    @property
    def premium_currency(self) -> str:
        return "USD"

    @property
    def premium_multiplier(self) -> int:
        """A contract's premium is its price times this."""
        return 1

    @property
    def trading_ends_on(self) -> date:
        return self.expiry

    @property
    def exercised_in_full(self) -> bool:
        """Whether an exercise of every contract is already due, which ends trading."""
        return False

    # Exercise by notice

    exercised_by_notice: ClassVar[bool] = False
    # A holder may say not to exercise at expiry, and a notice for the last day is settled as part of the expiry.
    takes_instructions_at_expiry: ClassVar[bool] = False
    notice_caveat: ClassVar[str] = ""  # what a holder is told before it gives a notice

    def wanted_for_notice(self, day: date) -> list[Wanted]:
        """The values that a notice waits for."""
        return []

    def notice_payout(self, day: date, values: Values) -> Payout | None:
        """None where the notice lapses."""
        return NO_CASH

    def notice_settles_on(self, day: date, usual: date, calendar: Calendar) -> date:
        """`usual` is the business day after the notice, or after its last value was announced."""
        return usual

    # Expiry

    def wanted_at_expiry(self) -> list[Wanted]:
        """The values that the expiry waits for."""
        return []

    def at_expiry(self, values: Values) -> AtExpiry:
        return WORTHLESS

    # Credit events. A kind that they exercise overrides every rule of this part.

    exercised_by_credit_event: ClassVar[bool] = False

    @property
    def unpaid_entities(self) -> Mapping[str, int]:
        """Cents a contract, for each reference entity that has not paid."""
        return {}

    @property
    def confirmed_entities(self) -> Collection[str]:
        """Those whose credit event is confirmed, whether or not it is paid."""
        return ()

    def can_pay(self, entity: str) -> bool:
        return False

    def confirm(self, entity: str, received: datetime, deadline: time, calendar: Calendar) -> Exercise | None:
        """The exercise that a confirmation causes, if any."""
        return None

    def after_paying(self, entity: str) -> Self:
        return self

    def before_coming_exercises(self, calendar: Calendar) -> Self:
        """As if the events that are confirmed but unpaid had not arrived, so that they can be counted again."""
        return self

    def with_entities(self, entities: Mapping[str, int], today: date) -> Self:
        """After a succession or a redemption that leaves these entities able to pay."""
        return self

    # Settlement

    netted_across_accounts: ClassVar[bool] = False  # its exercises make one amount a currency, in the firm account
    settlement_can_be_advanced: ClassVar[bool] = False

    def with_banks_open(self, day: date, calendar: Calendar) -> date:
        """The first business day, from `day` on, on which an amount netted across accounts can settle."""
        return day

    # Corporate actions

    @property
    def deliverable_shares(self) -> int | None:
        """The size of a contract that delivers shares."""
        return None

    def adjustment_for(self, action: CorporateEvent, open_sizes: Collection[int]) -> Adjustment | None:
        """None where it does not concern the series. `open_sizes` are each touched series' `deliverable_shares`."""
        return None

    @property
    def too_large_to_hold(self) -> bool:
        """Whether an adjustment to these terms must be refused."""
        return False

    # Margin and the clearing fund

    open_interest_weight: ClassVar[int] = LISTED_WEIGHT  # of one contract, in a member's share of the fund
    spreads_free_longs: ClassVar[bool] = False  # a customer's short unsegregates its longs of the same `spread_class`
    fixed_margin_label: ClassVar[str] = ""  # given by a kind whose margin is `fixed_margin`, and not the risk system's

    @property
    def spread_class(self) -> Hashable:
        return self.kind, self.underlying

    @classmethod
    def fixed_margin(cls, positions: Iterable[tuple[Any, int]], basket_margin_ppm: int, *, segregated: bool) -> int:
        """In cents, on one account's terms and quantities of this kind."""
        return 0

    # Lots and portfolios

    joins_every_lot: ClassVar[bool] = False  # otherwise a lot takes it only where it is named as a hedge
    holding_has_every_term: ClassVar[bool] = False  # so that an equal row shows that the series has not changed

    def as_holding(self, series_name: str, quantity: int) -> Holding:
        """As a row of a portfolio. The default's type is the kind's name, which the valuation model does not mark."""
        return Holding(
            underlying=self.underlying,
            type=self.kind,
            strike=Decimal(0),
            expiry=self.expiry,
            style=self.style,
            settlement="close",
            multiplier=1,
            quantity=quantity,
            mark=None,
            series=series_name,
        )

    def is_described_by(self, row: Holding) -> bool:
        """Whether a row that a user wrote is a position in this series."""
        return replace(row, mark=None, series="") == self.as_holding("", row.quantity)


def one_of(name: str, value: str, *allowed: str) -> Iterator[str]:
    if value not in allowed:
        yield f"The {name} must be {' or '.join(allowed)}, not {value}."


def positive(name: str, value: Decimal | int, most: int = MAX_PRICE) -> Iterator[str]:
    if not 0 < value <= most:
        yield f"The {name} must be above zero, and at most {most:,}."


def nearest_cent(dollars: Fraction) -> Decimal:
    """Halves go up, and a strike is never less than a cent."""
    cents = max(round_half_away(dollars * 100), 1)
    return Decimal(cents).scaleb(-2)


def figure(value: Decimal) -> str:
    """With separators, and no trailing zeros: `4,250.5`."""
    return format(Decimal(decimal_text(value)), ",f")


def notice_day(style: str, expiry: date, received: date, calendar: Calendar) -> date:
    """The business day on which an exercise notice counts."""
    day = calendar.on_or_after(received)
    if received > expiry:
        raise Conflict(f"The option expired on {day_words(expiry)}.", code="too_late")
    if style == "european" and calendar.add(day, 1) <= expiry:
        raise Conflict(f"A European option can be exercised only at its expiry, {day_words(expiry)}.", code="too_early")
    return day


def index_break(terms: Any, action: CorporateEvent) -> Adjustment:
    """The strike keeps its place against the index."""
    strike = terms.strike
    if action.ratio != 1:
        strike = nearest_cent(Fraction(strike) * action.ratio)
    changed = replace(terms, strike=strike, underlying=action.successor or terms.underlying)
    return Adjustment(changed, "The index's level or name has changed.")
