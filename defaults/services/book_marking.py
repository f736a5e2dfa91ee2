"""Going through a failed member's book and lots, position by position. `marked_book` stores what this finds."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from auctions.models import Auction, Position
from common.errors import Refusal
from common.money import round_half_away, to_minor
from contracts.cycle.journal import Place
from contracts.holdings import as_holding
from contracts.services.failed_book import Held
from defaults.at_marks import Line, UnsoldLot, Worth, worth_at_marks
from defaults.models import Default
from defaults.services import older_lots
from defaults.services.cases import book_of
from defaults.services.series_marks import model_marks, series_marks
from members.models import Side
from risk.models import Snapshot


class MarkedPosition(NamedTuple):
    held: Held
    line: Line

    @property
    def value_cents(self) -> int | None:
        """Of all of it, segregated or not."""
        dollars = self.line._replace(quantity=self.held.quantity).dollars
        return None if dollars is None else to_minor(dollars)


class BookMarking:
    def __init__(self, default: Default, snapshot: Snapshot | None) -> None:
        self._default = default
        self._snapshot = snapshot
        self._quotes_are_stale = bool(snapshot and snapshot.staleness)
        self._model = series_marks(default, snapshot)
        self._lots = list(default.unfinished_auctions.select_related("lot").prefetch_related("rounds"))
        self._rows = list(Position.objects.filter(auction__in=self._lots).exclude(unsold=0))
        self._marks_in_lots = {(row.auction_id, row.series): row.mark for row in self._rows if row.series}

        self.lots_to_link: list[int] = []
        self._in_older_lots: Counter[Place] = Counter()
        for auction in default.auctions.filter(lot__awaits_linking=True, withdrawn_at=None):
            self._match_older_lot(auction)

        positions = [self._marked(held) for held in book_of(default).positions()]
        self.positions = sorted(positions, key=_largest_first)

    def _match_older_lot(self, auction: Auction) -> None:
        try:
            plan = older_lots.plan_link(self._default, auction)
        except Refusal:
            return  # it disagrees with the book, so it cannot be linked
        if plan.parts:
            self.lots_to_link.append(auction.pk)
        for series, parts in plan.parts.items():
            self._in_older_lots.update({(series.pk, holder): quantity for holder, quantity in parts.items()})

    def _marked(self, held: Held) -> MarkedPosition:
        # Until an older lot is linked, the book still shows its contracts, which its NAV or its cash already counts.
        counted_elsewhere = min(self._in_older_lots[held.series.pk, held.holder], held.under_lien, key=abs)
        line = Line(
            side=str(Side.of(held.holder.account)),
            lot=held.holder.lot,
            quantity=held.under_lien - counted_elsewhere,
            multiplier=as_holding(held.series.name, held.series.terms, held.quantity).multiplier,
            mark=self._mark(held),
        )
        return MarkedPosition(held, line)

    def _mark(self, held: Held) -> Decimal | None:
        """Today's, or failing that the one that its lot has, or failing that a stale one."""
        modelled = self._model.get(held.series.pk)
        if modelled and not self._quotes_are_stale:
            return modelled.today
        in_lot = None if self._default.drill else self._marks_in_lots.get((held.holder.lot, held.series.name))
        if in_lot is None and modelled:
            return modelled.today
        return in_lot

    def worth(self) -> Worth:
        """A drill's copy of the book is no part of its loss."""
        lines = list(self._lines_apart())
        if not self._default.drill:
            lines += [position.line for position in self.positions]
        return worth_at_marks(lines, [_unsold(auction) for auction in self._lots])

    def _lines_apart(self) -> Iterator[Line]:
        lots = {auction.pk: auction for auction in self._lots}
        rows = [row for row in self._rows if not (row.series and lots[row.auction_id].lot.is_in_book)]
        lacking = [row for row in rows if row.mark is None and lots[row.auction_id].nav_cents is None]
        modelled = dict(zip(lacking, model_marks([row.holding for row in lacking], self._snapshot), strict=True))
        for row in rows:
            yield Line(
                side=lots[row.auction_id].side,
                lot=row.auction_id,
                quantity=row.unsold,
                multiplier=row.multiplier,
                mark=modelled.get(row, row.mark),
            )

    def gains_on_a_move(self, side: str) -> tuple[int, int] | None:
        """In cents, if the index falls and if it rises. None if the model marks nothing on that side."""
        lines = [
            (line, self._model[held.series.pk])
            for held, line in self.positions
            if line.side == side and line.quantity and held.series.pk in self._model
        ]
        if not lines:
            return None
        on_fall = Fraction(0)
        on_rise = Fraction(0)
        for line, marks in lines:
            units = line.quantity * line.multiplier
            on_fall += units * Fraction(marks.after_fall - marks.today)
            on_rise += units * Fraction(marks.after_rise - marks.today)
        return to_minor(on_fall), to_minor(on_rise)


def _largest_first(position: MarkedPosition) -> tuple[int, int]:
    return -abs(position.value_cents or 0), -abs(position.held.quantity)


def _unsold(auction: Auction) -> UnsoldLot:
    nav_cents = None if auction.nav_cents is None else round_half_away(auction.nav_cents * auction.unsold_share)
    return UnsoldLot(id=auction.pk, side=auction.side, nav_cents=nav_cents, is_in_book=auction.lot.is_in_book)
