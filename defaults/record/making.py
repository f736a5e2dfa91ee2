"""A default's signed record, whole for the house or cut down for one member."""

from django.db import transaction

from common import checkpoints, clock, keyring
from common.access import Actor, Permission
from common.locks import lock_house
from common.signing import Json
from defaults.models import Default, Settlement
from defaults.record.format import HOUSE_RECORD, MEMBER_RECORD
from defaults.record.writing import house, house_2, member_2
from defaults.record.writing import member as member_1
from defaults.record.writing.choice import format_for

_HOUSE_BODIES = {1: house.house_body, 2: house_2.house_body}
_MEMBER_BODIES = {1: member_1.member_body, 2: member_2.member_body}


@transaction.atomic
def house_record(default: Default, *, actor: Actor) -> Json:
    actor.require(Permission.READ_HOUSE)
    lock_house(shared=True)  # a record read across a trade or a restatement would not add up
    default = Default.objects.select_related("member").get(pk=default.pk)
    format = format_for(default)
    return _signed(HOUSE_RECORD, format, default, _HOUSE_BODIES[format](default, actor))


@transaction.atomic
def member_record(settlement: Settlement, member: str, *, actor: Actor) -> Json:
    actor.require_sight_of(member)
    lock_house(shared=True)
    settlement = Settlement.objects.select_related("default__member").get(pk=settlement.pk)
    format = format_for(settlement.default)
    return _signed(MEMBER_RECORD, format, settlement.default, _MEMBER_BODIES[format](settlement, member, actor))


def _signed(kind: str, format: int, default: Default, body: Json) -> Json:
    heading = {
        "kind": kind,
        "format": format,
        "made_at": clock.now().isoformat(),
        "default": {"member": default.member_id, "date": default.date.isoformat(), "drill": default.drill},
        # Signed with the rest, so that the key which signs the record vouches for those that signed its receipts.
        "public_keys": keyring.public_keys(),
        "audit_head": checkpoints.head(),
    }
    return keyring.sign(heading | body)
