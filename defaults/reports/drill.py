"""A drill's post-mortem."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from statistics import median_low

from django.db.models import Min

from auctions.models import Participant, Round, Sheet
from auctions.reports import won_table
from common.access import Actor
from common.days import day_words, moment_words
from common.documents import Cell, Document, Link, Money, Section, Share, Status, Table
from common.money import WHOLE, percent_words
from defaults.models import Default
from defaults.reports.case import waterfall_sections
from defaults.services.cases import timeline
from defaults.services.drills import personas

TREND_LENGTH = 12
MILESTONES = {
    "default.declared": "The drill began",
    "default.month_substituted": "An earlier month's margin was used",
    "default.advice": "The committee gave advice",
    "round.opened": "Round {round} opened",
    "round.reminded": "A reminder was sent",
    "round.extended": "The deadline moved to {deadline}",
    "auction.announced": "Announced: {text}",
    "round.closed": "Round {round} closed",
    "round.decided": "Round {round} was decided: {outcome}",
    "auction.sold_privately": "The remainder was sold privately",
    "default.settled": "The loss was allocated",
    "default.restated": "The loss was restated",
}


@dataclass(frozen=True)
class Response:
    """How one participant answered one round."""

    round: Round
    seat: Participant
    bid_after: timedelta | None

    @property
    def total_ppm(self) -> int:
        return self.round.totals_ppm.get(self.seat.member_id, 0)

    @property
    def fell_short(self) -> bool:
        return self.total_ppm < self.seat.minimum_bid_ppm


def _responses(defaults: Sequence[Default]) -> dict[int, list[Response]]:
    """By default, for every round that has closed."""
    rounds = (
        Round.objects.filter(auction__lot__default__in=defaults).exclude(closed_at=None).select_related("auction__lot")
    )
    first = (
        Sheet.objects.filter(round__in=rounds).order_by().values_list("round", "member").annotate(Min("received_at"))
    )
    first_bids = {(round_id, member): at for round_id, member, at in first}
    seats, responses = defaultdict(list), defaultdict(list)
    for seat in Participant.objects.filter(auction__lot__default__in=defaults).select_related("member"):
        seats[seat.auction_id].append(seat)
    for round in rounds:
        for seat in seats[round.auction_id]:
            at = first_bids.get((round.pk, seat.member_id))
            responses[round.auction.lot.default_id].append(Response(round, seat, at - round.opens_at if at else None))
    return responses


def _duration(span: timedelta | None) -> str:
    if span is None:
        return "Never"
    minutes, seconds = divmod(max(int(span.total_seconds()), 0), 60)
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def _discount(round: Round) -> Share | None:
    if round.price_cents is None or not round.mark_cents:
        return None
    return Share(Fraction((round.mark_cents - round.price_cents) * WHOLE, abs(round.mark_cents)))


def drill_report(default: Default, *, actor: Actor) -> Document:
    plan, responses = default.plan, _responses([default])[default.pk]
    rounds = list(dict.fromkeys(response.round for response in responses))
    short = sorted({r.seat.member_id + " (simulated)" * r.seat.simulated for r in responses if r.fell_short})
    findings = [
        (
            f"Firms that bid for themselves: {len(plan.self_bidders)}. "
            f"Simulated bidders (seed {plan.seed}) stood in for the rest."
        ),
        f"Fell short of the minimum bid: {', '.join(short)}." if short else "Nobody fell short of the minimum bid.",
    ]
    if default.settled_at:
        findings.insert(0, f"From failure to settlement took {_duration(default.settled_at - default.declared_at)}.")
    prices: list[Sequence[Cell]] = [
        (
            f"Round {round.number}",
            round.outcome.capitalize() + ", with an outlier" * round.outlier or "Undecided",
            Share(sum(round.totals_ppm.values())),
            Share(round.sold_ppm),
            Money(round.mark_cents),
            None if round.price_cents is None else Money(round.price_cents),
            _discount(round),
        )
        for round in rounds
    ]
    headers = ["Round", "Outcome", "Bid for", "Sold", "Mark", "Price", "Under the mark by"]
    sections = [
        Section("Findings", findings),
        Section(
            "The price against the mark",
            ["A negative price is paid by the house."],
            Table(headers, prices, empty="No round has closed."),
        ),
        *_participation(default, rounds, responses),
        *(
            Section("Won against level", table=won_table(auction))
            for auction in default.auctions.exclude(opened_at=None)
        ),
    ]
    if settlement := default.settlements.last():
        sections += waterfall_sections(settlement.reckoning)
    sections += [Section("Timeline", table=_timeline(default)), trend(default)]
    cause = f"a market shock of {percent_words(plan.shock_ppm)}"
    if plan.episode_from and plan.episode_to:
        cause = f"the market's move from {day_words(plan.episode_from)} to {day_words(plan.episode_to)}"
    lead = (
        f"{default.member} was taken to have failed at {moment_words(default.declared_at)}, after {cause}. "
        f"Planned by {plan.planned_by}."
    )
    return Document(f"Report of drill {plan.pk}", lead, sections, drill=True)


def _participation(default: Default, rounds: Sequence[Round], responses: Sequence[Response]) -> Iterator[Section]:
    roles = personas(default)

    def after(moment: datetime | None, round: Round) -> str:
        return _duration(moment - round.opens_at if moment else None)

    for round in rounds:
        rows: list[Sequence[Cell]] = [
            (
                str(r.seat.member),
                f"Simulated: {roles[r.seat.member_id]}" if r.seat.simulated else "The firm",
                "Before"
                if round.number > 1 and r.seat.acknowledged_at and r.seat.acknowledged_at < round.opens_at
                else after(r.seat.acknowledged_at, round),
                _duration(r.bid_after),
                Share(r.seat.minimum_bid_ppm),
                Share(r.total_ppm),
                Status("Fell short", "bad") if r.fell_short else Status("Met", "good"),
            )
            for r in sorted(responses, key=lambda r: r.seat.simulated)
            if r.round == round
        ]
        headers = ["Member", "Played by", "Acknowledged after", "First bid after", "Minimum", "Bid for", "Obligation"]
        yield Section(f"Who took part in round {round.number}", table=Table(headers, rows))


def _timeline(default: Default) -> Table:
    rows: list[Sequence[Cell]] = [
        (
            event.at,
            _duration(event.at - default.declared_at),
            MILESTONES[event.action].format(**event.detail),
            event.actor,
        )
        for event in timeline(default).filter(action__in=MILESTONES)
    ]
    return Table(["When", "After", "What", "By"], rows)


def trend(up_to: Default | None = None) -> Section:
    finished = (
        Default.objects.filter(drill=True).exclude(settled_at=None).select_related("plan").defer("plan__positions")
    )
    defaults = list((finished.filter(pk__lte=up_to.pk) if up_to else finished)[:TREND_LENGTH])
    responses = _responses(defaults)
    rows: list[Sequence[Cell]] = []
    for default in reversed(defaults):
        every = responses[default.pk]
        real = [r for r in every if r.round.number == 1 and not r.seat.simulated]
        times = [r.bid_after for r in real if r.bid_after is not None]
        rows.append(
            (
                Link(f"Drill {default.plan.pk}", f"/house/defaults/{default.pk}/report/"),
                default.date,
                f"{sum(not r.fell_short for r in real)} of {len(real)}" if real else "All simulated",
                _duration(median_low(times)) if times else None,
                len({r.round.pk for r in every}),
                next(filter(None, (_discount(r.round) for r in every)), None),
                _duration(default.settled_at - default.declared_at if default.settled_at else None),
            )
        )
    headers = ["Drill", "Date", "Met their minimum", "Median time to bid", "Rounds", "Under the mark by", "Took"]
    method = "Firms that bid for themselves, in the first round. Simulated bidders are left out."
    return Section("The trend across drills", [method], Table(headers, rows, empty="No drill has finished."))
