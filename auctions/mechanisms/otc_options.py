"""The OTC Options Auction: every approved member must bid, and every winner trades at one price."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from auctions import allocation, clearing, participation, sheets
from auctions.clearing import LEAST_AWARD_PPM, Clearing, Demand, Outcome, Recommendation
from auctions.mechanisms.mechanism import Mechanism
from auctions.participation import Obligation
from auctions.sheets import Line
from common.money import WHOLE, money_words, percent_words, round_half_away


class OtcOptionsAuction(Mechanism):
    def admits(self, *, approved_for_otc: bool, suspended: bool) -> bool:
        return approved_for_otc and not suspended

    def obligations(self, weights: Mapping[str, int], *, active: Collection[str]) -> dict[str, Obligation]:
        """The levels stay as they were frozen, but a member that has been suspended since gets no seat."""
        frozen = participation.obligations(weights)
        return {member: obligation for member, obligation in frozen.items() if member in active}

    def minimum_bids(self, levels_ppm: Mapping[str, int]) -> dict[str, int]:
        return participation.minimum_bids(levels_ppm)

    def check_sheet(self, lines: Sequence[Line], minimum_bid_ppm: int, *, declared_short: bool) -> None:
        sheets.check_sheet(lines, minimum_bid_ppm, declared_short=declared_short)

    def demand(self, sheets: Mapping[str, Sequence[Line]]) -> Demand:
        return Demand.of(sheets)

    def recommend(self, demand: Demand, tolerance_cents: Fraction, lot_share: Fraction) -> Recommendation:
        return clearing.recommend(demand, tolerance_cents, lot_share)

    def explain(self, demand: Demand, advice: Recommendation, tolerance_cents: Fraction, lot_share: Fraction) -> str:
        total = percent_words(demand.total_ppm)
        if demand.total_ppm < LEAST_AWARD_PPM:
            return f"Bids total {total}, which is under 80%, so the round fails."

        price_at_80 = demand.price_at(LEAST_AWARD_PPM)
        tolerance = round_half_away(tolerance_cents * lot_share)
        fence = round_half_away(clearing.fence(demand, tolerance_cents, lot_share))
        sentences = [
            f"Bids total {total}.",
            f"They reach 80% at {money_words(price_at_80)}; less the tolerance of {money_words(tolerance)}, "
            f"the fence is {money_words(fence)}.",
        ]
        if demand.total_ppm >= WHOLE:
            verdict = "is below the fence: an outlier" if advice.outlier else "is not below the fence"
            sentences.append(f"They reach 100% at {money_words(demand.price_at(WHOLE))}, which {verdict}.")
        sentences.append(f"The recommendation is a {advice.outcome} award at {money_words(advice.price_cents or 0)}.")
        return " ".join(sentences)

    def partial_prices(self, demand: Demand) -> dict[int, int]:
        return demand.partial_prices()

    def clear(self, demand: Demand, outcome: Outcome, price_cents: int | None = None) -> Clearing:
        return clearing.clear(demand, outcome, price_cents)

    def recorded_reason(self, outcome: Outcome, total_bid_ppm: int, reason: str) -> str:
        """Where bids cover the lot, only an outlier lets the house sell less than all of it."""
        if outcome is Outcome.PARTIAL and total_bid_ppm >= WHOLE:
            return f"The house finds that the clearing bid is an outlier. {reason}".strip()
        return reason

    def cash(self, clearing: Clearing) -> dict[str, int]:
        if clearing.price_cents is None:
            return {}
        return allocation.split_cash(clearing.price_cents, clearing.awards_ppm)

    def private_sale_credits(self, seats: Mapping[str, Obligation], totals_ppm: Mapping[str, int]) -> dict[str, int]:
        """The house's choice must cost nothing to those who met their minimum in the last round."""
        return {
            member: obligation.level_ppm
            for member, obligation in seats.items()
            if totals_ppm.get(member, 0) >= obligation.minimum_bid_ppm
        }


OTC_OPTIONS_AUCTION = OtcOptionsAuction()
