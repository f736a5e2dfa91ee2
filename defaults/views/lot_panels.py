"""What a lot's page shows."""

from fractions import Fraction

from django.http import HttpRequest

from auctions import reports
from auctions.models import Auction, PrivateSale, Round
from common.access import Actor, Permission
from common.days import moment_words
from common.documents import Cell, Money, Share, Status, Table
from common.models import AuditEvent
from common.money import WHOLE, cash_words, percent_words, round_half_away
from common.web.pages import Button, Panel, button, link, paged
from defaults.services.marking import MarkedLot
from defaults.views.lot_checklist import checklist_panel
from defaults.views.lot_endings import can_be_linked, can_be_withdrawn, has_a_remainder
from risk.models import Valuation
from risk.services import market
from risk.views.valuations import basis_panel

_HOW_IT_ENDED: dict[str, str] = {
    PrivateSale.Kind.TAKEN_OUT: "was taken out, {when}, to be traded, ported or put in another lot.",
    PrivateSale.Kind.RUN_OFF: "ran off by exercise or expiry, {when}.",
    PrivateSale.Kind.SOLD: "was sold privately, {when}.",
}


def lot_panels(request: HttpRequest, marked: MarkedLot, actor: Actor) -> list[Panel]:
    auction = marked.auction
    panels = [_summary_panel(marked, actor)]
    if marked.valuation:
        panels.append(_model_panel(marked, marked.valuation))
    if _can_be_offered(auction):
        panels.append(checklist_panel(marked, actor))
    if auction.opened_at:
        panels.append(_rounds_panel(auction))
    if auction.opened_at and not auction.withdrawn_at:
        panels.append(Panel("Won against level", table=reports.won_table(auction)))
    panels.append(_positions_panel(request, auction))
    return panels


def _can_be_offered(auction: Auction) -> bool:
    return not auction.is_finished and auction.status in ("draft", "unsold")


def lot_buttons(marked: MarkedLot, actor: Actor) -> list[Button]:
    if not actor.can(Permission.OPERATE):
        return []
    auction = marked.auction
    link_it = button("Link to the book", "lot-link", auction.pk, when=can_be_linked(auction))
    if auction.is_finished:
        return link_it
    has_positions = marked.totals.position_count > 0
    can_be_valued = has_positions and market.current() is not None
    offer = "Offer what remains" if auction.opened_at else "Open for bids"
    return [
        *button("Value again" if marked.valuation else "Value", "lot-value", auction.pk, when=can_be_valued),
        *button("Mark by hand", "lot-mark", auction.pk, when=auction.nav_cents is None),
        *link_it,
        *button("Remove", "lot-remove", auction.pk, when=auction.status == "draft"),
        *button("Withdraw", "lot-withdraw", auction.pk, when=can_be_withdrawn(auction)),
        *button("Take out", "lot-take-out", auction.pk, when=has_positions and has_a_remainder(auction)),
        *button("Record a private sale", "lot-sale", auction.pk, when=has_a_remainder(auction)),
        *button(offer, "lot-open", auction.pk, primary=True, when=_can_be_offered(auction)),
    ]


def _summary_panel(marked: MarkedLot, actor: Actor) -> Panel:
    auction = marked.auction
    nav_cents = marked.totals.nav_cents
    facts: list[tuple[str, Cell]] = [
        _nav_fact(nav_cents),
        ("Side", auction.get_side_display()),
        ("Still to sell", percent_words(auction.unsold_share * WHOLE)),
    ]
    if auction.tolerance_cents is not None and actor.can(Permission.OPERATE):
        facts.append(("Outlier tolerance, hidden from bidders", Money(round_half_away(auction.tolerance_cents))))
    return Panel("The lot", status=reports.lot_status(auction), facts=facts, notes=_ending_notes(auction))


def _nav_fact(nav_cents: int | None) -> tuple[str, Cell]:
    if nav_cents is None:
        return "NAV", "Not marked"
    return f"NAV, {'a liability' if nav_cents < 0 else 'an asset'}", Money(abs(nav_cents))


def _ending_notes(auction: Auction) -> list[Status]:
    if auction.withdrawn_at:
        withdrawal = AuditEvent.objects.filter(subject=auction.subject, action="auction.withdrawn").last()
        reason = withdrawal.detail["reason"] if withdrawal else ""
        text = f"Withdrawn, {moment_words(auction.withdrawn_at)}. It counts for nothing in the Priority Charge."
        return [Status(f"{text} {reason}".strip(), "warn")]
    sale = PrivateSale.objects.filter(auction=auction).defer("quantities").first()
    if not sale:
        return []
    ending = _HOW_IT_ENDED[sale.kind].format(when=moment_words(sale.at))
    sentences = [f"The remaining {percent_words(Fraction(sale.lot_share) * WHOLE)} {ending}"]
    if sale.kind == PrivateSale.Kind.SOLD:
        sentences.append(f"{cash_words(sale.proceeds_cents, sale.buyer)}.")
    elif sale.kind == PrivateSale.Kind.TAKEN_OUT:
        sentences.append("For the Priority Charge it counts as a private sale, unless it joins another auction.")
    else:
        sentences.append("For the Priority Charge it counts as a private sale.")
    return [Status(" ".join(sentences), "info")]


def _model_panel(marked: MarkedLot, valuation: Valuation) -> Panel:
    panel = basis_panel(valuation, "The model's view")
    panel.buttons = button("Marks and risk", "valuation", valuation.pk)
    nav_cents = marked.totals.nav_cents
    model_nav_cents = marked.totals.model_nav_cents
    adjustment_cents = marked.totals.adjustment_cents
    if adjustment_cents is not None and nav_cents is not None and model_nav_cents is not None:
        panel.facts = [
            ("The lot's NAV", Money(nav_cents)),
            ("The model's NAV", Money(model_nav_cents)),
            ("Difference", Money(model_nav_cents - nav_cents)),
            ("Valuation adjustment", Money(-adjustment_cents)),
        ]
    return panel


def _rounds_panel(auction: Auction) -> Panel:
    rows = [_round_cells(round) for round in auction.rounds.all()]
    return Panel("Rounds", table=Table(["Round", "Of the portfolio", "Deadline", "Result"], rows))


def _round_cells(round: Round) -> tuple[Cell, ...]:
    return (
        link(f"Round {round.number}", "house-round", round.pk),
        Share(round.share_ppm),
        round.closes_at,
        reports.outcome_words(round) if round.state == Round.State.DECIDED else reports.STATUSES[round.state],
    )


def _positions_panel(request: HttpRequest, auction: Auction) -> Panel:
    shown = paged(request, auction.positions.all())
    table = reports.positions_table(shown, [position.quantity for position in shown])
    if auction.drill or not table.rows:  # a drill's rows are never the book's own
        return Panel("Positions", table=table, page=shown)
    apart = auction.positions.filter(series="").count()
    elsewhere = Status("Not yet linked", "warn") if auction.lot.awaits_linking else Status("Apart", "quiet")
    terms_from = 1 if table.headers[0] == "Series" else 0
    rows = [
        [position.series or elsewhere, *cells[terms_from:]] for position, cells in zip(shown, table.rows, strict=True)
    ]
    meaning = "A position in the book moves to its winner when it is sold. Selling one that is apart moves nothing."
    return Panel(
        "Positions",
        facts=[("In the book", shown.paginator.count - apart), (elsewhere.text, apart)],
        paragraphs=[f"{meaning} A negative quantity is short."],
        table=Table(["In the book as", *table.headers[terms_from:]], rows),
        page=shown,
    )
