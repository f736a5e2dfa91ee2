"""Routes for selling a default's portfolio."""

from datetime import timedelta

from django.shortcuts import get_object_or_404

from auctions.api.serializers import AuctionSerializer, RoundSerializer
from auctions.models import Auction, Round
from common.access import Actor, Permission
from common.api.routes import Routes
from common.errors import Invalid
from common.portfolios import holdings_from_records
from common.signing import Json
from defaults.api import serializers as shapes
from defaults.api.proposals import PROPOSAL, PROPOSAL_OR_DONE, must_propose
from defaults.models import Approval, Default
from defaults.services import approvals, lots
from defaults.services.actions import Decide
from defaults.services.exit_actions import SellPrivately, TakeOut
from defaults.services.marking import Check, MarkedLot

route = Routes("Defaults")


@route(
    "POST defaults/<id:id>/auctions/",
    Permission.OPERATE,
    Permission.FEED,
    body=shapes.LotBody,
    returns=AuctionSerializer,
    status=201,
    example={
        "name": "S&P 500 options",
        "positions": [
            {
                "underlying": "SPX",
                "type": "put",
                "strike": "3000",
                "expiry": "2021-12-17",
                "quantity": -500000,
                "mark": "820",
            },
            {"symbol": "SPX   201218P02000000", "quantity": 625, "mark": "240"},
        ],
    },
)
def load_portfolio(actor: Actor, data: Json, id: int) -> Auction:
    """Load a portfolio as an auction. Members see nothing until it is opened."""
    default = get_object_or_404(Default, pk=id)
    positions = data.get("positions", [])
    hedges = data["hedges"]
    from_book = data["from_book"]
    if (from_book and positions) or (hedges and not from_book):
        raise Invalid("A lot has either its own positions, or from_book with any hedges.")

    terms: Json = {
        "side": data["side"],
        "nav_cents": data.get("nav_cents"),
        "tolerance_cents": data.get("tolerance_cents"),
    }
    if from_book:
        return lots.draw_lot(default, data["name"], hedges=hedges, actor=actor, **terms)
    holdings = holdings_from_records(positions, name="positions")
    return lots.add_lot(default, data["name"], holdings, actor=actor, **terms)


@route("DELETE auctions/<id:id>/", Permission.OPERATE)
def remove_auction(actor: Actor, id: int) -> None:
    """Remove an auction that has not opened."""
    lots.remove_lot(get_object_or_404(Auction, pk=id), actor=actor)


@route("GET auctions/<id:id>/readiness/", Permission.READ_HOUSE, returns=shapes.CheckSerializer, paged=True)
def list_readiness_checks(actor: Actor, id: int) -> list[Check]:
    """List the checks that guard the opening."""
    auction = get_object_or_404(Auction, pk=id)
    return lots.readiness(auction.lot.default, auction, MarkedLot.of(auction))


@route(
    "POST auctions/<id:id>/rounds/",
    Permission.OPERATE,
    body=shapes.OpeningBody,
    returns=RoundSerializer,
    status=201,
    example={"window_seconds": 7200},
)
def open_auction(actor: Actor, data: Json, id: int) -> Round:
    """Open an auction, or offer again a remainder that was held back.

    The round is `scheduled` until the worker opens it, which is at once unless `opens_at` says otherwise.
    """
    auction = get_object_or_404(Auction, pk=id)
    return lots.open_lot(
        auction,
        window=timedelta(seconds=data["window_seconds"]),
        opens_at=data.get("opens_at"),
        accept_warnings=data["accept_warnings"],
        nav_cents=data.get("nav_cents"),
        actor=actor,
    )


@route(
    "POST rounds/<id:id>/decision/",
    Permission.OPERATE,
    body=shapes.DecisionBody,
    example={"outcome": "partial", "price": "-540000000.00", "window_seconds": 3600},
    **PROPOSAL,
)
def decide_round(actor: Actor, data: Json, id: int) -> Approval:
    """Propose the decision on a closed round."""
    round = get_object_or_404(Round, pk=id)
    window_seconds = data.get("window_seconds", round.window_seconds)
    decision = Decide(
        round_id=round.pk,
        outcome=data["outcome"],
        price_cents=data.get("price_cents"),
        reason=data["reason"],
        reauction_seconds=window_seconds if data["reauction"] else None,
    )
    return approvals.propose(decision, actor=actor)


@route(
    "POST auctions/<id:id>/private-sale/",
    Permission.OPERATE,
    body=shapes.PrivateSaleBody,
    example={"buyer": "Tern Fund", "proceeds": "-58000000.00"},
    **PROPOSAL_OR_DONE,
)
def sell_privately(actor: Actor, data: Json, id: int) -> Approval | None:
    """Record the private sale of a remainder.

    204 means that it is sold. Under strict approvals the answer is 202, with a proposal.
    """
    auction = get_object_or_404(Auction, pk=id)
    if must_propose(auction.lot.default):
        sale = SellPrivately(auction.pk, buyer=data["buyer"], proceeds_cents=data["proceeds"])
        return approvals.propose(sale, actor=actor)
    lots.sell_privately(auction, data["buyer"], data["proceeds"], actor=actor)
    return None


@route("POST auctions/<id:id>/take-out/", Permission.OPERATE, **PROPOSAL)
def take_out(actor: Actor, id: int) -> Approval:
    """Propose to take out what is unsold, between rounds, to trade it or put it in another lot."""
    auction = get_object_or_404(Auction, pk=id)
    return approvals.propose(TakeOut(auction.pk), actor=actor)
