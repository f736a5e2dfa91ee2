"""The next step with its button, the steps after it, and the other ways out."""

from collections.abc import Sequence
from dataclasses import dataclass

from common.documents import Link
from common.web.pages import Button, link, url
from defaults.next_steps import WAITING, Do, NextStep, Situation, can_settle, next_steps
from defaults.services.overview import Overview
from defaults.views.case_page.addresses import port_address, trade_address

_MOST_LATER_STEPS = 5

# Each button's words, and the name of its page.
_ON_ITS_SUBJECT = {
    Do.APPROVE: ("See the proposal", "approval"),
    Do.DECIDE_ROUND: ("Decide the round", "house-round"),
    Do.WATCH_ROUND: ("Watch the board", "house-round"),
    Do.LINK_LOT: ("Link the lot", "lot-link"),
    Do.OPEN_LOT: ("Go to the lot", "lot"),
    Do.MAKE_PORT: ("Make the port", "port-make"),
    Do.AWAIT_RECEIVER: ("See the port", "port"),
}
_ON_THE_CASE = {
    Do.RECORD_RATE: ("Record a rate", "rate"),
    Do.RECORD_CUSTOMER_MARGINS: ("Record customers' margins", "customer-margins"),
    Do.RECORD_FINDING: ("Record the finding", "finding"),
    Do.CANCEL_OFFSETTING: ("Cancel offsetting positions", "cancel-offsetting"),
    Do.DRAW_LOT: ("Draw from the book", "lot-draw"),
    Do.LOAD_LOT: ("Load a portfolio", "lot-new"),
    Do.SETTLE: ("Settle", "settle"),
    Do.CLOSE: ("Close the case", "case-close"),
    Do.PAY_OUT: ("Record a payout", "payout"),
}


@dataclass(frozen=True)
class Item:
    text: str
    button: Button
    is_waiting: bool


@dataclass(frozen=True)
class Agenda:
    next: Item | None
    later: Sequence[Item]
    left_out: int
    other_ways: Sequence[Link]


def agenda_of(case: Overview, facts: Situation) -> Agenda:
    steps = next_steps(facts)
    shown = steps[: 1 + _MOST_LATER_STEPS]
    items = [Item(step.text, _button(case, step), is_waiting=step.do in WAITING) for step in shown]
    offered = {item.button.href.partition("?")[0] for item in items}
    return Agenda(
        next=items[0] if items else None,
        later=items[1:],
        left_out=len(steps) - len(shown),
        other_ways=[way for way in _ways_out(case, facts) if way.href not in offered],
    )


def _button(case: Overview, step: NextStep) -> Button:
    default = case.default
    if step.do is Do.OFFER_PORT:
        return Button("Offer a port", port_address(default, step.subject))
    if step.do is Do.TRADE:
        assert case.book.largest_to_sell
        return Button("Trade or hedge", trade_address(default, case.book.largest_to_sell))
    if step.do is Do.RECORD_PAYMENTS:
        return Button("Record payments", url("paid"))
    if step.do is Do.AWAIT_CASH:
        return Button("See the daily settlement", url("settlement"))
    if step.do in _ON_ITS_SUBJECT:
        text, name = _ON_ITS_SUBJECT[step.do]
        return Button(text, url(name, step.subject))
    text, name = _ON_THE_CASE[step.do]
    return Button(text, url(name, default.pk))


def _ways_out(case: Overview, facts: Situation) -> list[Link]:
    """Those that the case allows as it stands."""
    is_in_progress = case.stage != "closed"
    could_auction = bool(facts.lots or facts.otc_contracts)
    settling = "Settle provisionally" if facts.contracts_to_sell and not facts.drill else "Settle"
    ways = [
        ("Offer a port", "port-new", bool(case.book.portable)),
        ("Trade or hedge", "trade-new", is_in_progress),
        ("Cancel offsetting positions", "cancel-offsetting", bool(facts.offsetting_contracts)),
        ("Draw from the book", "lot-draw", bool(facts.contracts_to_sell)),
        ("Load another lot" if case.auctions else "Load a portfolio", "lot-new", is_in_progress),
        ("Record the finding", "finding", could_auction and not facts.has_finding),
        (settling, "settle", can_settle(facts)),
        ("Close the case", "case-close", facts.drill and case.stage == "settled"),
        ("Correct a mistake", "case-corrections", True),
    ]
    return [link(text, name, case.default.pk) for text, name, is_allowed in ways if is_allowed]
