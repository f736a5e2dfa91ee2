"""A case as a committee member from a member firm reads it: its lots as bidders see them, and no more of the book."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions.models import Auction, Round
from auctions.reports import outcome_words, round_status
from common.access import Actor, Permission
from common.days import day_words
from common.documents import Cell, Money, Share, Status, Table
from common.errors import Forbidden
from common.web.forms import confirm_page
from common.web.pages import Panel, button, link, listing, page, show
from defaults.models import Default
from defaults.services import committee
from defaults.views.labels import DEFAULT_HEADERS, case_link, default_cells
from defaults.views.marks import pack_page
from members.services.firms import get_member

_ROUND_HEADERS = ("Round", "Of the portfolio", "Mark", "Deadline", "State", "Result")


def cases_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    """A firm has no list of drills, so its own are here."""
    firm = get_member(actor.require_firm(Permission.READ_CASE))
    empty = "Your firm is suspended, so you cannot read any case." if firm.suspended_on else "No member has defaulted."
    panel = listing(request, committee.cases_for(actor), DEFAULT_HEADERS, default_cells, empty=empty)
    return show(request, "Defaults", [panel])


def case_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    """Without the defaulter's resources, from which a bidder could work out the outlier tolerance."""
    default = get_object_or_404(committee.cases_for(actor), pk=id)
    auctions = committee.lots_for(actor).filter(lot__default=default).prefetch_related("rounds")
    panels = []
    if default.finding:
        panels.append(Panel("The finding", [default.finding]))
    for auction in auctions:
        panels += _lot_panels(auction, actor)
    if not auctions:
        panels.append(Panel("Auctions", ["No auction has opened."]))
    panels.append(_advice_panel(default, actor))
    return show(
        request,
        str(default),
        panels,
        lead=f"As of {day_words(default.date)}. {default.reason}",
        up=link("Defaults", "defaults"),
        drill=default.drill,
        live=not default.settled_at,
    )


def _lot_panels(auction: Auction, actor: Actor) -> list[Panel]:
    rounds = list(auction.rounds.all())
    latest = rounds[-1]
    lot = Panel(auction.name, table=Table(_ROUND_HEADERS, [_round_cells(round) for round in rounds]))
    announcements = auction.announcements.all()
    try:
        committee.require_portfolio(auction, actor)
    except Forbidden as refusal:
        lot.notes = [Status(f"The positions are closed to you. {refusal.message}", "quiet")]
        may_sign = committee.signs_in_person(auction, actor)
        lot.buttons = button("Read the terms", "committee-terms", latest.pk, when=may_sign)
        announcements = announcements.filter(amends_lot=False)
    else:
        lot.buttons = button("See the portfolio", "committee-portfolio", latest.pk)

    rows = [(announcement.at, announcement.text) for announcement in announcements]
    if not rows:
        return [lot]
    return [lot, Panel(f"Announcements: {auction.name}", table=Table(["When", "The house says"], rows))]


def _round_cells(round: Round) -> tuple[Cell, ...]:
    return (
        f"Round {round.number}",
        Share(round.share_ppm),
        Money(round.mark_cents),
        round.closes_at,
        round_status(round),
        outcome_words(round) if round.decided_at else "",
    )


def _advice_panel(default: Default, actor: Actor) -> Panel:
    """Only the reader's own, because others' advice may discuss bids."""
    rows = [(advice.at, advice.text) for advice in default.advice.filter(author=actor.name)]
    return Panel(
        "Your advice",
        table=Table(["When", "Advice"], rows, empty="None is recorded."),
        buttons=button("Record advice", "advise", default.pk),
    )


def _round_for(actor: Actor, id: int) -> Round:
    rounds = Round.objects.filter(auction__in=committee.lots_for(actor))
    return get_object_or_404(rounds.select_related("auction"), pk=id)


@page(Permission.ADVISE)
def portfolio(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = _round_for(actor, id)
    committee.require_portfolio(round.auction, actor)
    return pack_page(request, round, up=case_link(round.auction.lot.default))


@page(Permission.ADVISE)
def terms(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    auction = _round_for(actor, id).auction
    return confirm_page(
        request,
        "Confidentiality terms",
        [auction.terms],
        lambda: committee.acknowledge_in_person(auction, actor=actor),
        submit="Acknowledge for myself",
        up=case_link(auction.lot.default),
        drill=auction.drill,
        effects_title="You agree",
    )


urlpatterns = [
    path("committee/rounds/<id:id>/portfolio/", portfolio, name="committee-portfolio"),
    path("committee/rounds/<id:id>/terms/", terms, name="committee-terms"),
]
