"""How far the loss reaches: so far, and at today's marks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from common.documents import Cell, Size, Status, Table
from common.money import money_words, size_words
from defaults.at_marks import Layer, layers_of
from defaults.services import closing
from defaults.services.overview import Overview
from defaults.views.case_page.waterfall_bar import Segment, layer_sizes, lettered, segments
from risk.services import market
from settlement.snapshot import Reckoning

_AT_MARKS = "At today's marks"


@dataclass(frozen=True)
class Headline:
    name: str
    figure: str
    detail: str
    caveat: Status | None = None


@dataclass(frozen=True)
class FilledBar:
    name: str
    segments: Sequence[Segment]
    is_estimate: bool


@dataclass(frozen=True)
class Hole:
    headlines: Sequence[Headline]
    bars: Sequence[FilledBar]
    layers: Table
    notes: Sequence[Status]


def hole_of(case: Overview) -> Hole:
    so_far = "So far" if case.stage in ("liquidating", "provisional") else "As settled"
    headlines = [_loss_headline(f"Loss {so_far.lower()}", case.so_far)]
    waterfalls = {so_far: layers_of(case.so_far)}
    if case.has_more_to_come:
        headlines.append(_marks_headline(case))
        if case.book.worth.is_known:
            waterfalls[_AT_MARKS] = layers_of(case.at_marks)
    headlines.append(_open_headline(case))

    sizes = layer_sizes(*waterfalls.values())
    bars = [
        FilledBar(name, segments(layers, sizes), is_estimate=name == _AT_MARKS) for name, layers in waterfalls.items()
    ]
    return Hole(headlines, bars, _layers_table(waterfalls, sizes), [*_market_notes(case), *_claim_notes(case)])


def _loss_headline(name: str, reckoning: Reckoning, caveat: Status | None = None) -> Headline:
    loss = reckoning.result.loss
    reached = [layer for layer in layers_of(reckoning) if layer.used_cents]
    if not reached:
        detail = f"A gain of {size_words(-loss)}" if loss < 0 else "No layer is touched"
        return Headline(name, "No loss", detail, caveat)
    deepest = reached[-1]
    if deepest.available_cents is None:
        return Headline(name, size_words(loss), f"{size_words(deepest.used_cents)} is uncovered", caveat)
    return Headline(name, size_words(loss), f"Reaches {deepest.name.lower()}", caveat)


def _marks_headline(case: Overview) -> Headline:
    name = f"Loss {_AT_MARKS.lower()}"
    worth = case.book.worth
    unmarked = [f"amounts in {currency}" for currency in sorted({cash.currency for cash in case.unmarked_cash})]
    if worth.unmarked_positions:
        unmarked.insert(0, _count(worth.unmarked_positions, "position"))
    if not worth.is_known:
        return Headline(name, "Unmarked", "Nothing that is left has a mark", Status(" and ".join(unmarked), "warn"))
    caveat = Status(f"Leaves out what is unmarked: {' and '.join(unmarked)}", "warn") if unmarked else None
    headline = _loss_headline(name, case.at_marks, caveat)
    if not worth.lots_at_nav:
        return headline
    return replace(headline, detail=f"{headline.detail}, with {_count(len(worth.lots_at_nav), 'lot')} taken at NAV")


def _open_headline(case: Overview) -> Headline:
    """A drill's loss, and that of a member with no book, hang on lots alone."""
    unsold = sum(1 for auction in case.auctions if not auction.is_finished)
    if case.default.drill or not case.book.has_held_any:
        if not case.auctions:
            return Headline("Still to sell", "No lot", "No portfolio is loaded")
        figure = _count(unsold, "lot") if unsold else "Nothing"
        return Headline("Still to sell", figure, f"Of {_count(len(case.auctions), 'lot')} loaded")
    tallies = case.book.tallies.values()
    segregated = sum(tally.segregated for tally in tallies)
    in_lots = sum(tally.in_lots for tally in tallies)
    left = sum(tally.open for tally in tallies) - segregated + in_lots
    whole = sum(tally.held + tally.hedged + tally.adjusted for tally in tallies)
    details = [f"Of {_count(whole, 'contract')}."]
    if in_lots:
        details.append(f"{in_lots:,} in a lot.")
    if segregated:
        details.append(f"{segregated:,} segregated, and not counted.")
    return Headline("Still to close out", f"{left:,}" if left else "None", " ".join(details))


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _layers_table(waterfalls: dict[str, list[Layer]], sizes: Sequence[int]) -> Table:
    rows = []
    for letter, place in lettered(sizes):
        same = [layers[place] for layers in waterfalls.values()]
        available = None if same[0].available_cents is None else Size(same[0].available_cents)
        used: list[Cell] = [Size(layer.used_cents) for layer in same]
        rows.append((f"{letter}. {same[0].name}", available, *used))
    headers = ["Layer", "Available", *(f"Used {name.lower()}" for name in waterfalls)]
    return Table(headers, rows, empty="There are no resources.")


def _market_notes(case: Overview) -> list[Status]:
    worth = case.book.worth
    has_positions_at_nav = worth.lots_at_nav and case.book.position_count and not case.default.drill
    if not (worth.marked_positions or worth.unmarked_positions or has_positions_at_nav):
        return []
    snapshot = market.current()
    if not snapshot:
        return [Status("No quotes are loaded, so the model marks nothing.", "warn")]
    return [Status(warning, "warn") for warning in snapshot.warnings]


def _claim_notes(case: Overview) -> list[Status]:
    claim = closing.claim_on_estate_cents(case.default)
    if not claim:
        return []
    text = f"The house has a claim on the estate of {money_words(claim)}, for losses that came after the case closed."
    return [Status(text, "warn")]
