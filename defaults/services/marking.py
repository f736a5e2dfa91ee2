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
    notes = []
    if Drill.objects.filter(default__lots__auction=auction, shock_ppm__gt=0).exists():
        notes.append("The drill's shock is in the lot's marks, and not in the model's.")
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
    quantities = on_offer(round)
    holdings = [replace(holding, quantity=quantity) for holding, quantity in zip(holdings, quantities, strict=True)]
    return figures.share(scale), holdings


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
        """None where they rest on stale quotes, which only a drill may use."""
        valuation = self.valuation
        if valuation and (valuation.drill or not valuation.snapshot.staleness):
            return valuation.figures
        return None

    @property
    def marks(self) -> list[Decimal | None]:
        figures = self.figures
        if not figures:
            return [position.mark for position in self.positions]
        return [
            modelled.decimal if position.mark is None else position.mark
            for position, modelled in zip(self.positions, figures.marks, strict=True)
        ]

    @property
    def nav_cents(self) -> int | None:
        if self.auction.nav_cents is not None:
            return self.auction.nav_cents
        marks = self.marks
        if None in marks:
            return None
        marked = zip(self.positions, marks, strict=True)
        return net_asset_value(replace(position.holding, mark=mark) for position, mark in marked)

    @property
    def model_nav_cents(self) -> int | None:
        figures = self.figures
        if not figures:
            return None
        return figures.nav_cents([position.holding for position in self.positions], ours_first=True)

    def freeze(self) -> None:
        """Part of opening the lot. Where a NAV was given, the marks stay as they came, so that none contradicts it."""
        if self.auction.nav_cents is not None:
            return
        self.auction.nav_cents = self.nav_cents
        filled = [
            Position(pk=position.pk, mark=mark)
            for position, mark in zip(self.positions, self.marks, strict=True)
            if position.mark is None
        ]
        Position.objects.bulk_update(filled, ["mark"], batch_size=500)

    def checks(self, snapshot: Snapshot | None) -> Iterator[Check]:
        """`snapshot` is the market in use. A house that has loaded none is not asked to compare."""
        nav = self.nav_cents
        obstacle = self._obstacle(snapshot)
        if nav is None:
            text = f"The lot has no NAV: {self.marks.count(None):,} of its positions have no mark. {obstacle}"
            yield Check("nav", "blocked", text.strip())
            return
        yield Check("nav", "ok", f"The portfolio's NAV is {money_words(nav)}.")
        if obstacle:
            yield Check("comparison", "warning", f"The NAV has not been compared with the model's. {obstacle}")
        elif self.valuation and self.figures:
            if self.auction.nav_cents is None:
                yield from self._model_mark_checks(self.figures, self.valuation.snapshot)
            yield self._comparison(nav, self.figures)
            if self.valuation.snapshot != snapshot:
                yield Check("quotes", "warning", "Other quotes have been loaded since the lot was valued.")
            for doubt in self.valuation.snapshot.doubts:
                yield Check("doubt", "warning", doubt)

    def _obstacle(self, snapshot: Snapshot | None) -> str:
        """Why the model has no figures for the lot, where it should have."""
        if self.figures or not (snapshot and self.positions):
            return ""
        if not self.valuation:
            return snapshot.staleness or "The lot has not been valued."
        if self.valuation.status == "running":
            return "Its valuation is still running."
        return self.valuation.failure or self.valuation.snapshot.staleness

    def _model_mark_checks(self, figures: Figures, snapshot: Snapshot) -> Iterator[Check]:
        """On the model's marks that go into the NAV."""
        used = [mark for mark, position in zip(figures.marks, self.positions, strict=True) if position.mark is None]
        if used and snapshot.made_up and not self.auction.drill:
            yield Check("comparison", "warning", "The NAV rests on a made-up market.")
        extrapolated = [mark for mark in used if mark.extrapolated]
        if extrapolated:
            yield Check("comparison", "warning", f"Marks in the NAV that rest on extrapolation: {len(extrapolated):,}.")

    def _comparison(self, nav: int, figures: Figures) -> Check:
        model_nav = self.model_nav_cents
        if model_nav is None or all(mark.price is None for mark in figures.marks):
            return Check("comparison", "warning", "The model cannot value enough of the lot to check its NAV.")
        difference = abs(model_nav - nav)
        allowed = max(abs(nav) * AGREEMENT_PERCENT // 100, figures.adjustment_cents)
        text = f"The model's NAV is {money_words(model_nav)}, a difference of {money_words(difference)}."
        return Check("comparison", "ok" if difference <= allowed else "warning", text)
