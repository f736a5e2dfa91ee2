"""What a lot is worth. A mark or a NAV that was given wins over the model's, and nothing is taken as zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from auctions.models import Auction, Position, Round
from auctions.services.awards import on_offer
from common.access import Actor
from common.money import money_words
from common.portfolios import Holding, net_asset_value
from defaults.models import Drill, Lot
from risk.figures import Figures
from risk.models import Snapshot, Valuation
from risk.moves import NO_MOVE, Move
from risk.services import valuations

AGREEMENT_PERCENT = 2  # of the NAV, or the valuation adjustment if that is more


@dataclass(frozen=True)
class Check:
    key: str
    state: Literal["ok", "warning", "blocked"]
    text: str


def start_valuing(auction: Auction, snapshot: Snapshot, shock: Move = NO_MOVE, *, actor: Actor) -> Valuation:
    """Of what is unsold. Part of the caller's transaction."""
    holdings = [replace(position.holding, quantity=position.unsold) for position in auction.positions.all()]
    shocked = Drill.objects.filter(default__lots__auction=auction, shock_ppm__gt=0).exists()
    notes = ["The drill's shock is in the lot's marks, and not in the model's."] * shocked
    valuation = valuations.start(
        auction.name, holdings, snapshot, shock=shock, notes=notes, drill=auction.drill, actor=actor
    )
    Lot.objects.filter(auction=auction).update(valuation=valuation, valued_share=str(auction.unsold_share))
    return valuation


def valuation_of(auction: Auction) -> Valuation | None:
    return Valuation.objects.brief().filter(lot__auction=auction).first()


def offered(figures: Figures, auction: Auction, round: Round | None) -> tuple[Figures, list[Holding]]:
    """A round's positions, with their figures. The shortfall and the adjustment are scaled from the share valued."""
    holdings = [position.holding for position in auction.positions.all()]
    if not round:
        return figures, holdings
    scale = round.share / Fraction(Lot.objects.get(auction=auction).valued_share)
    return figures.share(scale), [replace(h, quantity=n) for h, n in zip(holdings, on_offer(round), strict=True)]


@dataclass(frozen=True)
class Marking:
    """A lot that has not opened, with the marks and the NAV that opening it would freeze."""

    auction: Auction
    positions: Sequence[Position]
    valuation: Valuation | None

    @classmethod
    def of(cls, auction: Auction) -> "Marking":
        return cls(auction, list(auction.positions.all()), valuation_of(auction))

    @property
    def figures(self) -> Figures | None:
        valuation = self.valuation
        return valuation.figures if valuation and (valuation.drill or not valuation.snapshot.staleness) else None

    @property
    def marks(self) -> list[Decimal | None]:
        ours = [mark.decimal for mark in self.figures.marks] if self.figures else [None] * len(self.positions)
        return [own if p.mark is None else p.mark for p, own in zip(self.positions, ours, strict=True)]

    @property
    def nav_cents(self) -> int | None:
        if self.auction.nav_cents is not None or None in (marks := self.marks):
            return self.auction.nav_cents
        return net_asset_value(replace(p.holding, mark=mark) for p, mark in zip(self.positions, marks, strict=True))

    @property
    def model_nav_cents(self) -> int | None:
        return self.figures.nav_cents([p.holding for p in self.positions], ours_first=True) if self.figures else None

    def freeze(self) -> None:
        """Part of opening the lot. Where a NAV was given, the marks stay as they came, so that none contradicts it."""
        if self.auction.nav_cents is None:
            self.auction.nav_cents = self.nav_cents
            filled = [
                Position(pk=p.pk, mark=mark)
                for p, mark in zip(self.positions, self.marks, strict=True)
                if p.mark is None
            ]
            Position.objects.bulk_update(filled, ["mark"], 500)

    def checks(self, snapshot: Snapshot | None) -> Iterator[Check]:
        """`snapshot` is the market in use. A house that has loaded none is not asked to compare."""
        nav, obstacle = self.nav_cents, self._obstacle(snapshot)
        if nav is None:
            text = f"The lot has no NAV: {self.marks.count(None):,} of its positions have no mark. {obstacle}"
            yield Check("nav", "blocked", text.strip())
            return
        yield Check("nav", "ok", f"The portfolio's NAV is {money_words(nav)}.")
        if obstacle:
            yield Check("comparison", "warning", f"The NAV has not been compared with the model's. {obstacle}")
        elif self.figures:
            yield from self._comparison(nav, self.figures)
            if self.valuation and self.valuation.snapshot != snapshot:
                yield Check("quotes", "warning", "Other quotes have been loaded since the lot was valued.")
            for doubt in self.valuation.snapshot.doubts if self.valuation else ():
                yield Check("doubt", "warning", doubt)

    def _obstacle(self, snapshot: Snapshot | None) -> str:
        if self.figures or not (snapshot and self.positions):
            return ""
        if not self.valuation:
            return snapshot.staleness or "The lot has not been valued."
        if self.valuation.status == "running":
            return "Its valuation is still running."
        return self.valuation.failure or self.valuation.snapshot.staleness

    def _comparison(self, nav: int, figures: Figures) -> Iterator[Check]:
        if self.auction.nav_cents is None:
            used = [mark for mark, p in zip(figures.marks, self.positions, strict=True) if p.mark is None]
            if used and self.valuation and self.valuation.snapshot.made_up and not self.auction.drill:
                yield Check("comparison", "warning", "The NAV rests on a made-up market.")
            if guessed := sum(mark.extrapolated for mark in used):
                yield Check("comparison", "warning", f"Marks in the NAV that rest on extrapolation: {guessed:,}.")
        ours = self.model_nav_cents
        if ours is None or all(mark.price is None for mark in figures.marks):
            yield Check("comparison", "warning", "The model cannot value enough of the lot to check its NAV.")
        else:
            agrees = abs(ours - nav) <= max(abs(nav) * AGREEMENT_PERCENT // 100, figures.adjustment_cents)
            text = f"The model's NAV is {money_words(ours)}, a difference of {money_words(abs(ours - nav))}."
            yield Check("comparison", "ok" if agrees else "warning", text)
