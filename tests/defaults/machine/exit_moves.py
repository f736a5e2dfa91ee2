"""The ways out of a failed member's book, other than a lot."""

from contracts.models import Position, Series
from defaults.models import Port
from defaults.services import ports
from defaults.services.exit_actions import AdjustPosition, CancelOffsetting, MakePort, MakeTrade
from tests.defaults.machine.model import side_of
from tests.defaults.machine.opening import CUSTOMERS
from tests.house import bidder


def _a_position(walk, **lookups):
    """With its default."""
    default = walk.a_default()
    positions = Position.objects.filter(member=default.member_id, **lookups) if default else []
    return default, walk.pick(positions)


def offer_a_port(walk):
    default, position = _a_position(walk, account="customer", lot=0)
    if not position:
        return
    part = walk.random.randint(0, default.customer_margin_cents // 2)
    walk.attempt("customer margin", ports.record_customer_margins, default, {position.customer_id: part})
    port = walk.attempt("port offered", ports.offer_port, default, position.customer_id, walk.a_member())
    if port:
        walk.attempt("port answered", ports.answer_port, port, accept=walk.chance(90), actor=bidder(port.receiver_id))
    if port and walk.chance(60):
        make_a_port(walk)


def make_a_port(walk):
    port = walk.pick(Port.objects.filter(state="accepted"))
    if not port:
        return
    case = walk.case(port.default)
    held = Position.objects.filter(member=case.member, customer_id=port.customer_id)
    moving = list(held.values_list("series__name", "quantity"))
    if not walk.agree("port", MakePort(port.pk)):
        walk.attempt("port withdrawn", ports.withdraw_port, port)
        return
    assert not held.exists()
    for name, quantity in moving:
        walk.model.move(name, quantity, source=(case.member, "customer"), target=(port.receiver_id, "customer"))
        case.ported += abs(quantity)
        case.segregated[name, port.customer_id] = 0


def _trade(walk, what, default, name, quantity, *, side="firm", cents=None, buyer=None, **terms):
    buyer = buyer or walk.a_member()
    cents = walk.cents(-60, 30) if cents is None else cents
    if not walk.agree(what, MakeTrade(default.pk, buyer, name, quantity, cents, side, **terms)):
        return False
    walk.model.deal(walk.case(default), name, quantity, side=side, buyer=buyer)
    walk.model.receive(walk.case(default), cents, payer=buyer)
    return True


def trade(walk):
    default, position = _a_position(walk)
    if position:
        quantity = walk.pick([position.quantity, position.quantity // 3 or 1, position.quantity * 2])
        customer_id = walk.pick([position.customer_id, ""])
        side = side_of(position.account)
        _trade(walk, "trade", default, position.series.name, quantity, side=side, customer_id=customer_id)


def trade_away(walk, default, position):
    """All that the house may sell of it."""
    quantity = position.quantity - walk.case(default).segregated[position.series.name, position.customer_id]
    if quantity:
        terms = {"side": side_of(position.account), "customer_id": position.customer_id, "buyer": "A"}
        assert _trade(walk, "trade", default, position.series.name, quantity, **terms)


def hedge(walk):
    default = walk.a_default()
    series = walk.pick(Series.objects.filter(closed_on=None))
    if default and _trade(walk, "trade", default, series.name, walk.pick([-900, 900, -300_000, 300_000])):
        walk.reached["hedge"] += bool(default.trades.last().hedged)


def sell_on_instruction(walk):
    default = walk.a_default()
    if not default:
        return
    case = walk.case(default)
    place = walk.pick(+case.segregated)
    if not place:
        return
    name, owner = place
    quantity = walk.pick([case.segregated[place], case.segregated[place] // 2 + 1, case.segregated[place] + 1])
    cents = walk.cents(0, 20)
    terms = {"side": "customer", "customer_id": owner, "instruction": "By letter.", "cents": cents}
    if _trade(walk, "sale on instruction", default, name, quantity, **terms):
        case.segregated[place] -= quantity
        case.sold_on_instruction[owner] += cents


def cancel_offsetting(walk):
    if default := walk.a_default():
        walk.agree("cancelling", CancelOffsetting(default.pk, walk.pick(["firm", "customer"])))


def adjust_by_hand(walk):
    """To another member, or to another account on the same side."""
    default, position = _a_position(walk)
    if not position:
        return
    case = walk.case(default)
    name = position.series.name
    side = side_of(position.account)
    if walk.chance(50):
        target = [walk.pick(walk.model.active), "firm", ""]
    elif side == "firm":
        target = [case.member, walk.pick(["firm", "market_maker"]), ""]
    else:
        target = [case.member, "customer", walk.pick(CUSTOMERS)]
    quantity = walk.pick([position.quantity, position.quantity // 2 or 1])
    source = [position.account, position.customer_id]
    is_moved = walk.agree("adjustment", AdjustPosition(default.pk, name, source, target, quantity, "Booked wrongly."))
    if is_moved and target[0] != case.member:
        walk.model.deal(case, name, quantity, side=side, buyer=target[0])
