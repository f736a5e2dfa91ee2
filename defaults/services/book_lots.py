"""Keeping a lot whose positions are the book's in step with it. All of it is part of the caller's transaction."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from auctions.models import Auction, Position, PrivateSale, Round
from auctions.services import endings
from auctions.services.rounds import amend_lot
from common import audit
from common.access import SYSTEM, Actor
from common.errors import Conflict
from common.models import HOUSE, Policy
from common.money import WHOLE, money_text, percent_words, round_half_away
from common.notices import notify
from common.portfolios import Holding, net_asset_value
from contracts.holdings import as_holding
from contracts.models import Change, Series
from contracts.services.failed_book import Parts
from defaults import lot_rules
from defaults.models import Lot
from defaults.services import marking, settling
from defaults.services.cases import book_of

_RAN_OFF = "Its positions have been exercised or have expired."


def latest_change() -> int:
    return Change.objects.values_list("id", flat=True).first() or 0


def set_aside(lot: Lot, parts: Parts) -> None:
    """A drill's copy of the book stands still, so its lot has nothing to follow."""
    book = book_of(lot.default)
    book.set_aside(parts, lot.auction_id)
    if parts and not lot.default.drill:
        lot.seen_change = latest_change()
        lot.offered_entry = book.latest_entry
        lot.save(update_fields=["seen_change", "offered_entry"])


def follow_book(lot: Lot) -> None:
    """Whatever has happened to the lot's series is told to its bidders, and the lot becomes what exists now."""
    if not lot.is_in_book or lot.auction.is_finished:
        return
    latest = latest_change()
    if lot.seen_change == latest:
        return
    if _amend(lot):
        _take_stock(lot)
    lot.seen_change = latest
    lot.save(update_fields=["seen_change"])


def _amend(lot: Lot) -> bool:
    """Returns whether anything has changed."""
    rows = defaultdict(list)
    for position in lot.auction.positions.exclude(series=""):
        rows[position.series].append(position)
    held = book_of(lot.default).in_lot(lot.auction_id)
    amended = {}
    news = []
    for series, happened in _unseen_changes(lot, rows).items():
        positions = rows[series.name]
        was = sum(position.unsold for position in positions)
        now = held[series.name]
        if changed := _changed_rows(series, positions, now):
            amended.update(changed)
            news.append(f"{series}: {' '.join(happened)} The lot held {was:,}, and now holds {now:,}.")
    if amended:
        amend_lot(lot.auction, amended, "\n".join(news), actor=SYSTEM)
    return bool(amended)


def _unseen_changes(lot: Lot, names: Collection[str]) -> dict[Series, list[str]]:
    """What has happened to each of the named series, in order and in words."""
    happened = defaultdict(list)
    for change in Change.objects.filter(id__gt=lot.seen_change).select_related("series").order_by("id"):
        if change.series.name in names:
            happened[change.series].append(change.text)
    return happened


def _changed_rows(series: Series, positions: Sequence[Position], net: int) -> dict[int, Holding]:
    quantities = [position.unsold for position in positions]
    if series.closed_on or net != sum(quantities):
        quantities = lot_rules.spread_over_rows(net, quantities)
    changed = {}
    for position, quantity in zip(positions, quantities, strict=True):
        holding = replace(as_holding(series.name, series.terms, quantity), mark=position.mark)
        if series.terms.is_described_by(position.holding):
            holding = replace(holding, symbol=position.symbol)
        if (position.unsold or quantity) and not _is_unchanged(position, holding, series):
            changed[position.pk] = holding
    return changed


def _is_unchanged(position: Position, now: Holding, series: Series) -> bool:
    # Only a row that carries every term of its series can show, by being equal, that nothing has changed.
    return series.terms.holding_has_every_term and now == replace(position.holding, quantity=position.unsold)


def _take_stock(lot: Lot) -> None:
    """After a change: void a round whose prices were for another lot, and end a lot that has nothing left."""
    auction = lot.auction
    book = book_of(lot.default)
    rows = [replace(position.holding, quantity=position.unsold) for position in auction.positions.all()]
    run_off = book.run_off_from_lot(auction.pk, after_entry=lot.offered_entry)
    size = lot_rules.resized(rows, run_off)
    is_on_offer = auction.rounds.filter(state__in=[Round.State.OPEN, Round.State.CLOSED]).exists()

    if not size.now:
        _end_for_run_off(lot, is_on_offer=is_on_offer)
        return
    if is_on_offer and size.changed_by_more_than(Policy.current().void_change_ppm):
        _void(auction, size)
        is_on_offer = False
    if not is_on_offer:
        if size.changed and not auction.has_sold_any:
            _refresh_nav(lot, rows, size, marks_still_hold=not book.was_split_in_lot(auction.pk))
        note_offer(lot)
    if valuation := marking.valuation_of(auction):
        marking.start_valuing(auction, valuation.snapshot, actor=SYSTEM)


def require_not_expired(lot: Lot) -> None:
    """Over a weekend, or while a value is missing, the book has not yet worked off an expiry that voids the round."""
    failed_book = book_of(lot.default)
    expired = {series.name for series in failed_book.expired(lot.auction.side)}
    if not (expired and lot.is_in_book):
        return
    rows = [replace(position.holding, quantity=position.unsold) for position in lot.auction.positions.all()]
    so_far = lot_rules.resized(rows, failed_book.run_off_from_lot(lot.auction_id, after_entry=lot.offered_entry))
    gone = lot_rules.size_of(row for row in rows if row.series in expired)
    size = lot_rules.Resized(was=so_far.was, now=so_far.now - gone, changed=so_far.changed + gone)
    if size.changed_by_more_than(Policy.current().void_change_ppm):
        raise Conflict(
            "Positions of this lot have expired, so its prices were for another lot and nothing can be awarded. Decide "
            "the round as failed, or wait until the expiry is settled, which voids it.",
            code="too_late",
        )


def note_offer(lot: Lot) -> None:
    """The next round's prices are for the lot as it stands now."""
    lot.offered_entry = book_of(lot.default).latest_entry
    lot.save(update_fields=["offered_entry"])


def _void(auction: Auction, size: lot_rules.Resized) -> None:
    share = percent_words(min(size.changed / size.was, Fraction(1)) * WHOLE) if size.was else "all"
    reason = f"Exercise, assignment or expiry has changed {share} of the lot, so the prices were for another lot."
    endings.void_round(auction, reason, actor=SYSTEM)
    _tell_house(auction, "round.voided", "Void", f"{reason} Offer what remains.")


def _refresh_nav(lot: Lot, rows: Sequence[Holding], size: lot_rules.Resized, *, marks_still_hold: bool) -> None:
    """From the marks of what is left. Without them, the NAV is scaled by the lot's size, and the checklist says so."""
    auction = lot.auction
    if auction.nav_cents is None:
        return
    left = [row for row in rows if row.quantity]
    lot.nav_is_scaled = not marks_still_hold or any(row.mark is None for row in left)
    lot.save(update_fields=["nav_is_scaled"])
    if lot.nav_is_scaled:
        nav_cents = round_half_away(auction.nav_cents * size.now / size.was) if size.was else 0
    else:
        nav_cents = net_asset_value(left)
    set_nav(auction, nav_cents, actor=SYSTEM)


def set_nav(auction: Auction, nav_cents: int, *, actor: Actor) -> None:
    """Of a lot that has sold nothing."""
    auction.nav_cents = nav_cents
    auction.save(update_fields=["nav_cents"])
    auction.rounds.filter(state=Round.State.SCHEDULED).update(mark_cents=nav_cents)
    audit.record(actor, "auction.nav_refreshed", auction.subject, nav=money_text(nav_cents))


def _end_for_run_off(lot: Lot, *, is_on_offer: bool) -> None:
    auction = lot.auction
    if auction.has_sold_any:
        if is_on_offer:
            endings.void_round(auction, _RAN_OFF, actor=SYSTEM)
        endings.release_remainder(auction, PrivateSale.Kind.RUN_OFF, actor=SYSTEM)
    else:
        endings.withdraw_auction(auction, _RAN_OFF, actor=SYSTEM)
    book_of(lot.default).put_back(auction.pk)
    _tell_house(auction, "lot.run_off", "Run off", f"{_RAN_OFF} Nothing of it is left to sell.")
    settling.follow_change(lot.default, actor=SYSTEM)


def _tell_house(auction: Auction, kind: str, headline: str, body: str) -> None:
    notify([HOUSE], kind, f"{headline}: {auction.name}", body, path=f"/house/lots/{auction.pk}/")


def deliver(auction: Auction, quantities: Mapping[str, Sequence[int]]) -> None:
    """`quantities` are by winner, in the order of the lot's positions."""
    lot = Lot.objects.select_related("default", "auction").get(auction=auction)
    book = book_of(lot.default)
    if lot.default.drill and lot.auction.sold_at:
        book.cancel_offsetting(auction.side, lot=auction.pk)
        book.write_off_lot(auction.pk)
    if not (lot.is_in_book and quantities):
        return
    won: dict[str, Counter[str]] = defaultdict(Counter)
    for row, name in enumerate(auction.positions.values_list("series", flat=True)):
        if name:
            won[name].update({winner: parts[row] for winner, parts in quantities.items()})
    book.deliver(auction.side, auction.pk, won)


def note_what_is_carried(lot: Lot, rows: Sequence[Holding]) -> None:
    """A remainder that was taken out of an earlier lot, and joins this one, counts only here."""
    others = lot.default.lots.filter(auction__withdrawn_at=None).exclude(pk=lot.pk)
    carried_elsewhere = list(others.values_list("carried", flat=True))
    taken_out = PrivateSale.objects.filter(
        auction__lot__default=lot.default,
        auction__side=lot.auction.side,
        kind=PrivateSale.Kind.TAKEN_OUT,
    )
    carrier = lot_rules.Carrier(rows)
    for sale in taken_out.order_by("id"):
        source = str(sale.auction_id)
        terms = [position.holding for position in sale.auction.positions.all()]
        gone = [carried[source]["quantities"] for carried in carried_elsewhere if source in carried]
        left = [taken - sum(parts) for taken, *parts in zip(sale.quantities, *gone, strict=True)]
        quantities = carrier.carry(_with_quantities(terms, left))
        if any(quantities):
            whole = lot_rules.size_of(_with_quantities(terms, sale.quantities))
            share = Fraction(lot_rules.size_of(_with_quantities(terms, quantities)), whole)
            lot.carried[source] = {"quantities": quantities, "share": str(share)}
    lot.save(update_fields=["carried"])


def _with_quantities(rows: Sequence[Holding], quantities: Sequence[int]) -> list[Holding]:
    return [replace(row, quantity=quantity) for row, quantity in zip(rows, quantities, strict=True)]
