"""What a round asks of its mechanism."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import Protocol

from auctions.clearing import Clearing, Demand, Outcome, Recommendation
from auctions.participation import Obligation
from auctions.sheets import Line


class Mechanism(Protocol):
    """Who may bid, what a valid sheet is, and how a round clears. Every method is pure.

    The timetable, sealing, receipts and the sharing out of contracts are the same under every mechanism.
    """

    # Who may bid

    def admits(self, *, approved_for_otc: bool, suspended: bool) -> bool:
        """Whether a member in this state can be a participant."""

    def obligations(self, weights: Mapping[str, int], *, active: Collection[str]) -> dict[str, Obligation]:
        """The members that get a seat as an auction opens, and what each must bid."""

    def minimum_bids(self, levels_ppm: Mapping[str, int]) -> dict[str, int]:
        """What each member must bid in a round, from the levels of those that can."""

    # What a valid sheet is

    def check_sheet(self, lines: Sequence[Line], minimum_bid_ppm: int, *, declared_short: bool) -> None:
        """Raises `Invalid` unless the sheet can be accepted."""

    # How a round clears

    def demand(self, sheets: Mapping[str, Sequence[Line]]) -> Demand:
        """The lines that can win, ranked."""

    def recommend(self, demand: Demand, tolerance_cents: Fraction, lot_share: Fraction) -> Recommendation:
        """The decision that needs no reason. `lot_share` is the round's share of the original portfolio."""

    def explain(self, demand: Demand, advice: Recommendation, tolerance_cents: Fraction, lot_share: Fraction) -> str:
        """Why that is the recommendation, in words for the house."""

    def partial_prices(self, demand: Demand) -> dict[int, int]:
        """The prices at which the house may sell part of the lot, with what each sells."""

    def clear(self, demand: Demand, outcome: Outcome, price_cents: int | None = None) -> Clearing:
        """The awards that a decision gives. Raises `Invalid` if it cannot be taken."""

    def recorded_reason(self, outcome: Outcome, total_bid_ppm: int, reason: str) -> str:
        """The officers' reason, with whatever the rules make the house put on record beside it."""

    def cash(self, clearing: Clearing) -> dict[str, int]:
        """What each winner pays the house."""

    def private_sale_credits(self, seats: Mapping[str, Obligation], totals_ppm: Mapping[str, int]) -> dict[str, int]:
        """The share of a privately sold remainder that each member counts as having won."""
