"""A drill's post-mortem."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from statistics import median_low

from django.db.models import Min

from auctions.models import Participant, Round, Sheet
from auctions.reports import won_table
from common.access import Actor
from common.days import day_words, moment_words
from common.documents import Cell, Document, Link, Money, Section, Share, Status, Table
from common.models import AuditEvent
from common.money import WHOLE, percent_words
from defaults.models import Default, Drill
from defaults.reports.case import waterfall_sections
from defaults.reports.rehearsal import duration_words, rehearsal_sections
from defaults.services.cases import timeline
from defaults.services.drill_bidders import personas

TREND_LENGTH = 12
# The audit actions that a timeline shows. An event's detail fills in the braces.
MILESTONES = {
    "default.declared": "The drill began",
    "default.month_substituted": "An earlier month's margin was used",
    "default.advice": "The committee gave advice",
    "port.offered": "{customer} was offered to {receiver}",
    "port.accepted": "The port of {customer} was accepted for {receiver}",
    "port.declined": "The port of {customer} was declined for {receiver}",
    "port.withdrawn": "The port of {customer} was withdrawn",
    "port.done": "{customer} was ported to {receiver}",
    "default.trade": "{series} was traded with {member}",
    "round.opened": "Round {round} opened",
    "round.reminded": "A reminder was sent",
    "round.extended": "The deadline moved to {deadline}",
    "auction.announced": "Announced: {text}",
    "round.closed": "Round {round} closed",
    "round.decided": "Round {round} was decided: {outcome}",
    "round.voided": "Round {round} was void",
    "auction.withdrawn": "{name} was withdrawn",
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
    def minimum_ppm(self) -> int:
        """The seat's own is for the latest round, and minimums rise as others drop out."""
        return (self.round.minimum_bids_ppm or {}).get(self.seat.member_id, self.seat.minimum_bid_ppm)

    @property
    def excuse(self) -> str:
        """Why it had no minimum to meet, or nothing if it had."""
        member = self.seat.member_id
        could_bid = self.round.minimum_bids_ppm
        if member in (self.round.left_out or ()) or (could_bid is not None and member not in could_bid):
            return "Dropped out"
        return "Round cut short" if self.round.cut_short else ""

    @property
    def fell_short(self) -> bool:
        return not self.excuse and self.total_ppm < self.minimum_ppm


def drill_report(default: Default, *, actor: Actor) -> Document:
    responses = _responses_by_default([default])[default.pk]
    rounds = _rounds_of(responses)

    sections = [_findings_section(default, responses), *rehearsal_sections(default), _prices_section(rounds)]
    persona_by_member = personas(default)
    for round in rounds:
        sections.append(_participation_section(round, responses, persona_by_member))
    counted = list(default.auctions.exclude(opened_at=None).filter(withdrawn_at=None))
    for auction in counted:
        title = f"Won against level: {auction.name}" if len(counted) > 1 else "Won against level"
        sections.append(Section(title, table=won_table(auction)))
    if settlement := default.settlements.last():
        sections += waterfall_sections(settlement.reckoning)
    sections.append(_timeline_section(default))
    sections.append(trend(up_to=default))

    plan = default.plan
    lead = (
        f"{default.member} was taken to have failed at {moment_words(default.declared_at)}, "
        f"after {_cause_words(plan)}. Planned by {plan.planned_by}."
    )
    return Document(f"Report of drill {plan.pk}", lead, sections, drill=True)


def _responses_by_default(defaults: Sequence[Default]) -> dict[int, list[Response]]:
    """Every participant's response to every round that has closed, in three queries."""
    rounds = Round.objects.filter(auction__lot__default__in=defaults)
    closed_rounds = rounds.exclude(closed_at=None).select_related("auction__lot")

    sheets = Sheet.objects.filter(round__in=closed_rounds).order_by()
    first_bids = sheets.values_list("round", "member").annotate(Min("received_at"))
    first_bid_at = {(round_id, member): received_at for round_id, member, received_at in first_bids}

    seats_by_auction = defaultdict(list)
    for seat in Participant.objects.filter(auction__lot__default__in=defaults).select_related("member"):
        seats_by_auction[seat.auction_id].append(seat)

    responses = defaultdict(list)
    for round in closed_rounds:
        for seat in seats_by_auction[round.auction_id]:
            bid_at = first_bid_at.get((round.pk, seat.member_id))
            bid_after = bid_at - round.opens_at if bid_at else None
            responses[round.auction.lot.default_id].append(Response(round, seat, bid_after))
    return responses


def _rounds_of(responses: Sequence[Response]) -> list[Round]:
    """Each once, in order."""
    return list(dict.fromkeys(response.round for response in responses))


def _cause_words(plan: Drill) -> str:
    if plan.episode_from and plan.episode_to:
        return f"the market's move from {day_words(plan.episode_from)} to {day_words(plan.episode_to)}"
    return f"a market shock of {percent_words(plan.shock_ppm)}"


def _time_to_settle(default: Default) -> timedelta | None:
    return default.settled_at - default.declared_at if default.settled_at else None


def _discount(round: Round) -> Share | None:
    """How far the price fell under the mark, as a share of the mark's size."""
    if round.price_cents is None or not round.mark_cents:
        return None
    under_mark_cents = round.mark_cents - round.price_cents
    return Share(Fraction(under_mark_cents * WHOLE, abs(round.mark_cents)))


def _findings_section(default: Default, responses: Sequence[Response]) -> Section:
    findings = []
    if default.settled_at:
        findings.append(f"From failure to settlement took {duration_words(_time_to_settle(default))}.")
    findings.append(
        f"Firms that bid for themselves: {len(default.plan.self_bidders)}. "
        f"Simulated bidders (seed {default.plan.seed}) stood in for the rest."
    )
    fell_short = {_bidder_words(response.seat) for response in responses if response.fell_short}
    if fell_short:
        findings.append(f"Fell short of the minimum bid: {', '.join(sorted(fell_short))}.")
    else:
        findings.append("Nobody fell short of the minimum bid.")
    return Section("Findings", findings)


def _bidder_words(seat: Participant) -> str:
    return f"{seat.member_id} (simulated)" if seat.simulated else seat.member_id


def _prices_section(rounds: Sequence[Round]) -> Section:
    headers = ["Round", "Outcome", "Bid for", "Sold", "Mark", "Price", "Under the mark by"]
    rows = [_price_cells(round, rounds) for round in rounds]
    return Section(
        "The price against the mark",
        ["A negative price is paid by the house."],
        Table(headers, rows, empty="No round has closed."),
    )


def _round_number(round: Round, rounds: Sequence[Round]) -> str:
    """With its lot, where the drill has several."""
    if all(other.auction_id == round.auction_id for other in rounds):
        return str(round.number)
    return f"{round.number} of {round.auction.name}"


def _price_cells(round: Round, rounds: Sequence[Round]) -> tuple[Cell, ...]:
    return (
        f"Round {_round_number(round, rounds)}",
        _outcome_words(round),
        Share(sum(round.totals_ppm.values())),
        Share(round.sold_ppm),
        Money(round.mark_cents),
        None if round.price_cents is None else Money(round.price_cents),
        _discount(round),
    )


def _outcome_words(round: Round) -> str:
    if round.voided:
        return "Void"
    if round.outlier:
        return f"{round.outcome.capitalize()}, with an outlier"
    return round.outcome.capitalize() if round.outcome else "Undecided"


def _participation_section(
    round: Round, responses: Sequence[Response], persona_by_member: Mapping[str, str]
) -> Section:
    in_this_round = [response for response in responses if response.round == round]
    real_firms_first = sorted(in_this_round, key=lambda response: response.seat.simulated)
    headers = ["Member", "Played by", "Acknowledged after", "First bid after", "Minimum", "Bid for", "Obligation"]
    rows = [_response_cells(response, persona_by_member) for response in real_firms_first]
    return Section(f"Who took part in round {_round_number(round, _rounds_of(responses))}", table=Table(headers, rows))


def _response_cells(response: Response, persona_by_member: Mapping[str, str]) -> tuple[Cell, ...]:
    seat = response.seat
    return (
        str(seat.member),
        f"Simulated: {persona_by_member[seat.member_id]}" if seat.simulated else "The firm",
        _acknowledged_words(response),
        duration_words(response.bid_after),
        None if response.excuse else Share(response.minimum_ppm),
        Share(response.total_ppm),
        _obligation_status(response),
    )


def _obligation_status(response: Response) -> Status:
    if response.excuse:
        return Status(response.excuse, "quiet")
    return Status("Fell short", "bad") if response.fell_short else Status("Met", "good")


def _acknowledged_words(response: Response) -> str:
    """Terms are acknowledged once for the whole auction, so that may be before a later round opens."""
    acknowledged_at = response.seat.acknowledged_at
    if not acknowledged_at:
        return "Never"
    if response.round.number > 1 and acknowledged_at < response.round.opens_at:
        return "Before"
    return duration_words(acknowledged_at - response.round.opens_at)


def _timeline_section(default: Default) -> Section:
    def cells(event: AuditEvent) -> tuple[Cell, ...]:
        return (
            event.at,
            duration_words(event.at - default.declared_at),
            MILESTONES[event.action].format(**event.detail),
            event.actor,
        )

    rows = [cells(event) for event in timeline(default).filter(action__in=MILESTONES)]
    return Section("Timeline", table=Table(["When", "After", "What", "By"], rows))


def trend(up_to: Default | None = None) -> Section:
    """The last few finished drills, oldest first."""
    finished = Default.objects.filter(drill=True).exclude(settled_at=None)
    if up_to:
        finished = finished.filter(pk__lte=up_to.pk)
    newest_first = list(finished.select_related("plan").defer("plan__positions")[:TREND_LENGTH])
    responses = _responses_by_default(newest_first)

    headers = ["Drill", "Date", "Met their minimum", "Median time to bid", "Rounds", "Under the mark by", "Took"]
    rows = [_trend_cells(default, responses[default.pk]) for default in reversed(newest_first)]
    method = "Firms that bid for themselves, in the first round. Simulated bidders are left out."
    return Section("The trend across drills", [method], Table(headers, rows, empty="No drill has finished."))


def _trend_cells(default: Default, responses: Sequence[Response]) -> tuple[Cell, ...]:
    rounds = _rounds_of(responses)
    obliged = [response for response in responses if not response.excuse]
    in_first_round = [response for response in obliged if response.round == obliged[0].round]
    of_real_firms = [response for response in in_first_round if not response.seat.simulated]
    met_minimum = [response for response in of_real_firms if not response.fell_short]
    times_to_bid = [response.bid_after for response in of_real_firms if response.bid_after is not None]
    return (
        Link(f"Drill {default.plan.pk}", f"/house/defaults/{default.pk}/report/"),
        default.date,
        f"{len(met_minimum)} of {len(of_real_firms)}" if of_real_firms else "All simulated",
        duration_words(median_low(times_to_bid)) if times_to_bid else None,
        len(rounds),
        _first_discount(rounds),
        duration_words(_time_to_settle(default)),
    )


def _first_discount(rounds: Sequence[Round]) -> Share | None:
    for round in rounds:
        discount = _discount(round)
        if discount is not None:
            return discount
    return None
