"""A round as the house sees it: the live board, and after the close the bids and the choices."""

from collections.abc import Iterator
from fractions import Fraction
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions import reports
from auctions.chart import demand_chart
from auctions.clearing import Demand, Outcome, recommend
from auctions.models import Round
from auctions.services.awards import demand_of, downtime_words
from common.access import Actor, Permission
from common.documents import Cell, Link, Money, Share, Status, Table
from common.money import money_text, money_words, percent_words, round_half_away
from common.web.downloads import format_buttons, table_file
from common.web.pages import Button, Panel, button, link, page, show, url
from defaults.models import Approval
from defaults.reports.case import MOST_LINES
from defaults.services.outlook import Choice, choices, permitted_prices
from defaults.views.cases import case_link

CHOICES_A_PAGE = 25


@page(Permission.READ_HOUSE)
def round_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round.objects.select_related("auction__lot__default__member"), pk=id)
    panels = (
        [*_after_close(request, round, actor), _board(round)]
        if round.closed_at
        else [_timetable(round, actor), _board(round)]
    )
    return show(
        request,
        str(round),
        panels,
        live=not round.closed_at or (round.auction.drill and not round.auction.lot.default.settled_at),
        up=case_link(round.auction.lot.default),
        lead=f"The lot is marked at {money_words(round.mark_cents)}. A negative price is paid by the house.",
        buttons=button("Portfolio", "portfolio", id),
        drill=round.auction.drill,
    )


def _timetable(round: Round, actor: Actor) -> Panel:
    id, is_open, seats = round.pk, round.state == Round.State.OPEN, round.auction.participants.all()
    acts, everyone = is_open and actor.can(Permission.OPERATE), seats.count()
    facts: list[tuple[str, Cell]] = [
        ("Have acknowledged", f"{seats.exclude(acknowledged_at=None).count()} of {everyone}"),
        ("Have bid", f"{round.sheets.values('member').distinct().count()} of {everyone}"),
    ]
    return Panel(
        "Bidding",
        ["Sheets are sealed until the deadline, which closes the round by itself."],
        status=reports.STATUSES[round.state],
        deadline=round.closes_at if is_open else None,
        facts=facts if is_open else [("Opens", round.opens_at)],
        buttons=[
            *button("Remind", "remind", id, when=acts),
            *button("Announce", "announce", id, when=actor.can(Permission.OPERATE)),
            *button("Extend", "extend", id, when=acts),
            *button("Close now", "close", id, primary=True, when=acts and round.auction.drill),
        ],
        urgent=True,
    )


def _board(round: Round) -> Panel:
    sheets = round.sheets.order_by().values_list("member").annotate(Max("received_at"), Count("id"))
    submitted = {member: (at, versions) for member, at, versions in sheets}
    rows: list[tuple[Cell, ...]] = []
    for seat in round.auction.participants.select_related("member"):
        at, versions = submitted.get(seat.member_id, (None, 0))
        status = Status("Has bid", "good") if at else Status("No bid", "bad" if round.closed_at else "warn")
        if seat.member.suspended_on and seat.member_id not in round.totals_ppm:
            status = Status("Suspended", "quiet")
        elif at and round.closed_at and round.totals_ppm[seat.member_id] < seat.minimum_bid_ppm:
            status = Status("Short", "warn")
        name = f"{seat.member}, simulated" if seat.simulated else str(seat.member)
        rows.append((name, status, Share(seat.minimum_bid_ppm), seat.acknowledged_at or "Not yet", at, versions))
    rows.sort(key=lambda row: bool(row[-1]))  # those to chase come first
    return Panel(
        "Who has bid", table=Table(["Member", "State", "Minimum bid", "Acknowledged", "Last sheet", "Versions"], rows)
    )


def _after_close(request: HttpRequest, round: Round, actor: Actor) -> Iterator[Panel]:
    demand = demand_of(round, actor=actor)
    if round.decided_at:
        default = round.auction.lot.default
        following = round.auction.rounds.filter(number=round.number + 1).first()
        onward = (
            button("Go to the re-auction", "house-round", following.pk, primary=not default.settled_at)
            if following
            else []
        )
        onward += button("Read the report", "case-report", default.pk, primary=True, when=default.settled_at)
        onward = onward or button("Back to the case", "case", default.pk, primary=True)
        story = [f"{reports.outcome_words(round)} {round.reason}", f"Decided by {round.decided_by}."]
        yield Panel(
            "Result", story, reports.awards_table(round.awards.defer("quantities")), reports.STATUSES["decided"], onward
        )
    else:
        yield _recommendation(round, demand, actor)
    if demand.ranked:
        fence = recommend(demand, Fraction(round.auction.tolerance_cents or 0), round.share).fence_cents
        yield Panel("The demand curve", chart=demand_chart(demand, None if fence is None else round_half_away(fence)))
    if not round.decided_at and (prices := permitted_prices(demand)):
        shown = Paginator(prices[::-1], CHOICES_A_PAGE).get_page(request.GET.get("page"))
        headers = [
            "Price",
            "Sell",
            "Saves on that part",
            "Remainder breaks even at",
            "Loss",
            "Priority Charges",
            "Shared by all",
        ]
        rows = [_choice_cells(round, choice, actor) for choice in choices(round, demand, list(shown))]
        method = (
            "Savings are against a full award. If the remainder fetches more than its break-even price, "
            "the partial award "
            "was the better choice. The last three columns suppose that the remainder sells at the same price, other "
            "lots at their NAV, and that both are won by level."
        )
        yield Panel("Permitted prices", [method], Table(headers, rows), page=shown)
    more = [f"These are the best {MOST_LINES} of {len(demand.ranked):,} lines."] * (len(demand.ranked) > MOST_LINES)
    yield Panel(
        "The bids", more, reports.ranking_table(demand, MOST_LINES), buttons=format_buttons(url("bids", round.pk))
    )


def _decision_url(round: Round, outcome: str, price_cents: int | None) -> str:
    price = {"price_cents": money_text(price_cents)} if outcome == Outcome.PARTIAL and price_cents is not None else {}
    return f"{url('decide', round.pk)}?{urlencode({'outcome': outcome} | price)}"


def _recommendation(round: Round, demand: Demand, actor: Actor) -> Panel:
    panel = Panel(
        "Recommendation", [reports.recommendation_words(round, demand)], status=reports.STATUSES["closed"], urgent=True
    )
    panel.notes = [Status(f"{down} Bidders may have been shut out.", "bad") for down in downtime_words(round)]
    if waiting := Approval.objects.filter(matter=f"round:{round.pk}", state=Approval.State.PENDING).first():
        panel.buttons = button("See the proposal", "approval", waiting.pk, primary=True)
    elif actor.can(Permission.OPERATE):
        panel.buttons = [
            Button("Void the round", _decision_url(round, Outcome.FAILED, None)),
            Button(
                "Follow the recommendation",
                _decision_url(round, round.recommended_outcome, round.recommended_price_cents),
                True,
            ),
        ]
    return panel


def _choice_cells(round: Round, choice: Choice, actor: Actor) -> tuple[Cell, ...]:
    clearing, waterfall = choice.clearing, choice.waterfall
    label = percent_words(clearing.sold_ppm) + ", recommended" * (clearing.price_cents == round.recommended_price_cents)
    return (
        Money(clearing.price_cents or 0),
        Link(label, _decision_url(round, clearing.outcome, clearing.price_cents))
        if actor.can(Permission.OPERATE)
        else label,
        *(None if cents is None else Money(cents) for cents in (choice.saves_cents, choice.break_even_cents)),
        Money(waterfall.loss),
        Money(waterfall.priority_charges),
        Money(waterfall.proportionate_charges + waterfall.assessments + waterfall.uncovered),
    )


@page(Permission.READ_HOUSE)
def bids_file(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round, pk=id)
    table = reports.ranking_table(demand_of(round, actor=actor))
    return table_file(request, f"bids {round}", {"Bids": table}, drill=round.auction.drill)


def round_link(round: Round) -> Link:
    return link(round, "house-round", round.pk)


urlpatterns = [
    path("house/rounds/<id:id>/", round_page, name="house-round"),
    path("house/rounds/<id:id>/bids/", bids_file, name="bids"),
]
