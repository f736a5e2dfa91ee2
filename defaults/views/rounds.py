"""A round as the house sees it: the live board, and after the close the bids and the choices."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path

from auctions import reports
from auctions.chart import demand_chart
from auctions.clearing import Demand, Outcome
from auctions.models import Participant, Round
from auctions.services.awards import demand_of, downtime_words
from auctions.services.lateness import LateBidder, late_bidders, seconds_text
from common.access import Actor, Permission
from common.documents import Cell, Link, Money, Share, Status, Table
from common.money import money_text, money_words, percent_words, round_half_away
from common.web.downloads import format_buttons, table_file
from common.web.pages import Button, Panel, button, page, show, url
from defaults.models import Approval
from defaults.reports.case import MOST_LINES, lines_left_out_words
from defaults.services.outlook import Choice, choices, permitted_prices
from defaults.views import seats
from defaults.views.labels import case_link

_CHOICES_A_PAGE = 25
_CHOICE_HEADERS = [
    "Price",
    "Sell",
    "Saves on that part",
    "Remainder breaks even at",
    "Loss",
    "Priority Charges",
    "Shared by all",
]
_CHOICE_METHOD = (
    "Savings are against a full award. If the remainder fetches more than its break-even price, the partial award "
    "was the better choice. The last three columns suppose that the remainder sells at the same price, other "
    "lots at their NAV, and that both are won by level."
)


class _Submissions(NamedTuple):
    """All that the house may know of a firm's sheets while they are sealed."""

    last_at: datetime | None = None
    versions: int = 0


@page(Permission.READ_HOUSE)
def round_page(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round.objects.select_related("auction__lot__default__member"), pk=id)
    default = round.auction.lot.default
    panels = _panels_after_the_close(request, round, actor) if round.closed_at else [_bidding_panel(round, actor)]
    if late := late_bidders(round, actor=actor):
        panels.insert(1, _late_panel(late))
    panels.append(_board_panel(round))
    is_running_drill = round.auction.drill and not default.settled_at
    return show(
        request,
        str(round),
        panels,
        lead=f"The lot is marked at {money_words(round.mark_cents)}. A negative price is paid by the house.",
        up=case_link(default),
        buttons=[*button("The lot", "lot", round.auction_id), *button("Portfolio", "portfolio", id)],
        drill=round.auction.drill,
        live=not round.closed_at or is_running_drill,
    )


def _bidding_panel(round: Round, actor: Actor) -> Panel:
    is_open = round.state == Round.State.OPEN
    may_operate = actor.can(Permission.OPERATE)
    may_intervene = may_operate and is_open
    return Panel(
        "Bidding",
        paragraphs=["Sheets are sealed until the deadline, which closes the round by itself."],
        status=reports.STATUSES[round.state],
        deadline=round.closes_at if is_open else None,
        facts=_turnout(round) if is_open else [("Opens", round.opens_at)],
        notes=_downtime_notes(round),
        buttons=[
            *button("Remind", "remind", round.pk, when=may_intervene),
            *button("Announce", "announce", round.pk, when=may_operate),
            *button("Extend", "extend", round.pk, when=may_intervene),
            *button("Close now", "close", round.pk, primary=True, when=may_intervene and round.auction.drill),
        ],
        urgent=True,
    )


def _downtime_notes(round: Round) -> list[Status]:
    return [Status(f"{downtime} Bidders may have been shut out.", "bad") for downtime in downtime_words(round)]


def _turnout(round: Round) -> list[tuple[str, Cell]]:
    participants = round.auction.participants.select_related("member")
    running = [seat for seat in participants if not seats.is_out(round, seat)]
    everyone = len(running)
    have_acknowledged = sum(1 for seat in running if seat.acknowledged_at)
    have_bid = round.sheets.filter(member__in=[seat.member_id for seat in running]).values("member").distinct().count()
    return [
        ("Have acknowledged", f"{have_acknowledged} of {everyone}"),
        ("Have bid", f"{have_bid} of {everyone}"),
    ]


def _late_panel(late: Sequence[LateBidder]) -> Panel:
    rows: list[Sequence[Cell]] = [
        (
            bidder.member,
            bidder.received_at,
            _lateness_status(bidder),
            bidder.refusals,
            "An earlier sheet" if bidder.has_a_sheet else "No sheet",
        )
        for bidder in late
    ]
    headers = ["Member", "First refused sheet came", "By how much", "Refusals", "What it has instead"]
    return Panel("Refused as late", table=Table(headers, rows))


def _lateness_status(bidder: LateBidder) -> Status:
    seconds = seconds_text(abs(bidder.late_by))
    if bidder.in_time:
        return Status(f"In time, by {seconds} s", "bad")
    return Status(f"{seconds} s late", "warn")


def _board_panel(round: Round) -> Panel:
    counted = round.sheets.order_by().values_list("member").annotate(Max("received_at"), Count("id"))
    submitted = {member: _Submissions(last_at, versions) for member, last_at, versions in counted}

    to_chase = []
    have_bid = []
    are_out = []
    absences = []
    for seat in round.auction.participants.select_related("member"):
        cells = _board_cells(round, seat, submitted.get(seat.member_id, _Submissions()))
        if seats.is_out(round, seat):
            are_out.append(cells)
            absences.append(seats.absence_words(round, seat, who=str(seat.member)))
        elif seat.member_id in submitted:
            have_bid.append(cells)
        else:
            to_chase.append(cells)
    headers = ["Member", "State", "Minimum bid", "Acknowledged", "Last sheet", "Versions"]
    return Panel("Who has bid", paragraphs=absences, table=Table(headers, to_chase + have_bid + are_out))


def _board_cells(round: Round, seat: Participant, submissions: _Submissions) -> tuple[Cell, ...]:
    return (
        f"{seat.member}, simulated" if seat.simulated else str(seat.member),
        _bidder_status(round, seat, has_bid=submissions.versions > 0),
        None if seats.is_out(round, seat) else Share(seats.minimum_bid_ppm(round, seat)),
        seat.acknowledged_at if seat.acknowledged_at else "Not yet",
        submissions.last_at,
        submissions.versions,
    )


def _bidder_status(round: Round, seat: Participant, *, has_bid: bool) -> Status:
    if seats.is_out(round, seat):
        return seats.absence_status(round, seat)
    if round.cut_short:
        return Status("Had bid" if has_bid else "Had not yet bid", "quiet")
    if not has_bid:
        return Status("No bid", "bad" if round.closed_at else "warn")
    if round.closed_at and round.totals_ppm[seat.member_id] < seats.minimum_bid_ppm(round, seat):
        return Status("Short", "warn")
    return Status("Has bid", "good")


def _panels_after_the_close(request: HttpRequest, round: Round, actor: Actor) -> list[Panel]:
    demand = demand_of(round, actor=actor)
    panels = [_result_panel(round, actor) if round.decided_at else _recommendation_panel(round, demand, actor)]
    if demand.ranked:
        panels.append(_curve_panel(round, demand))
    prices = [] if round.decided_at else permitted_prices(demand, round.mechanism)
    if prices:
        panels.append(_choices_panel(request, round, demand, prices, actor))
    panels.append(_bids_panel(round, demand))
    return panels


def _result_panel(round: Round, actor: Actor) -> Panel:
    paragraphs = [f"{reports.outcome_words(round)} {round.reason}"]
    if round.cut_short:
        paragraphs.append("It ended before its deadline, so nobody has failed to bid.")
    paragraphs.append(f"{'Voided' if round.voided else 'Decided'} by {round.decided_by}.")
    return Panel(
        "Result",
        paragraphs=paragraphs,
        table=None if round.voided else reports.awards_table(round.awards.defer("quantities")),
        status=reports.round_status(round),
        notes=_downtime_notes(round),
        buttons=_onward_buttons(round, actor),
    )


def _onward_buttons(round: Round, actor: Actor) -> list[Button]:
    default = round.auction.lot.default
    buttons = []
    if reauction := round.auction.rounds.filter(number=round.number + 1).first():
        buttons += button("Go to the re-auction", "house-round", reauction.pk, primary=not default.settled_at)
    elif round.voided and not round.auction.is_finished and actor.can(Permission.OPERATE):
        buttons += button("Offer what remains", "lot-open", round.auction_id, primary=not default.settled_at)
    if default.settled_at:
        buttons += button("Read the report", "case-report", default.pk, primary=True)
    if not buttons:
        buttons += button("Back to the case", "case", default.pk, primary=True)
    return buttons


def _recommendation_panel(round: Round, demand: Demand, actor: Actor) -> Panel:
    panel = Panel(
        "Recommendation",
        paragraphs=[reports.recommendation_words(round, demand)],
        status=reports.STATUSES["closed"],
        notes=_downtime_notes(round),
        urgent=True,
    )
    proposal = Approval.objects.filter(matter=f"round:{round.pk}", state=Approval.State.PENDING).first()
    if proposal:
        panel.buttons = button("See the proposal", "approval", proposal.pk, primary=True)
    elif actor.can(Permission.OPERATE):
        recommended = _decision_url(round, round.recommended_outcome, round.recommended_price_cents)
        panel.buttons = [
            Button("Void the round", _decision_url(round, Outcome.FAILED)),
            Button("Follow the recommendation", recommended, primary=True),
        ]
    return panel


def _decision_url(round: Round, outcome: str, price_cents: int | None = None) -> str:
    """The form that decides the round, with this choice filled in."""
    query = {"outcome": outcome}
    if outcome == Outcome.PARTIAL and price_cents is not None:
        query["price_cents"] = money_text(price_cents)
    return f"{url('decide', round.pk)}?{urlencode(query)}"


def _curve_panel(round: Round, demand: Demand) -> Panel:
    exact_fence = round.mechanism.recommend(demand, round.auction.exact_tolerance_cents, round.share).fence_cents
    fence_cents = None if exact_fence is None else round_half_away(exact_fence)
    return Panel("The demand curve", chart=demand_chart(demand, fence_cents))


def _choices_panel(request: HttpRequest, round: Round, demand: Demand, prices: Sequence[int], actor: Actor) -> Panel:
    most_sold_first = list(reversed(prices))
    shown = Paginator(most_sold_first, _CHOICES_A_PAGE).get_page(request.GET.get("page"))
    rows = [_choice_cells(round, choice, actor) for choice in choices(round, demand, list(shown))]
    return Panel("Permitted prices", paragraphs=[_CHOICE_METHOD], table=Table(_CHOICE_HEADERS, rows), page=shown)


def _choice_cells(round: Round, choice: Choice, actor: Actor) -> tuple[Cell, ...]:
    waterfall = choice.waterfall
    shared_by_all = waterfall.proportionate_charges + waterfall.assessments + waterfall.uncovered
    return (
        Money(choice.clearing.price_cents or 0),
        _share_sold_cell(round, choice, actor),
        None if choice.saves_cents is None else Money(choice.saves_cents),
        None if choice.break_even_cents is None else Money(choice.break_even_cents),
        Money(waterfall.loss),
        Money(waterfall.priority_charges),
        Money(shared_by_all),
    )


def _share_sold_cell(round: Round, choice: Choice, actor: Actor) -> Cell:
    clearing = choice.clearing
    text = percent_words(clearing.sold_ppm)
    if clearing.price_cents == round.recommended_price_cents:
        text += ", recommended"
    if actor.can(Permission.OPERATE):
        return Link(text, _decision_url(round, clearing.outcome, clearing.price_cents))
    return text


def _bids_panel(round: Round, demand: Demand) -> Panel:
    return Panel(
        "The bids",
        paragraphs=lines_left_out_words(demand),
        table=reports.ranking_table(demand, MOST_LINES),
        buttons=format_buttons(url("bids", round.pk)),
    )


@page(Permission.READ_HOUSE)
def bids_file(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    round = get_object_or_404(Round, pk=id)
    table = reports.ranking_table(demand_of(round, actor=actor))
    return table_file(request, f"bids {round}", {"Bids": table}, drill=round.auction.drill)


urlpatterns = [
    path("house/rounds/<id:id>/", round_page, name="house-round"),
    path("house/rounds/<id:id>/bids/", bids_file, name="bids"),
]
