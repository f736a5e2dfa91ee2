"""What the house should hold and owe, kept in plain counters. It shares no code with the services."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from auctions.models import Award, PrivateSale
from contracts.models import Obligation, Position, Series
from defaults.models import Settlement
from tests.defaults.machine.opening import OTC
from tests.house import FIRMS


def side_of(account):
    return "customer" if account == "customer" else "firm"


def net_positions():
    """By series, member and side, as the house's book has them."""
    net = Counter()
    for name, member, account, quantity in Position.objects.values_list(
        "series__name", "member", "account", "quantity"
    ):
        net[name, member, side_of(account)] += quantity
    return net


@dataclass
class Case:
    member: str
    withdrawn: bool = False
    rated: set = field(default_factory=lambda: {"USD"})

    held: Counter = field(default_factory=Counter)  # contracts at the suspension, by side
    dealt: Counter = field(default_factory=Counter)  # contracts sold or hedged, by side
    ported: int = 0
    segregated: Counter = field(default_factory=Counter)  # contracts, by series and customer

    flows: int = 0  # other than the member's own daily settlement
    sold_on_instruction: Counter = field(default_factory=Counter)  # cents, by customer
    collects: Counter = field(default_factory=Counter)  # by member

    # Since its latest settlement: whether another case was replenished, and whether what it could take has shrunk.
    has_more_room: bool = False
    has_less_room: bool = False
    own_deposit_taken: int = 0
    charged: Counter = field(default_factory=Counter)  # to each member's deposit
    drawn: Counter = field(default_factory=Counter)  # of that, what is not made good
    assessed: Counter = field(default_factory=Counter)
    cap_used: Counter = field(default_factory=Counter)  # of that, what no replenishment has followed


class Model:
    """A move tells it what was asked for. `follow` reads what the cycle, an auction or a waterfall decided."""

    def __init__(self, reached):
        self.reached = reached
        self.net = net_positions()
        self.cases = {}  # by the default's ID
        self.settled = []  # those cases, in order of first settlement
        self.approved = set(FIRMS) - {"N"}
        self.sheets = defaultdict(dict)  # by round, then member
        self.paid = Counter()  # by member and currency
        self._last_obligation = 0
        self._last_settlement = 0
        self._paid_for = set()
        self._delivered = set()

    @property
    def failed(self):
        """The case of each suspended member."""
        return {case.member: case for case in self.cases.values() if not case.withdrawn}

    @property
    def active(self):
        return sorted(set(FIRMS).difference(self.failed))

    # What the moves tell it

    def suspend(self, default):
        case = Case(default.member_id)
        customers = Counter()
        for position in Position.objects.filter(member=case.member).select_related("series"):
            case.held[side_of(position.account)] += abs(position.quantity)
            if position.account == "customer":
                customers[position.series.name, position.customer_id] = position.quantity
        for (name, customer), quantity in customers.items():
            freed = max(-customers["NEAR", customer], 0) if name == "PUT" else 0
            case.segregated[name, customer] = max(quantity - freed, 0)
        self.cases[default.pk] = case
        self.strike_sheets(case.member)
        self._leave_less_room()

    def _leave_less_room(self):
        for case in self.settled:
            case.has_less_room = True

    def strike_sheets(self, member):
        for sheets in self.sheets.values():
            sheets.pop(member, None)

    def move(self, name, quantity, *, source, target, is_late=False):
        """Each is a member and a side. A late delivery is of what was won earlier, whatever has happened since."""
        assert is_late or target[0] in self.active
        assert is_late or target[0] in self.approved or name not in OTC
        self.net[name, *source] -= quantity
        self.net[name, *target] += quantity

    def deal(self, case, name, quantity, *, side, buyer, is_late=False):
        self.move(name, quantity, source=(case.member, side), target=(buyer, "firm"), is_late=is_late)
        case.dealt[side] += abs(quantity)

    def receive(self, case, cents, *, payer=None):
        case.flows += cents
        if payer:
            case.collects[payer] -= cents

    def split(self, name, times):
        for counter in (self.net, *(case.segregated for case in self.cases.values())):
            for key in counter:
                if key[0] == name:
                    counter[key] *= times

    def replenish(self, case, members):
        for member in members:
            case.drawn[member] = 0
            case.cap_used[member] = 0
        for other in self.settled:
            if other is not case:
                other.has_more_room = True

    # What it reads

    def follow(self):
        self._follow_exercises()
        self._follow_expiries()
        self._follow_sales()
        for settlement in Settlement.objects.filter(id__gt=self._last_settlement).order_by("id"):
            self._follow_settlement(self.cases[settlement.default_id], settlement.reckoning.result)
            self._last_settlement = settlement.pk

    def _follow_exercises(self):
        new = Obligation.objects.filter(id__gt=self._last_obligation, cause__in=["exercise", "assignment"])
        for each in new.exclude(currency="JPY").select_related("series"):  # a cross-rate has a row for each currency
            self._last_obligation = each.pk
            name = each.series.name
            case = self.failed.get(each.member_id)
            if case:
                self.reached[f"{each.cause} of {each.series.kind}"] += 1
            if name == "CREDIT":
                continue  # it stays open until its last entity has paid
            change = -each.quantity if each.cause == "exercise" else each.quantity
            self.net[name, each.member_id, side_of(each.account)] += change
            if each.segregated:
                case.segregated[name, each.customer_id] -= each.quantity
                self.reached["a segregated long paid"] += 1

    def _follow_expiries(self):
        closed = set(Series.objects.exclude(closed_on=None).values_list("name", flat=True))
        for counter in (self.net, *(case.segregated for case in self.cases.values())):
            for key in [key for key in counter if key[0] in closed]:
                del counter[key]

    def _follow_sales(self):
        for award in Award.objects.select_related("round__auction__lot"):
            auction = award.round.auction
            if award not in self._paid_for:
                assert award.member_id in self.approved.intersection(self.active)
                self.receive(self.cases[auction.lot.default_id], award.cash_cents, payer=award.member_id)
                self._paid_for.add(award)
            self._deliver(award, auction, award.member_id)
        for sale in PrivateSale.objects.exclude(buying_member=None).select_related("auction__lot"):
            self._deliver(sale, sale.auction, sale.buying_member_id)

    def _deliver(self, sale, auction, buyer):
        """An older lot's contracts move only once it is linked."""
        if sale in self._delivered or auction.lot.awaits_linking:
            return
        self._delivered.add(sale)
        case = self.cases[auction.lot.default_id]
        for name, quantity in zip(auction.positions.values_list("series", flat=True), sale.quantities, strict=True):
            if name and quantity:
                self.deal(case, name, quantity, side=auction.side, buyer=buyer, is_late=auction.name == "Older")

    def _follow_settlement(self, case, result):
        if not any(case is each for each in self.settled):
            assert set(result.charges) == set(self.active)
            self.settled.append(case)
        if any(
            charge.from_deposit > case.charged[member] or charge.assessment > case.assessed[member]
            for member, charge in result.charges.items()
        ):
            self._leave_less_room()
        case.has_more_room = False
        case.has_less_room = False
        case.own_deposit_taken = result.defaulter_deposit
        for member, charge in result.charges.items():
            more = charge.assessment - case.assessed[member]
            case.assessed[member] += more
            case.cap_used[member] = max(case.cap_used[member] + more, 0)
            case.collects[member] -= more
            if more:
                self.reached["assessment" if more > 0 else "refund of an assessment"] += 1

            more = charge.priority + charge.proportionate - case.charged[member]
            case.charged[member] += more
            if more >= 0:
                case.drawn[member] += more
            else:
                self._refund(case, member, -more)

    def _refund(self, case, member, cents):
        """It first reduces what is drawn, and the rest falls due."""
        others = self.settled if member in self.active else []
        for each in (case, *others):
            made_good = min(cents, each.drawn[member])
            each.drawn[member] -= made_good
            cents -= made_good
        case.collects[member] += cents
        if cents:
            self.reached["refund of a deposit"] += 1
