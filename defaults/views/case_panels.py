"""What a default's own page shows."""

from collections.abc import Sequence
from dataclasses import replace

from auctions.models import Auction, Round
from auctions.reports import STATUSES
from common.access import Actor, Permission
from common.documents import Cell, Money, Section, Share, Status, Table
from common.money import WHOLE
from common.web.pages import Button, Panel, Step, button, link, url
from contracts.models import Position
from defaults.models import Approval, Default, Settlement
from defaults.reports.case import flows_table, waterfall_sections
from defaults.services.settling import currencies_without_a_rate
from defaults.views.approvals import waiting_panel
from defaults.views.labels import DONE, TO_DO, lot_link


def for_the_house(default: Default, auctions: Sequence[Auction], actor: Actor) -> list[Panel]:
    panels = []
    if settlement := default.settlements.last():
        waterfall, charges = waterfall_sections(settlement.reckoning)
        panels.append(_waterfall_panel(default, settlement, waterfall, actor))
        panels.append(_charges_panel(default, charges))
    if currencies := currencies_without_a_rate(default):
        panels.append(_missing_rates_panel(default, currencies, actor))
    if waiting := waiting_panel(default.approvals.filter(state=Approval.State.PENDING)):
        panels.append(waiting)
    if not default.settled_at:
        panels.append(_steps_panel(default, auctions, actor))
    panels.append(_lots_panel(auctions))
    panels.append(_resources_panel(default, actor))
    panels.append(_account_panel(default, actor))
    panels.append(_advice_panel(default, actor))
    return panels


def _waterfall_panel(default: Default, settlement: Settlement, waterfall: Section, actor: Actor) -> Panel:
    may_operate = actor.can(Permission.OPERATE)
    return Panel(
        waterfall.title,
        paragraphs=waterfall.paragraphs,
        table=waterfall.table,
        status=Status(f"Settled, version {settlement.version}", "good"),
        buttons=[
            *button("Record a recovery or late flow", "flow", default.pk, when=may_operate),
            *button("Fund replenished", "replenish", default.pk, when=may_operate and not default.drill),
        ],
    )


def _charges_panel(default: Default, charges: Section) -> Panel:
    """The report's table, with each member's code linked to its statement."""
    assert charges.table
    rows = []
    for member, *figures in charges.table.rows:
        rows.append((link(member, "statement-of", default.pk, member), *figures))
    return Panel(
        charges.title,
        paragraphs=charges.paragraphs,
        table=replace(charges.table, rows=rows),
        buttons=[Button("Ledger", f"{url('ledger')}?book={default.book}")],
    )


def _missing_rates_panel(default: Default, currencies: Sequence[str], actor: Actor) -> Panel:
    return Panel(
        "A rate is needed",
        paragraphs=[f"Amounts in {', '.join(currencies)} cannot enter the loss until you record a rate."],
        buttons=button("Record a rate", "rate", default.pk, primary=True, when=actor.can(Permission.OPERATE)),
        urgent=True,
    )


def _steps_panel(default: Default, auctions: Sequence[Auction], actor: Actor) -> Panel:
    steps = [_suspension_step(default), _loading_step(default, auctions)]
    if auctions:
        steps.append(_finding_step(default))
    for auction in auctions:
        steps.append(_selling_step(default, auction))
    steps.append(_settling_step(default, auctions))
    if not actor.can(Permission.OPERATE):
        steps = [replace(step, buttons=()) for step in steps]
    return Panel("From suspension to settlement", steps=steps)


def _suspension_step(default: Default) -> Step:
    return Step(DONE, "The member is taken to have failed." if default.drill else "The member is suspended.")


def _loading_step(default: Default, auctions: Sequence[Auction]) -> Step:
    if auctions:
        status = DONE
        load = button("Load another lot", "lot-new", default.pk)
    else:
        status = Status("If needed", "quiet")
        load = button("Load a portfolio", "lot-new", default.pk, primary=True)
    in_no_lot = Position.objects.filter(member=default.member_id, lot=0)
    draw = button("Draw from the book", "lot-draw", default.pk, when=in_no_lot.exists())
    return Step(status, "Load what must be sold by auction.", [*load, *draw])


def _finding_step(default: Default) -> Step:
    if default.finding:
        return Step(DONE, f"Finding: {default.finding}", buttons=[])
    record = button("Record the finding", "finding", default.pk, primary=True)
    return Step(TO_DO, "Record why no other close-out is feasible.", record)


def _selling_step(default: Default, auction: Auction) -> Step:
    if auction.sold_at:
        return Step(DONE, f"{auction.name} is sold.")
    round = auction.last_round
    if round and not round.decided_at:
        return _round_step(round)
    text = f"Sell the rest of {auction.name}." if round else f"Check {auction.name}, and open it for bids."
    return Step(TO_DO, text, button("Go to the lot", "lot", auction.pk, primary=bool(default.finding)))


def _round_step(round: Round) -> Step:
    if round.closed_at:
        return Step(TO_DO, f"{round}.", button("Decide the round", "house-round", round.pk, primary=True))
    watch = button("Watch the board", "house-round", round.pk, primary=True)
    return Step(Status("Under way", "info"), f"{round}.", watch)


def _settling_step(default: Default, auctions: Sequence[Auction]) -> Step:
    if not all(auction.sold_at for auction in auctions):
        return Step(Status("Later", "quiet"), "Settle, once everything is sold.", buttons=[])
    settle = button("Settle", "settle", default.pk, primary=bool(auctions))
    return Step(TO_DO, "Record any other flows below, then settle.", settle)


def _lots_panel(auctions: Sequence[Auction]) -> Panel:
    headers = ["Lot", "Side", "NAV", "Unsold", "State"]
    rows = [_lot_cells(auction) for auction in auctions]
    return Panel("Auctions", table=Table(headers, rows, empty="No portfolio is loaded."))


def _lot_cells(auction: Auction) -> tuple[Cell, ...]:
    return (
        lot_link(auction),
        auction.get_side_display(),
        "Not yet fixed" if auction.nav_cents is None else Money(auction.nav_cents),
        Share(auction.unsold_share * WHOLE),
        STATUSES[auction.status],
    )


def _resources_panel(default: Default, actor: Actor) -> Panel:
    may_change = actor.can(Permission.OPERATE) and not default.settled_at
    return Panel(
        "The defaulter's resources",
        facts=[
            ("Margin", Money(default.margin_cents)),
            ("Fund deposit", Money(default.deposit_cents)),
            ("Other assets", Money(default.other_assets_cents)),
            ("Customer margin, kept apart", Money(default.customer_margin_cents)),
        ],
        buttons=button("Change", "resources", default.pk, when=may_change),
    )


def _account_panel(default: Default, actor: Actor) -> Panel:
    may_operate = actor.can(Permission.OPERATE)
    return Panel(
        "The liquidating account",
        table=flows_table(default),
        buttons=[
            *button("Record a rate", "rate", default.pk, when=may_operate and default.rates),
            *button("Record a flow", "flow", default.pk, when=may_operate and not default.settled_at),
        ],
    )


def _advice_panel(default: Default, actor: Actor) -> Panel:
    rows = [(advice.at, advice.author, advice.text) for advice in default.advice.all()]
    return Panel(
        "Committee advice",
        table=Table(["When", "From", "Advice"], rows, empty="None is recorded."),
        buttons=button("Record advice", "advise", default.pk, when=actor.can(Permission.ADVISE)),
    )
