"""What a default's first waterfall is worked out from. A preview changes it before reckoning."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from settlement.priority import won_overall
from settlement.snapshot import Reckoning
from settlement.waterfall import LiquidatingAccount, Survivor


@dataclass(frozen=True)
class WaterfallInputs:
    account: LiquidatingAccount
    survivors: Mapping[str, Survivor]
    lots: Mapping[int, tuple[int, Mapping[str, Fraction]]]  # by auction: its NAV, and what each member has won

    def with_flow(self, amount_cents: int, side: str) -> "WaterfallInputs":
        return replace(self, account=self.account.with_flow(amount_cents, side))

    def with_won(self, auction_id: int, more_ppm: Mapping[str, Fraction]) -> "WaterfallInputs":
        nav, won = self.lots[auction_id]
        total = {member: won.get(member, 0) + more_ppm.get(member, Fraction(0)) for member in self.survivors}
        return replace(self, lots={**self.lots, auction_id: (nav, total)})

    def reckon(self) -> Reckoning:
        """The lots count as one portfolio, so that cutting it up creates no charge."""
        total_nav = sum(nav for nav, _ in self.lots.values())
        survivors = {}
        for member, survivor in self.survivors.items():
            won_by_lot = [(nav, won.get(member, Fraction(0))) for nav, won in self.lots.values()]
            survivors[member] = replace(survivor, won_ppm=won_overall(won_by_lot))
        return Reckoning.of(replace(self.account, nav=total_nav), survivors)
