"""Routes for reading a failed member's contracts, and the two laws of its liquidation."""

from collections.abc import Iterable

from rest_framework import serializers

from common.access import Actor, Permission
from common.api.fields import TextField
from common.api.routes import Routes
from common.signing import Json
from contracts.services.contract_states import STATES, ContractStates, contract_states
from defaults.api.cases import read_default
from defaults.services import cases, laws
from members.models import Account, Side

route = Routes("Defaults")


class CasePositionSerializer(serializers.Serializer):
    side = serializers.ChoiceField(Side.values)
    state = serializers.ChoiceField(STATES)
    series = serializers.CharField(source="series_name")
    account = serializers.ChoiceField(Account.values)
    customer_id = serializers.CharField()
    auction = serializers.IntegerField(allow_null=True, help_text="Its lot, while it is in one.")
    contracts = serializers.IntegerField(source="size", help_text="Longs and shorts alike, as the tally counts them.")
    quantity = serializers.IntegerField(source="net", help_text="Longs less shorts.")
    segregated = serializers.IntegerField(source="outside_lien", help_text="The longs outside the house's lien.")


class SideTallySerializer(serializers.Serializer):
    """Contracts, longs and shorts alike. The first three add up to the next six."""

    held = serializers.IntegerField(help_text="At the suspension.")
    hedged = serializers.IntegerField()
    adjusted = serializers.IntegerField(help_text="By splits, and by hand.")
    open = serializers.IntegerField()
    in_lots = serializers.IntegerField()
    sold = serializers.IntegerField()
    ported = serializers.IntegerField()
    cancelled = serializers.IntegerField()
    run_off = serializers.IntegerField()
    segregated = serializers.IntegerField(help_text="Of those that are open.")


class LawSerializer(serializers.Serializer):
    holds = serializers.BooleanField()
    faults = serializers.ListField(child=serializers.CharField())


class TallySerializer(serializers.Serializer):
    firm = SideTallySerializer()
    customer = SideTallySerializer()
    contracts_law = LawSerializer(help_text="Each contract is in exactly one state.")
    money_law = LawSerializer(help_text="Each dollar is counted once, and what a member must pay or collect falls due.")


@route(
    "GET defaults/<id:id>/positions/",
    Permission.READ_HOUSE,
    returns=CasePositionSerializer,
    paged=True,
    filters={
        "side": ("side", serializers.ChoiceField(Side.values)),
        "state": ("state", serializers.ChoiceField(STATES)),
        "series": ("series_name", TextField(max_length=300)),
        "customer_id": ("customer_id", TextField()),
    },
)
def list_case_positions(actor: Actor, id: int) -> ContractStates:
    """List the failed member's positions, with a row for each state that their contracts are in."""
    return contract_states(cases.book_of(read_default(actor, id)))


@route("GET defaults/<id:id>/tally/", Permission.READ_HOUSE, returns=TallySerializer)
def read_tally(actor: Actor, id: int) -> Json:
    """Count the failed member's contracts by side and state, and check both laws."""
    default = read_default(actor, id)
    book = cases.book_of(default)
    return {
        "firm": book.tally(Side.FIRM),
        "customer": book.tally(Side.CUSTOMER),
        "contracts_law": _verdict(laws.contract_faults(default)),
        "money_law": _verdict(laws.money_faults(default)),
    }


def _verdict(faults: Iterable[str]) -> Json:
    found = list(faults)
    return {"holds": not found, "faults": found}
