from datetime import timedelta

import pytest

from auctions import tasks as auction_tasks
from auctions.models import Sheet
from closeout.scenarios.playing import FIRST
from common import clock
from common.errors import Invalid, NotFound
from common.models import Notice
from defaults import simulation, tasks
from defaults.models import Drill
from defaults.reports.drill import drill_report
from defaults.results import result_of
from defaults.services import cases, drills, lots
from defaults.services.settling import Drawn
from settlement.models import Transfer
from tests.house import HOUR, bidder, book_with_a_short_put, everything_stored, line

MINUTE = timedelta(minutes=1)
# What a drill adds to. Every other table must stay as it is.
OWN_TABLES = (
    "Drill Default Lot Flow Settlement Approval Auction Position Participant Round Sheet Award "
    "PrivateSale Transfer AuditEvent Notice Delivery Heartbeat"
)


def plan(**options):
    return drills.plan_drill(
        "Z", **{"shock_ppm": 400_000, "window": MINUTE, "seed": 7, "unattended": True} | options, actor=FIRST
    )


def run(house, drill):
    for _ in range(25):
        auction_tasks.sweep.apply()
        tasks.sweep.apply()
        house.wait(MINUTE / 3)
    return Drill.objects.get(pk=drill.pk)


def test_a_drill_leaves_live_balances_positions_and_members_untouched(house):
    def live():
        return (
            everything_stored(*OWN_TABLES.split()),
            list(Transfer.objects.filter(book="live").values()),
            Drawn.besides(None),
        )

    book_with_a_short_put("Z")
    before = live()
    drill = run(house, plan())
    assert drill.status == "finished"
    copy = cases.declare("Z", clock.today(), drill=True, actor=FIRST)
    assert lots.draw_lot(copy, "From the book", nav_cents=-1, actor=FIRST).positions.get().quantity == -100
    assert drill.default.settlements.get().reckoning.result.proportionate_charges > 0
    assert live() == before
    assert house.suspend("Z").member.status == "suspended"


def test_the_same_seed_gives_the_same_drill(house):
    first, second, other = (result_of(run(house, plan(seed=seed)).default)["charges"] for seed in (7, 7, 8))
    assert first == second != other


def test_every_kind_of_simulated_bidder_appears_among_five():
    assert set(simulation.cast(1, dict.fromkeys("ABCDE", 1)).values()) == set(simulation.Persona)


def test_only_firms_that_bid_for_themselves_see_or_hear_of_a_drill_and_it_says_so(house):
    drill = plan(self_bidders=["A"], unattended=False, window=HOUR)
    run(house, drill)
    round = drill.default.auctions.get().last_round
    assert set(Sheet.objects.values_list("member", flat=True)) == {"B", "C", "D"}
    assert set(Notice.objects.values_list("audience", flat=True)) == {"A"}
    assert all(notice.subject.startswith("[DRILL]") for notice in Notice.objects.all())
    assert house.api("bidder", "B").read("sheets/")["count"] == 0
    with pytest.raises(NotFound):
        drills.bidding.submit_sheet(round.pk, [line(50, -1)], actor=house.person("bidder", "B").actor)
    assert drills.bidding.submit_sheet(round.pk, [line(50, -1)], actor=bidder("A")).sheet.pk


def test_an_unattended_drill_ends_even_if_nobody_bids_and_the_report_says_who_fell_short(house):
    drill = run(house, plan(self_bidders="ABCD"))
    assert [round.outcome for round in drill.default.auctions.get().rounds.all()] == ["failed"] * 3
    assert (
        "Fell short of the minimum bid: A, B, C, D." in drill_report(drill.default, actor=FIRST).sections[0].paragraphs
    )


def test_a_scheduled_drill_takes_its_snapshot_when_it_starts(house):
    drill = run(house, plan(starts_at=clock.now() + HOUR))
    assert drill.status == "scheduled"
    house.suspend("D")
    house.wait(HOUR)
    assert "D" not in run(house, drill).default.deposits_cents


def test_a_drill_that_cannot_start_says_why(house):
    with pytest.raises(Invalid, match="N cannot bid"):
        plan(self_bidders=["N"], starts_at=clock.now() + HOUR)
    drill = plan(starts_at=clock.now() + MINUTE)
    house.suspend("Z")
    assert "suspended" in run(house, drill).ended


def test_a_drill_starts_over_rest_with_its_own_portfolio_shocked(house):
    position = {"symbol": "SPX201218P02000000", "quantity": -1000, "mark": "240"}
    api = house.api("administrator")
    drill = api.send(
        "drills/", {"member": "Z", "positions": [position], "shock": "25", "window_seconds": 60}, expect=201
    )
    assert api.read(f"defaults/{drill['default']}/")["margin"] == "26400000.00"
    assert api.read("auctions/")["results"][0]["nav"] == "-30000000.00"
