"""Which format a case's records take: 1 while it holds the whole of the case, so that older verifiers read them."""

from collections.abc import Mapping
from datetime import datetime

from django.db.models import Q

from auctions.models import Excusal, Participant, PrivateSale, Round
from auctions.participation import obligations
from contracts.models import Obligation
from contracts.services.liquidation import cash_of
from defaults.models import Default, Port
from defaults.services import closing
from defaults.services.cases import book_of


def format_for(default: Default) -> int:
    needs_2 = (
        _goes_beyond_auctions(default)
        or _has_a_book_to_account_for(default)
        or _has_an_unusual_lot(default)
        or _has_changed_its_participants(default)
    )
    return 2 if needs_2 else 1


def _goes_beyond_auctions(default: Default) -> bool:
    later_additions = (
        default.ports.filter(state=Port.State.DONE),
        default.trades,
        default.flows.filter(segregated=True),
        default.payouts,
        default.corrections,
        cash_of(default.pk).filter(purpose=Obligation.Purpose.DEPOSIT_REFUND),
    )
    return bool(default.closed_at) or any(rows.exists() for rows in later_additions)


def _has_a_book_to_account_for(default: Default) -> bool:
    """A settlement from before the upgrade keeps the record that it had."""
    settlement = default.settlements.last()
    if settlement and default.before_upgrade and settlement.version == default.before_upgrade["version"]:
        return False
    return book_of(default).entries.exists() or bool(settlement and closing.why_provisional(default))


def _has_an_unusual_lot(default: Default) -> bool:
    opened = default.auctions.exclude(opened_at=None)
    unusual = [
        opened.exclude(withdrawn_at=None),
        opened.filter(rounds__voided=True),
        opened.filter(private_sale__kind__in=[PrivateSale.Kind.TAKEN_OUT, PrivateSale.Kind.RUN_OFF]),
    ]
    if default.settled_at:
        unusual.append(opened.filter(Q(opened_at__gte=default.settled_at) | Q(sold_at=None)))
    return any(lots.exists() for lots in unusual)


def _has_changed_its_participants(default: Default) -> bool:
    """Format 1 knows one minimum bid for each member, and no way to drop out but a suspension that stands."""
    live = Default.objects.filter(drill=False)
    rejoined = live.filter(member__in=list(default.deposits_cents), withdrawn_at__gte=default.declared_at)
    if rejoined.exists() or Excusal.objects.filter(auction__lot__default=default).exists():
        return True
    if not default.weights_cents:
        return False
    frozen = {member: owed.minimum_bid_ppm for member, owed in obligations(default.weights_cents).items()}
    seats = Participant.objects.filter(auction__lot__default=default).values_list("member", "minimum_bid_ppm")
    if not set(seats) <= frozen.items():
        return True
    suspended_at = dict(live.filter(withdrawn_at=None).values_list("member", "declared_at"))
    decided = Round.objects.filter(auction__lot__default=default, state=Round.State.DECIDED)
    return not all(_is_as_frozen(round, frozen, suspended_at) for round in decided)


def _is_as_frozen(round: Round, frozen_ppm: Mapping[str, int], suspended_at: Mapping[str, datetime]) -> bool:
    minimums_ppm = round.minimum_bids_ppm or {}
    absent = (frozen_ppm.keys() - minimums_ppm.keys()).union(round.left_out or ())
    suspended = {member for member, at in suspended_at.items() if round.decided_at and at <= round.decided_at}
    return minimums_ppm.items() <= frozen_ppm.items() and absent <= suspended
