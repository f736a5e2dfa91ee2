"""Routes for series, trades, positions and exercise."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.serializers import ChoiceField

from common.access import READERS, Actor, Permission
from common.api.fields import CodeField, TextField
from common.api.routes import Routes
from common.changes import Changes
from common.signing import Json
from contracts.api import serializers as shapes
from contracts.assignment import Holder
from contracts.eligibility import ticket_from
from contracts.kinds import KINDS
from contracts.listed_trades import ListedTicket
from contracts.models import Instruction, Position, Series, Trade
from contracts.services import book, instructions, series, trades
from contracts.services.decisions import Decision, Reply
from members.api import ChangesSerializer

route = Routes("The book")
PANEL = {"decided_by": "The adjustment panel", "reason": "The issuer restated its distribution."}
_BUYER = {"member": "ALDER", "account": "firm"}
_SELLER = {"member": "BIRCH", "account": "firm"}
_PARTIES = {"buyer": _BUYER, "seller": _SELLER}
_TERMS = {"underlying": "SPX", "type": "put", "strike": "3000", "expiry": "2023-12-15"}


@route(
    "GET series/",
    *READERS,
    returns=shapes.SeriesSerializer,
    paged=True,
    filters={"kind": ("kind", ChoiceField(list(KINDS))), "name": ("name", TextField(max_length=300))},
)
def list_series(actor: Actor) -> QuerySet[Series]:
    """List series. Of the OTC ones, a firm sees those that it holds or has traded."""
    return series.series_for(actor)


@route(
    "POST series/",
    Permission.FEED,
    body=shapes.SeriesBody,
    returns=ChangesSerializer,
    example={
        "series": [
            {
                "series": "XYZ-HIGH-100",
                "kind": "fixed_return",
                "underlying": "XYZ",
                "type": "finish_high",
                "strike": "100",
                "expiry": "2024-06-21",
            }
        ]
    },
)
def add_series(actor: Actor, data: Json) -> Changes:
    """List new series, of any kind."""
    return series.list_series(data["series"], actor=actor)


@route(
    "POST series/<id:id>/amendments/",
    Permission.OPERATE,
    body=shapes.AmendmentBody,
    returns=shapes.ReplySerializer,
    example={"strike": "49.50", "decision": PANEL},
)
def amend_series(actor: Actor, data: Json, id: int) -> Reply:
    """Change one series' terms by decision."""
    decision = Decision(**data.pop("decision"))
    return series.amend_series(get_object_or_404(Series, pk=id), data, decision, actor=actor)


@route(
    "PUT series/<id:id>/entities/",
    Permission.FEED,
    body=shapes.EntitiesBody,
    returns=shapes.ReplySerializer,
    example={"entities": {"ACME EAST": "6000", "ACME WEST": "4000"}, "reason": "Succession"},
)
def adjust_entities(actor: Actor, data: Json, id: int) -> Reply:
    """Report the exchange's adjustment of a credit option for a succession or a redemption."""
    return series.adjust_entities(get_object_or_404(Series, pk=id), data["entities"], data["reason"], actor=actor)


@route(
    "GET trades/",
    *READERS,
    Permission.SUBMIT_TRADES,
    returns=shapes.TradeSerializer,
    paged=True,
    filters={"trade_id": ("trade_id", TextField()), "status": ("status", ChoiceField(Trade.Status.values))},
)
def list_trades(actor: Actor) -> QuerySet[Trade]:
    """List trades with their status, newest first. A firm sees those to which it is a party."""
    return trades.trades_for(actor).select_related("series")


@route(
    "POST trades/",
    Permission.SUBMIT_TRADES,
    body=shapes.OtcTradesBody,
    returns=shapes.TradesSerializer,
    example={
        "trades": [
            {
                "trade_id": "T-1",
                **_PARTIES,
                **_TERMS,
                "style": "european",
                "settlement": "close",
                "quantity": 150_000,
                "premium": "67500000.00",
                "premium_date": "2020-03-24",
            }
        ]
    },
)
def submit_otc_trades(actor: Actor, data: Json) -> Json:
    """Submit confirmed OTC trades, one or many.

    Each is accepted, held as backloaded, or rejected with every reason. A repeat gets its first answer.
    """
    return {"trades": trades.submit_trades([ticket_from(row) for row in data["trades"]], actor=actor)}


@route("POST trades/fpml/", Permission.SUBMIT_TRADES, upload="application/xml", returns=shapes.TradesSerializer)
def submit_fpml(actor: Actor, data: bytes) -> Json:
    """Submit the OTC trades in an FpML 5 document. Party IDs are member codes, for their firm accounts."""
    return {"trades": trades.submit_fpml(data, actor=actor)}


@route(
    "POST trades/listed/",
    Permission.SUBMIT_TRADES,
    body=shapes.ListedTradesBody,
    returns=shapes.TradesSerializer,
    example={"trades": [{"trade_id": "X-1", **_PARTIES, "series": "XYZ-HIGH-100", "quantity": 500, "price": "0.42"}]},
)
def submit_listed_trades(actor: Actor, data: Json) -> Json:
    """Report an exchange's matched trades. Premiums settle on the next business day."""
    tickets = [
        ListedTicket(
            trade_id=row["trade_id"],
            buyer=Holder(**row["buyer"]),
            seller=Holder(**row["seller"]),
            series=row["series"],
            quantity=row["quantity"],
            price=row["price"],
        )
        for row in data["trades"]
    ]
    return {"trades": trades.submit_trades(tickets, actor=actor)}


def _with_segregation(positions: Sequence[Any]) -> None:
    locked = book.segregated(positions)
    for position in positions:
        position.segregated = locked.get(position.pk, 0)


@route(
    "GET positions/",
    *READERS,
    returns=shapes.BookPositionSerializer,
    paged=True,
    complete=_with_segregation,
    filters={"member": ("member", CodeField()), "series": ("series__name", TextField(max_length=300))},
)
def list_positions(actor: Actor) -> QuerySet[Position]:
    """List positions. A firm sees only its own."""
    return book.positions_for(actor)


@route(
    "POST positions/",
    Permission.FEED,
    body=shapes.BookBody,
    returns=ChangesSerializer,
    example={
        "positions": [
            _BUYER | {"series": "XYZ-HIGH-100", "quantity": 500},
            _SELLER | {"series": "XYZ-HIGH-100", "quantity": -500},
        ]
    },
)
def load_positions(actor: Actor, data: Json) -> Changes:
    """Load an opening book. Each series must balance, and have no positions yet."""
    return book.load_positions(data["positions"], actor=actor)


def adjust_position(actor: Actor, data: Json) -> None:
    """Its route is in `defaults.api.adjustments`, which can answer with a proposal instead."""
    book.adjust_position(
        series.get_series(data["series"]),
        source=Holder(**data["giver"]),
        target=Holder(**data["receiver"]),
        quantity=data["quantity"],
        reason=data["reason"],
        actor=actor,
    )


@route("GET exercises/", *READERS, returns=shapes.InstructionSerializer, paged=True)
def list_instructions(actor: Actor) -> QuerySet[Instruction]:
    """List exercise notices, newest first. A firm sees only its own."""
    return instructions.instructions_for(actor)


@route(
    "POST exercises/",
    *instructions.GIVERS,
    body=shapes.InstructionBody,
    returns=shapes.InstructionSerializer,
    status=201,
    example=_BUYER | {"series": "EURJPY-160", "quantity": 4},
)
def exercise(actor: Actor, data: Json) -> Instruction:
    """Give an exercise notice, or say not to exercise at expiry."""
    return instructions.instruct(
        series.get_series(data["series"]),
        Holder(data["member"], data["account"], data["customer_id"]),
        data["quantity"],
        abandon=data["abandon"],
        actor=actor,
    )
