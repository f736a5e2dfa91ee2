"""Loading a lot, opening it, and selling a remainder."""

from collections.abc import Iterator
from datetime import timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from auctions import reports
from auctions.models import Auction, Round
from common.access import Actor, Permission
from common.days import moment_words
from common.documents import Cell, Money, Share, Status, Table
from common.money import WHOLE, cash_words, money_words, percent_words, round_half_away
from common.portfolios import read_portfolio
from common.previews import rolled_back
from common.signing import Json
from common.web.forms import (
    FileForm,
    MoneyField,
    SignedAmountForm,
    bind,
    confirm_page,
    form_page,
    minutes_field,
    moment_field,
    read_upload,
)
from common.web.imports import PORTFOLIO_COLUMNS
from common.web.pages import Panel, Step, button, link, page, paged, show
from contracts.kinds import OtcIndex
from contracts.models import Position
from defaults.models import Default
from defaults.services import lots, marking
from defaults.views.cases import case_link
from members.models import Side
from risk.models import Valuation
from risk.services import market
from risk.views.valuations import basis_panel

CHECK_STATES = {
    "ok": Status("Ready", "good"),
    "warning": Status("Warning", "warn"),
    "blocked": Status("Blocked", "bad"),
}


class LotForm(forms.Form):
    name = forms.CharField(label="Name of the lot", max_length=200)
    side = forms.ChoiceField(
        label="Whose positions",
        choices=[(Side.FIRM, "The firm's and its market-makers'"), (Side.CUSTOMER, "Its customers'")],
    )
    nav_cents = MoneyField(
        "NAV ($)", "Leave blank to use the marks. Negative for a liability.", required=False, widget=forms.TextInput
    )
    tolerance_cents = MoneyField(
        "Outlier tolerance ($)", "Leave blank for 5% of the NAV or of the margin, whichever is larger.", required=False
    )
    field_order = ["name", "side", "file", "hedges", "nav_cents", "tolerance_cents"]


class FileLotForm(LotForm, FileForm):
    pass


class BookLotForm(LotForm):
    hedges = forms.MultipleChoiceField(
        label="Hedges to sell with them", required=False, widget=forms.CheckboxSelectMultiple
    )


class OpeningForm(forms.Form):
    minutes = minutes_field("Minutes to bid", initial=120)
    opens_at = moment_field("Opens at", required=False, help_text="Leave blank to open now.")
    accept_warnings = forms.BooleanField(label="Open despite the warnings", required=False)


class SaleForm(SignedAmountForm):
    buyer = forms.CharField(max_length=200)
    direction = forms.ChoiceField(
        label="Who pays",
        choices=[("", "Choose"), ("out", "The house pays the buyer"), ("in", "The buyer pays the house")],
    )
    amount = MoneyField("Amount for the remainder ($)")


@page(Permission.OPERATE)
def new_lot(request: HttpRequest, actor: Actor, id: int, from_book: bool = False) -> HttpResponse:
    def load(data: Json) -> Auction:
        terms = {name: data[name] for name in ("side", "nav_cents", "tolerance_cents")}
        if from_book:
            return lots.draw_lot(default, data["name"], hedges=data["hedges"], actor=actor, **terms)
        holdings = read_upload(data, read_portfolio) if data["held"] else []
        return lots.add_lot(default, data["name"], holdings, actor=actor, **terms)

    def review(data: Json) -> list[str]:
        with rolled_back():
            auction = load(data)
            positions, nav = auction.positions.all(), auction.nav_cents
            return [
                f"{auction.name} has {positions.count():,} positions. Members see nothing until it opens.",
                "It has no NAV yet. The model marks what it can, where there are fresh quotes."
                if nav is None
                else f"It is {'a liability' if nav < 0 else 'an asset'} of {money_words(abs(nav))}.",
                *(
                    f"{'Short' if p.quantity < 0 else 'Long'} {abs(p.quantity):,} of {p.holding.description}"
                    for p in positions[:5]
                ),
            ]

    default, form = get_object_or_404(Default, pk=id), bind(request, BookLotForm if from_book else FileLotForm)
    if from_book:
        listed = Position.objects.filter(member=default.member_id, lot=0).exclude(series__kind=OtcIndex.kind)
        form.fields["hedges"].choices = sorted({(name, name) for name in listed.values_list("series__name", flat=True)})
    return form_page(
        request,
        "Draw a lot from the book" if from_book else "Load a portfolio",
        form,
        lambda data: redirect("lot", load(data).pk),
        submit="Load",
        up=case_link(default),
        review=review,
        lead="Its OTC positions on one side, less customers' segregated longs, and any hedges."
        if from_book
        else PORTFOLIO_COLUMNS,
        drill=default.drill,
    )


def checklist(auction: Auction, actor: Actor) -> Panel:
    default = auction.lot.default
    fixes = {
        "finding": button("Record the finding", "finding", default.pk),
        "nav": button("Market", "market") + button("Mark by hand", "lot-mark", auction.pk),
        "quotes": button("Value again", "lot-value", auction.pk),
        "resources": button("Record resources", "resources", default.pk),
        "margins": button("Import margins", "margins-import") + button("Use another month", "month", default.pk),
        "participants": button("Members", "members"),
        "people": button("People", "people", when=actor.can(Permission.ADMINISTER)),
    }
    steps = [
        Step(
            CHECK_STATES[check.state],
            check.text,
            fixes.get(check.key, []) if check.state != "ok" and actor.can(Permission.OPERATE) else [],
        )
        for check in lots.readiness(default, auction)
    ]
    return Panel("Ready to open", steps=steps)


@page(Permission.READ_HOUSE)
def lot_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction.objects.prefetch_related("rounds"), pk=id)
    status, operates = auction.status, actor.can(Permission.OPERATE)
    remainder = status == "unsold" or (status == "scheduled" and len(auction.rounds.all()) > 1)
    shown = paged(request, auction.positions.all())
    table = reports.positions_table(shown, [position.quantity for position in shown])
    draft = marking.Marking.of(auction)
    panels = [*_lot_panels(draft, actor), Panel("Positions", table=table, page=shown)]
    valuable = operates and draft.positions and not auction.sold_at and market.current()
    buttons = [
        *button("Value again" if draft.valuation else "Value", "lot-value", id, when=valuable),
        *button("Mark by hand", "lot-mark", id, when=operates and auction.nav_cents is None),
        *button("Remove", "lot-remove", id, when=operates and status == "draft"),
        *button("Record a private sale", "lot-sale", id, when=operates and remainder),
        *button("Open for bids", "lot-open", id, primary=True, when=operates and status in ("draft", "unsold")),
    ]
    up, live = case_link(auction.lot.default), bool(draft.valuation and draft.valuation.status == "running")
    return show(request, auction.name, panels, up=up, buttons=buttons, drill=auction.drill, live=live)


def _model_panel(draft: marking.Marking, valuation: Valuation) -> Panel:
    panel, nav, ours = basis_panel(valuation, "The model's view"), draft.nav_cents, draft.model_nav_cents
    panel.buttons = button("Marks and risk", "valuation", valuation.pk)
    if draft.figures and nav is not None and ours is not None:
        amounts = {"The lot's NAV": nav, "The model's NAV": ours, "Difference": ours - nav}
        amounts["Valuation adjustment"] = -draft.figures.adjustment_cents
        panel.facts = [(name, Money(cents)) for name, cents in amounts.items()]
    return panel


def _lot_panels(draft: marking.Marking, actor: Actor) -> Iterator[Panel]:
    auction, nav = draft.auction, draft.nav_cents
    facts: list[tuple[str, Cell]] = [
        ("NAV", "Not marked" if nav is None else Money(nav)),
        ("Side", auction.get_side_display()),
        ("Unsold", percent_words(auction.unsold_share * WHOLE)),
    ]
    if auction.tolerance_cents is not None and actor.can(Permission.OPERATE):
        facts.append(("Outlier tolerance, hidden from bidders", Money(round_half_away(auction.tolerance_cents))))
    yield Panel("The lot", status=reports.STATUSES[auction.status], facts=facts)
    if draft.valuation:
        yield _model_panel(draft, draft.valuation)
    if not auction.opened_at:
        yield checklist(auction, actor)
        return
    rounds: list[tuple[Cell, ...]] = [
        (
            link(f"Round {round.number}", "house-round", round.pk),
            Share(round.share_ppm),
            round.closes_at,
            reports.outcome_words(round) if round.state == Round.State.DECIDED else reports.STATUSES[round.state],
        )
        for round in auction.rounds.all()
    ]
    yield Panel("Rounds", table=Table(["Round", "Of the portfolio", "Deadline", "Result"], rounds))
    yield Panel("Won against level", table=reports.won_table(auction))


@page(Permission.OPERATE)
def open_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    def open_round(data: Json) -> Round:
        window, accept = timedelta(minutes=data["minutes"]), data["accept_warnings"]
        return lots.open_lot(auction, window=window, opens_at=data["opens_at"], accept_warnings=accept, actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            round = open_round(data)
            return [
                f"{round.auction.participants.count()} members are told that they must bid for {auction.name}.",
                f"Bidding opens {moment_words(round.opens_at)}, and lasts {data['minutes']:,} minutes."
                if data["opens_at"]
                else f"Bidding opens at once, and lasts {data['minutes']:,} minutes.",
                (
                    "The levels, the outlier tolerance and the NAV of "
                    f"{money_words(round.auction.nav_cents or 0)} are frozen."
                ),
                "The deadline can be extended, and never shortened.",
            ]

    auction = get_object_or_404(Auction, pk=id)
    return form_page(
        request,
        "Open for bids",
        bind(request, OpeningForm),
        lambda data: redirect("house-round", open_round(data).pk),
        submit="Open the auction",
        up=link(auction.name, "lot", id),
        review=review,
        panels=[] if auction.opened_at else [checklist(auction, actor)],
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def remove_lot(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=id)
    return confirm_page(
        request,
        f"Remove {auction.name}",
        ["The lot and its positions are removed. No member has seen them."],
        lambda: lots.remove_lot(auction, actor=actor),
        submit="Remove",
        up=case_link(auction.lot.default),
        drill=auction.drill,
    )


@page(Permission.OPERATE)
def private_sale(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    def sell(data: Json) -> None:
        lots.sell_privately(auction, data["buyer"], data["amount"], actor=actor)

    def review(data: Json) -> list[str]:
        with rolled_back():
            sell(data)
        return [
            f"The remaining {percent_words(auction.unsold_share * WHOLE)} of {auction.name} goes to {data['buyer']}.",
            f"{cash_words(data['amount'], data['buyer'])}.",
            "Members whose last sheet met their minimum count as having won their level of this part.",
        ]

    auction, form = get_object_or_404(Auction, pk=id), bind(request, SaleForm)
    up = case_link(auction.lot.default)
    return form_page(
        request, "Record a private sale", form, sell, submit="Record", up=up, review=review, drill=auction.drill
    )


urlpatterns = [
    path("house/defaults/<id:id>/lots/new/", new_lot, name="lot-new"),
    path("house/defaults/<id:id>/lots/draw/", new_lot, {"from_book": True}, "lot-draw"),
    path("house/lots/<id:id>/", lot_page, name="lot"),
    path("house/lots/<id:id>/open/", open_lot, name="lot-open"),
    path("house/lots/<id:id>/remove/", remove_lot, name="lot-remove"),
    path("house/lots/<id:id>/sale/", private_sale, name="lot-sale"),
]
