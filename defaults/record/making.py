"""A default's signed record, whole for the house or cut down for one member."""

from common import checkpoints, clock, keyring
from common.access import Actor, Permission
from common.signing import Json
from defaults.models import Default, Settlement
from defaults.record.format import FORMAT, HOUSE_RECORD, MEMBER_RECORD
from defaults.record.writing.house import house_body
from defaults.record.writing.member import member_body


def house_record(default: Default, *, actor: Actor) -> Json:
    actor.require(Permission.READ_HOUSE)
    return _signed(HOUSE_RECORD, default, house_body(default, actor))


def member_record(settlement: Settlement, member: str, *, actor: Actor) -> Json:
    actor.require_sight_of(member)
    return _signed(MEMBER_RECORD, settlement.default, member_body(settlement, member, actor))


def _signed(kind: str, default: Default, body: Json) -> Json:
    heading = {
        "kind": kind,
        "format": FORMAT,
        "made_at": clock.now().isoformat(),
        "default": {"member": default.member_id, "date": default.date.isoformat(), "drill": default.drill},
        # Signed with the rest, so that the key which signs the record vouches for those that signed its receipts.
        "public_keys": keyring.public_keys(),
        "audit_head": checkpoints.head(),
    }
    return keyring.sign(heading | body)
