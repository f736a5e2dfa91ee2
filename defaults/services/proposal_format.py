"""A proposal as it is stored while it waits: its action's name and arguments, and a digest of what its proposer saw."""

from collections.abc import Callable
from typing import NamedTuple

from common.formats import Format, UnknownFormat
from common.signing import Json, digest
from defaults.services.actions import ACTIONS, Action, Preview

# Each action's arguments, by the name under which it is stored. None of these follows a dataclass when it changes.
_ARGUMENTS_1 = {
    "suspend": ("member", "day", "margin_cents", "customer_margin_cents", "other_assets_cents", "reason"),
    "substitute_month": ("default_id",),
    "mark": ("auction_id", "number", "mark", "reason"),
    "decide": ("round_id", "outcome", "price_cents", "reason", "reauction_seconds"),
    "settle": ("default_id",),
    "restate": ("default_id", "amount_cents", "memo", "side"),
    "port": ("port_id",),
    "trade": ("default_id", "member", "series", "quantity", "cash_cents", "side", "customer_id", "instruction"),
    "cancel_offsetting": ("default_id", "side"),
    "private_sale": ("auction_id", "buyer", "proceeds_cents"),
    "take_out": ("auction_id",),
    "adjust_position": ("default_id", "series", "source", "target", "quantity", "reason"),
    "rates": ("default_id", "rates"),
    "close": ("default_id",),
    "withdraw_suspension": ("default_id", "reason"),
    "change_date": ("default_id", "day", "reason"),
    "change_resources": ("default_id", "margin_cents", "customer_margin_cents", "other_assets_cents", "reason"),
    "freeze_levels": ("default_id", "reason"),
    "withdraw_lot": ("auction_id", "reason"),
    "link_lot": ("auction_id", "reason"),
}


class StoredAction(NamedTuple):
    name: str
    arguments: Json


def write_action(action: Action) -> StoredAction:
    stored = _write(action)
    if read_action(stored) != action:
        # The second officer would approve something other than what was proposed.
        raise TypeError(f"The proposal format does not hold all of {action}.")
    return stored


def _write(action: Action) -> StoredAction:
    for name, arguments in _ARGUMENTS_1.items():
        if isinstance(action, ACTIONS[name]):
            return StoredAction(name, {argument: getattr(action, argument) for argument in arguments})
    raise TypeError(f"The proposal format has no place for {type(action).__name__}.")


def _read_1(name: str, stored: Json) -> Action:
    if name not in _ARGUMENTS_1:
        raise UnknownFormat(f"This proposal is for “{name}”, which this version does not know.")
    return ACTIONS[name](**{argument: stored[argument] for argument in _ARGUMENTS_1[name]})


_PROPOSAL: Format[Callable[[str, Json], Action]] = Format("A proposal", {1: _read_1})


def read_action(stored: StoredAction) -> Action:
    return _PROPOSAL.reader_for(stored.arguments)(stored.name, stored.arguments)


def basis_of(preview: Preview) -> str:
    """A change to an action's words, or to the layout of its figures, makes its waiting proposals stale."""
    return digest([preview.effects, preview.figures])


def still_stands(basis: str, preview: Preview) -> bool:
    """Whether the proposer saw what the action would do now."""
    if basis == basis_of(preview):
        return True
    return preview.former_effects is not None and basis == digest([preview.former_effects, preview.figures])
