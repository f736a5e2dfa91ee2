"""A proposal as it is stored while it waits: its action's name and arguments, and a digest of what its proposer saw."""

from collections.abc import Callable
from typing import NamedTuple

from common.formats import Format, UnknownFormat
from common.signing import Json, digest
from defaults.services.actions import Action, Decide, MarkByHand, Preview, Restate, Settle, SubstituteMonth, Suspend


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
    match action:
        case Suspend():
            arguments: Json = {
                "member": action.member,
                "day": action.day,
                "margin_cents": action.margin_cents,
                "customer_margin_cents": action.customer_margin_cents,
                "other_assets_cents": action.other_assets_cents,
                "reason": action.reason,
            }
            return StoredAction("suspend", arguments)
        case SubstituteMonth():
            return StoredAction("substitute_month", {"default_id": action.default_id})
        case MarkByHand():
            arguments = {
                "auction_id": action.auction_id,
                "number": action.number,
                "mark": action.mark,
                "reason": action.reason,
            }
            return StoredAction("mark", arguments)
        case Decide():
            arguments = {
                "round_id": action.round_id,
                "outcome": action.outcome,
                "price_cents": action.price_cents,
                "reason": action.reason,
                "reauction_seconds": action.reauction_seconds,
            }
            return StoredAction("decide", arguments)
        case Settle():
            return StoredAction("settle", {"default_id": action.default_id})
        case Restate():
            arguments = {
                "default_id": action.default_id,
                "amount_cents": action.amount_cents,
                "memo": action.memo,
                "side": action.side,
            }
            return StoredAction("restate", arguments)
    raise TypeError(f"The proposal format has no place for {type(action).__name__}.")


def _read_1(name: str, stored: Json) -> Action:
    match name:
        case "suspend":
            return Suspend(
                member=stored["member"],
                day=stored["day"],
                margin_cents=stored["margin_cents"],
                customer_margin_cents=stored["customer_margin_cents"],
                other_assets_cents=stored["other_assets_cents"],
                reason=stored["reason"],
            )
        case "substitute_month":
            return SubstituteMonth(default_id=stored["default_id"])
        case "mark":
            return MarkByHand(
                auction_id=stored["auction_id"],
                number=stored["number"],
                mark=stored["mark"],
                reason=stored["reason"],
            )
        case "decide":
            return Decide(
                round_id=stored["round_id"],
                outcome=stored["outcome"],
                price_cents=stored["price_cents"],
                reason=stored["reason"],
                reauction_seconds=stored["reauction_seconds"],
            )
        case "settle":
            return Settle(default_id=stored["default_id"])
        case "restate":
            return Restate(
                default_id=stored["default_id"],
                amount_cents=stored["amount_cents"],
                memo=stored["memo"],
                side=stored["side"],
            )
    raise UnknownFormat(f"This proposal is for “{name}”, which this version does not know.")


_PROPOSAL: Format[Callable[[str, Json], Action]] = Format("A proposal", {1: _read_1})


def read_action(stored: StoredAction) -> Action:
    return _PROPOSAL.reader_for(stored.arguments)(stored.name, stored.arguments)


def basis_of(preview: Preview) -> str:
    """A change to an action's words, or to the layout of its figures, makes its waiting proposals stale."""
    return digest([preview.effects, preview.figures])
