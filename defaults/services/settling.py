"""Posting a default's waterfall, and restating it."""

from auctions.services.rounds import bidders
from common import audit, clock
from common.access import Actor
from common.models import HOUSE
from common.money import money_text, money_words
from common.notices import notify
from common.writes import write
from defaults.models import Default, Settlement
from defaults.services import fund
from defaults.services.cases import book_flow, case_path, locked, unsettled
from defaults.services.fund import Drawn as Drawn
from defaults.services.fund import latest_settlement as latest_settlement
from defaults.services.fund import record_replenishment as record_replenishment
from defaults.services.reckoning import currencies_without_a_rate as currencies_without_a_rate
from defaults.services.reckoning import first_reckoning as first_reckoning
from defaults.services.reckoning import next_reckoning as next_reckoning
from defaults.services.reckoning import waterfall_inputs as waterfall_inputs
from settlement import ledger
from settlement.draws import Draw
from settlement.inputs import WaterfallInputs
from settlement.postings import Movement, differences, waterfall_movements
from settlement.snapshot import Reckoning

# Their released names.
Standing = WaterfallInputs
standing_of = waterfall_inputs


@write(two_officers=True)
def settle(default: Default, *, actor: Actor) -> Settlement:
    default = unsettled(default, actor)
    default.settled_at = clock.now()
    default.save(update_fields=["settled_at"])
    return _post(default, first_reckoning(default), previous=None, actor=actor)


@write(two_officers=True)
def restate(default: Default, amount_cents: int, memo: str, side: str, *, actor: Actor) -> Settlement:
    """Record a late flow or a recovery, and post the differences that it makes."""
    default = locked(default, actor)
    book_flow(default, amount_cents, memo, side, actor=actor)
    return restate_for_flows(default, actor=actor)


@write(two_officers=True)
def restate_for_flows(default: Default, *, actor: Actor) -> Settlement:
    return _restate(default, next_reckoning(default), actor)


def follow_change(default: Default, *, actor: Actor) -> None:
    """Restate a settled default if its figures have changed. Part of the transaction that changed them."""
    default = Default.objects.select_related("member").get(pk=default.pk)
    if not default.settled_at:
        return
    reckoning = next_reckoning(default)
    if reckoning != latest_settlement(default).reckoning:
        _restate(default, reckoning, actor)


def _restate(default: Default, reckoning: Reckoning, actor: Actor) -> Settlement:
    previous = latest_settlement(default)
    settlement = _post(default, reckoning, previous=previous, actor=actor)
    given_back = Drawn.by(previous).less(Drawn.by(settlement))
    if not (default.drill or given_back.is_nothing):
        _pass_on_what_was_given_back(actor)
    return settlement


def _pass_on_what_was_given_back(actor: Actor) -> None:
    """To each default that went without, in order of first settlement. That may free more, for the next pass."""
    in_order = [settlement.default_id for settlement in fund.latest_settlements()]
    for _ in in_order:
        restated = [_restate_if_it_gains(default_id, actor) for default_id in in_order]
        if not any(restated):
            return


def _restate_if_it_gains(default_id: int, actor: Actor) -> bool:
    default = Default.objects.select_related("member").get(pk=default_id)
    previous = latest_settlement(default)
    reckoning = next_reckoning(default)
    if reckoning.result == previous.reckoning.result:
        return False
    _post(default, reckoning, previous=previous, actor=actor)
    return True


def _post(default: Default, reckoning: Reckoning, *, previous: Settlement | None, actor: Actor) -> Settlement:
    if previous:
        verb = "restated"
        version = previous.version + 1
        posted = _movements(default, previous.reckoning)
    else:
        verb = "settled"
        version = 1
        posted = []
    settlement = Settlement.objects.create(
        default=default,
        version=version,
        at=clock.now(),
        settled_by=actor.signature,
        figures=reckoning.to_json(),
    )
    changes = differences(posted, wanted=_movements(default, reckoning))
    ledger.post(default.ledger_book, f"{default.subject}:settlement:{version}", changes, actor=actor)
    audit.record(actor, f"default.{verb}", default.subject, version=version, loss=money_text(reckoning.result.loss))
    if not default.drill:
        fund.follow_settlement(default, before=Drawn.by(previous) if previous else Draw(), after=Drawn.by(settlement))
    _tell(default, reckoning, verb)
    return settlement


def _movements(default: Default, reckoning: Reckoning) -> list[Movement]:
    return list(waterfall_movements(default.member_id, reckoning.account, reckoning.result))


def _tell(default: Default, reckoning: Reckoning, verb: str) -> None:
    kind = f"default.{verb}"
    subject = f"{default}: {verb}"
    notify([HOUSE], kind, subject, f"The loss is {money_words(reckoning.result.loss)}.", path=case_path(default))
    members = set(reckoning.survivors)
    if default.drill:
        # Only the firms that bid for themselves know of it.
        members &= {member for auction in default.auctions for member in bidders(auction)}
    notify(members, kind, subject, "Your firm's statement is ready.", path=f"/statements/{default.pk}/")
