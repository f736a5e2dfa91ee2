"""Reading auctions, and running their timetable."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.serializers import ChoiceField

from auctions.api import serializers as shapes
from auctions.models import Announcement, Auction, Award, Participant, Position, Round
from auctions.reports import recommendation_words
from auctions.services import rounds
from auctions.services.access import announcements_for, auctions_for, awards_for, portfolio_for, rounds_for
from auctions.services.awards import demand_of, downtime_words
from auctions.services.lateness import late_bidders
from common.access import READERS, Actor, Permission
from common.api.fields import ID_FILTER
from common.api.routes import Routes
from common.signing import Json

route = Routes("Auctions")


@route("GET auctions/", *READERS, returns=shapes.AuctionSerializer, paged=True)
def list_auctions(actor: Actor) -> QuerySet[Auction]:
    """List auctions. A firm sees those in which it takes part."""
    auctions = auctions_for(actor).select_related("private_sale").defer("private_sale__quantities")
    return auctions.prefetch_related("rounds")


@route("GET auctions/<id:id>/", *READERS, returns=shapes.AuctionSerializer)
def read_auction(actor: Actor, id: int) -> Auction:
    """Read an auction and its rounds."""
    return get_object_or_404(auctions_for(actor), pk=id)


@route("GET auctions/<id:id>/positions/", *READERS, returns=shapes.PositionSerializer, paged=True)
def list_lot_positions(actor: Actor, id: int) -> QuerySet[Position]:
    """List the portfolio.

    `unsold` is what the current round offers. A firm must first acknowledge the terms.
    """
    return portfolio_for(read_auction(actor, id), actor)


@route("GET auctions/<id:id>/participants/", *READERS, returns=shapes.ParticipantSerializer, paged=True)
def list_participants(actor: Actor, id: int) -> QuerySet[Participant]:
    """List levels, and minimum bids for the latest round. A firm sees only its own."""
    return actor.visible(read_auction(actor, id).participants.all())


@route("GET auctions/<id:id>/announcements/", *READERS, returns=shapes.AnnouncementSerializer, paged=True)
def list_announcements(actor: Actor, id: int) -> QuerySet[Announcement]:
    """List what the house has told the bidders."""
    return announcements_for(read_auction(actor, id), actor)


@route(
    "POST auctions/<id:id>/announcements/",
    Permission.OPERATE,
    body=shapes.TextBody,
    example={"text": "Marks are as of yesterday's close."},
)
def announce(actor: Actor, data: Json, id: int) -> None:
    """Tell every bidder something."""
    rounds.announce(get_object_or_404(Auction, pk=id), data["text"], actor=actor)


@route(
    "GET rounds/",
    *READERS,
    returns=shapes.RoundSerializer,
    paged=True,
    filters={"state": ("state", ChoiceField(Round.State.values)), "auction": ("auction", ID_FILTER)},
)
def list_rounds(actor: Actor) -> QuerySet[Round]:
    """List rounds. `?state=open` finds those that need a bid."""
    return rounds_for(actor)


@route("GET rounds/<id:id>/", *READERS, returns=shapes.RoundSerializer)
def read_round(actor: Actor, id: int) -> Round:
    """Read a round, with its price once it is decided."""
    return get_object_or_404(rounds_for(actor), pk=id)


@route("GET rounds/<id:id>/recommendation/", Permission.READ_HOUSE, returns=shapes.RecommendationSerializer)
def read_recommendation(actor: Actor, id: int) -> Json:
    """Read what Closeout recommends for a closed round, and the prices that a partial award may use."""
    round = read_round(actor, id)
    demand = demand_of(round, actor=actor)
    partial_prices = round.mechanism.partial_prices(demand)
    return {
        "outcome": round.recommended_outcome,
        "price": round.recommended_price_cents,
        "outlier": round.outlier,
        "total": demand.total_ppm,
        "explanation": recommendation_words(round, demand),
        "downtime": downtime_words(round),
        "partial_prices": [{"price": price, "sold": sold} for price, sold in partial_prices.items()],
        "refused_as_late": late_bidders(round, actor=actor),
    }


@route(
    "POST rounds/<id:id>/extension/",
    Permission.OPERATE,
    body=shapes.ExtensionBody,
    example={"closes_at": "2020-03-20T15:00:00-05:00", "reason": "Two members asked for more time."},
)
def extend_deadline(actor: Actor, data: Json, id: int) -> None:
    """Move an open round's deadline later."""
    rounds.extend_deadline(get_object_or_404(Round, pk=id), data["closes_at"], data["reason"], actor=actor)


@route("POST rounds/<id:id>/reminder/", Permission.OPERATE)
def remind(actor: Actor, id: int) -> None:
    """Remind the participants that have not bid."""
    rounds.remind(get_object_or_404(Round, pk=id), actor=actor)


@route("POST rounds/<id:id>/close/", Permission.OPERATE)
def close_drill_round(actor: Actor, id: int) -> None:
    """Close a drill's round early. A real round closes only at its deadline."""
    rounds.close_early(get_object_or_404(Round, pk=id), actor=actor)


@route(
    "GET awards/",
    *READERS,
    returns=shapes.AwardSerializer,
    paged=True,
    filters={"round": ("round", ID_FILTER), "auction": ("round__auction", ID_FILTER)},
)
def list_awards(actor: Actor) -> QuerySet[Award]:
    """List awards. A firm sees only its own."""
    return awards_for(actor)
