"""Porting a customer: the house offers it, the receiver accepts, and two officers move it."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain

from django.db.models import QuerySet, Sum

from common import audit, clock
from common.access import Actor, Permission
from common.currencies import as_stored
from common.errors import Conflict, Invalid, NotFound
from common.locks import lock_house
from common.models import HOUSE
from common.money import money_text, money_words
from common.notices import notify
from common.signing import Json
from common.writes import write
from contracts.cycle.journal import Way
from contracts.liquidation import margin_that_goes
from contracts.models import Obligation, Series
from contracts.requirements import in_dollars
from contracts.services import liquidation
from contracts.services.failed_book import Held
from defaults.models import WAITING_PORTS, Default, Port
from defaults.services import book, cases, reckoning, settling
from members.models import Customer, Member, Side
from members.services.firms import MAX_NAME, get_member
from settlement import ledger
from settlement.postings import Movement, member_account

ACCEPTORS = (Permission.BID, Permission.MANAGE_FIRM)  # those who can commit a firm to positions


def ports_for(actor: Actor) -> QuerySet[Port]:
    """A firm sees those offered to it. A drill's name live customers, so no firm sees them."""
    ports = actor.visible(Port.objects.select_related("default__member", "receiver"), field="receiver")
    return ports if actor.can(Permission.READ_HOUSE) else ports.filter(default__drill=False)


def port_path(port: Port) -> str:
    return f"/ports/{port.pk}/"


@write()
def record_customer_margins(default: Default, parts_cents: Mapping[str, int], *, actor: Actor) -> None:
    """Each customer's part of the customer margin, as the risk system reports it. One left out keeps its part."""
    default = cases.locked(default, actor, Permission.FEED)
    for customer_id, cents in parts_cents.items():
        if cents < 0 or not 0 < len(customer_id) <= MAX_NAME:
            raise Invalid(f"A customer's margin needs an ID of at most {MAX_NAME} characters, and is not negative.")
    ported = set(default.ports.filter(state=Port.State.DONE).values_list("customer_id", flat=True))
    for customer_id in sorted(ported.intersection(parts_cents)):
        if parts_cents[customer_id] != default.customer_parts_cents.get(customer_id, 0):
            raise Conflict(f"{customer_id} has been ported, with its margin.")
    default.customer_parts_cents |= parts_cents
    total = sum(default.customer_parts_cents.values())
    if total > default.customer_margin_cents:
        raise Invalid(
            f"The customers' parts add up to {money_words(total)}, which is more than the customer margin of "
            f"{money_words(default.customer_margin_cents)}."
        )
    default.save(update_fields=["customer_parts_cents"])
    reported = {customer_id: money_text(cents) for customer_id, cents in parts_cents.items()}
    audit.record(actor, "default.customer_margins", default.subject, margins=reported)


@dataclass(frozen=True)
class PortPlan:
    positions: list[Held]
    reported_cents: int  # the customer's part of the customer margin
    owed_cents: int  # by the customer, for amounts that stay with the default
    pool_cents: int  # what the pool has left
    staying: Collection[Series] = ()  # they have expired, so their amounts arose before the port

    @property
    def margin_cents(self) -> int:
        return margin_that_goes(self.reported_cents, owed=self.owed_cents, pool_left=self.pool_cents)

    @property
    def rows(self) -> list[Json]:
        return [
            {"series": held.series.name, "description": str(held.series.terms), "quantity": held.quantity}
            for held in self.positions
        ]


def plan_port(default: Default, customer_id: str, receiver: Member) -> PortPlan:
    """What would move now, or why the rules forbid it."""
    failed_book = cases.book_of(default)
    arisen = failed_book.arisen_at_expiry(Side.CUSTOMER)
    in_book = failed_book.positions(Side.CUSTOMER, customer_id=customer_id)
    positions = [held for held in in_book if held.series not in arisen]
    if not (customer_id and positions):
        raise Invalid(f"{default.member_id} holds nothing under the customer ID “{customer_id}”.")
    if any(held.holder.lot for held in positions):
        raise Conflict(f"{customer_id} has positions in a lot, so it cannot be ported.", code="in_lot")
    if receiver.suspended_on or receiver.code == default.member_id:
        raise Invalid(f"The receiver, {receiver.code}, is not an active member other than the one that has failed.")
    if not receiver.otc and any(held.series.terms.needs_otc_approval for held in positions):
        raise Invalid(f"{customer_id} holds OTC options, and {receiver.code} is not approved for them.")

    amounts, to_come = _customers_amounts(default)
    at_expiry = _foreseen_cents(chain.from_iterable(arisen.values()), default)
    amounts.update(at_expiry)
    account = reckoning.liquidating_account(default)
    spent = max(-(account.customer_flows + to_come + at_expiry.total()), 0)
    return PortPlan(
        positions=positions,
        reported_cents=default.customer_parts_cents.get(customer_id, 0),
        owed_cents=max(-(amounts[customer_id] + _cash_of_sales(default, customer_id)), 0),
        pool_cents=max(account.customer_margin - account.paid_for_customers - spent, 0),
        staying=list(arisen),
    )


def _foreseen_cents(obligations: Iterable[Obligation], default: Default) -> Counter[str]:
    """By customer ID, without what segregated longs bring."""
    cents: Counter[str] = Counter()
    for each in obligations:
        if not each.segregated:
            reckoning.require_rates(default, [each.currency])
            cents[each.customer_id] += _at_its_rate(each.amount, each.currency, default)
    return cents


def _customers_amounts(default: Default) -> tuple[Counter[str], int]:
    """In cents: each customer's premiums and exercises that stay with the default, and the sum of those to come."""
    if default.drill:
        return Counter(), 0
    amounts = liquidation.customer_amounts(default.member_id, default.date)
    to_come = _in_cents(amounts.filter(settles_on__gt=clock.today()), default)
    by_customer = _in_cents(amounts, default)
    for customer_id, paid, currency in liquidation.customers_part_payments(default.member_id):
        by_customer[customer_id] += _at_its_rate(paid, currency, default)
    return by_customer, sum(to_come.values())


def _in_cents(obligations: QuerySet[Obligation], default: Default) -> Counter[str]:
    groups = obligations.order_by().values_list("customer_id", "currency", "currency_decimals")
    totals = list(groups.annotate(total=Sum("amount")))
    reckoning.require_rates(default, [code for _, code, _, _ in totals])
    cents: Counter[str] = Counter()
    for customer_id, code, places, total in totals:
        cents[customer_id] += _at_its_rate(int(total), as_stored(code, places), default)
    return cents


def _at_its_rate(amount: int, currency: str, default: Default) -> int:
    return amount if currency == "USD" else in_dollars(amount, currency, Decimal(default.rates[currency]))


def _cash_of_sales(default: Default, customer_id: str) -> int:
    """A lot has one price, so what it cost counts in full against each customer that had contracts sold in it."""
    own_trades = default.flows.filter(trade__isnull=False, customer_id=customer_id, segregated=False)
    sold_in = cases.book_of(default).entries.filter(way=Way.SOLD, customer_id=customer_id).values("lot")
    lot_costs = default.flows.filter(auction__in=sold_in, amount_cents__lt=0)
    return sum((own_trades | lot_costs).values_list("amount_cents", flat=True))


@write()
def offer_port(default: Default, customer_id: str, receiver: str, *, actor: Actor) -> Port:
    default = cases.locked(default, actor)
    book.keep_up()
    member = get_member(receiver)
    plan = plan_port(default, customer_id, member)
    if waiting := default.ports.filter(customer_id=customer_id, state__in=WAITING_PORTS).first():
        raise Conflict(f"{customer_id} is already offered to {waiting.receiver_id}. Withdraw that port first.")
    port = Port.objects.create(
        default=default,
        customer_id=customer_id,
        receiver=member,
        offered_at=clock.now(),
        offered_by=actor.signature,
        margin_cents=plan.margin_cents,
        positions=plan.rows,
    )
    _record(port, actor)
    _tell_receiver(port, "Your firm is asked to take this customer's positions and margin. Accept or decline.")
    return port


@write()
def answer_port(port: Port, *, accept: bool, actor: Actor) -> Port:
    """By the receiver. In a drill, an officer answers for it."""
    if port.drill:
        actor.require(Permission.OPERATE)
    else:
        actor.require(*ACCEPTORS)
        if actor.member != port.receiver_id:
            raise NotFound("Your firm has no such record.")
    port = _waiting(port)
    if accept and port.state == Port.State.ACCEPTED:
        return port
    port.state = Port.State.ACCEPTED if accept else Port.State.DECLINED
    port.answered_at = clock.now()
    port.answered_by = actor.signature
    port.save()
    _record(port, actor)
    body = "Two officers can now make the port." if accept else "Offer the customer to another member."
    notify([HOUSE], f"port.{port.state}", f"{port}: {port.state}", body, path=cases.case_path(port.default))
    return port


@write()
def withdraw_port(port: Port, *, actor: Actor) -> Port:
    actor.require(Permission.OPERATE)
    port = _waiting(port)
    _end(port, Port.State.WITHDRAWN, actor)
    _tell_receiver(port, "The house has withdrawn this offer. Nothing moves.")
    return port


def accepted_plan(port: Port) -> PortPlan:
    """The receiver is bound only by what it accepted, though contracts may have run off since."""
    if port.state != Port.State.ACCEPTED:
        raise Conflict(
            f"{port} is {port.state}. It can be made only once the receiver has accepted.", code="not_accepted"
        )
    plan = plan_port(port.default, port.customer_id, port.receiver)
    if plan.margin_cents < port.margin_cents:
        raise Conflict(
            f"{port.receiver_id} accepted a margin of {money_words(port.margin_cents)}, and only "
            f"{money_words(plan.margin_cents)} can go now. Withdraw this port, and offer it again.",
            code="stale",
        )
    accepted = {row["series"]: row for row in port.positions}
    if grown := [row["series"] for row in plan.rows if _has_grown(row, accepted.get(row["series"]))]:
        raise Conflict(
            f"{port.customer_id} now holds contracts of {grown[0]} that {port.receiver_id} did not accept. Withdraw "
            "this port, and offer it again.",
            code="stale",
        )
    return plan


def _has_grown(row: Json, accepted: Json | None) -> bool:
    if not accepted or row["quantity"] * accepted["quantity"] < 0:
        return True
    # A split multiplies the contracts, and changes their terms to keep their value.
    return row["description"] == accepted["description"] and abs(row["quantity"]) > abs(accepted["quantity"])


@write(two_officers=True)
def make_port(port: Port, *, actor: Actor) -> Port:
    default = cases.locked(port.default, actor)
    book.keep_up()
    port = _waiting(port)
    plan = accepted_plan(port)
    cases.book_of(default).port(port.customer_id, port.receiver_id, staying=plan.staying)
    if not default.drill:
        _register(port, actor)
    port.margin_cents = plan.margin_cents
    port.positions = plan.rows
    _end(port, Port.State.DONE, actor)
    margin = Movement(
        source=member_account(default.member_id, "customer_margin"),
        target=member_account(port.receiver_id, "customer_margin"),
        amount=port.margin_cents,
        memo=str(port),
    )
    ledger.post(default.ledger_book, f"{default.subject}:port:{port.pk}", [margin], actor=actor)
    body = (
        f"{port.customer_id} is now a customer of {port.receiver_id}, with {money_words(port.margin_cents)} of margin."
    )
    _tell_receiver(port, body)
    cases.tell_house_and_defaulter(default, "port.done", str(port), body)
    settling.follow_change(default, actor=actor)
    return port


def _register(port: Port, actor: Actor) -> None:
    _, is_new = Customer.objects.get_or_create(member=port.receiver, name=port.customer_id)
    if is_new:
        audit.record(actor, "customer.registered", f"member:{port.receiver_id}", name=port.customer_id)


def _waiting(port: Port) -> Port:
    lock_house()
    port = Port.objects.select_related("default__member", "receiver").get(pk=port.pk)
    if port.state not in WAITING_PORTS:
        raise Conflict(f"{port} is already {port.state}.")
    return port


def _end(port: Port, state: Port.State, actor: Actor) -> None:
    port.state = state
    port.ended_at = clock.now()
    port.ended_by = actor.signature
    port.save()
    _record(port, actor)


def _record(port: Port, actor: Actor) -> None:
    audit.record(
        actor,
        f"port.{port.state}",
        port.default.subject,
        customer=port.customer_id,
        receiver=port.receiver_id,
        margin=money_text(port.margin_cents),
    )


def _tell_receiver(port: Port, body: str) -> None:
    if not port.drill:
        notify([port.receiver_id], f"port.{port.state}", f"{port}: {port.state}", body, path=port_path(port))
