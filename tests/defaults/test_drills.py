import pytest

from auctions.models import Sheet
from auctions.services.bidding import submit_sheet
from closeout.scenarios.playing import FIRST
from common import clock
from common.access import SYSTEM
from common.errors import Invalid, NotFound
from common.models import Notice
from defaults import simulation
from defaults.reports.drill import drill_report
from defaults.results import result_of
from defaults.services import cases, corrections, drills, lots, settling
from defaults.services.settling import Drawn
from members.services.firms import save_members
from settlement.models import Transfer
from tests.defaults.drilling import FIRM_SHORT, MINUTE, book_with_customers, plan, report_text, run
from tests.house import FIRMS, HOUR, M, bidder, everything_stored, line

# What a drill adds to. Every other table must stay as it is.
OWN_TABLES = (
    "Drill Default Lot Flow Settlement Approval Auction Position Participant Round Sheet Award "
    "PrivateSale Transfer AuditEvent Notice Delivery Heartbeat JournalEntry Port CaseTrade"
)


def test_a_drill_leaves_live_balances_positions_and_members_untouched(house):
    def live():
        return (
            everything_stored(*OWN_TABLES.split()),
            list(Transfer.objects.filter(book="live").values()),
            Drawn.besides(None),
        )

    book_with_customers()
    before = live()
    drill = run(house, plan())
    assert drill.status == "finished"
    copy = cases.declare("Z", clock.today(), drill=True, actor=FIRST)
    assert drill.default.ports.get().state == "done"
    assert drill.default.trades.count() == 2
    disguised = lots.draw_lot(copy, "From the book", nav_cents=-1, actor=FIRST).positions.get()
    assert disguised.quantity < 0
    assert disguised.quantity != FIRM_SHORT
    assert disguised.series == ""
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
        submit_sheet(round.pk, [line(50, -1)], actor=house.person("bidder", "B").actor)
    assert submit_sheet(round.pk, [line(50, -1)], actor=bidder("A")).sheet.pk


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


# Lots that follow the settlement, or end without a sale


def open_another_lot(drill):
    auction = lots.add_lot(drill.default, "A late lot", nav_cents=-50 * M, actor=FIRST)
    return lots.open_lot(auction, window=MINUTE, accept_warnings=True, actor=FIRST)


def first_round(house, drill):
    return house.sweep(drill.default.auctions.get().last_round)


def test_an_unattended_drill_sells_a_lot_that_follows_its_settlement_and_then_rests(house):
    drill = run(house, plan())
    late = open_another_lot(drill).auction
    run(house, drill)
    late.refresh_from_db()
    first, *_, last = drill.default.settlements.all()
    assert late.sold_at
    assert last.reckoning.result.loss > first.reckoning.result.loss + 50 * M
    assert drills.due_drills() == []
    assert "Who took part in round 1 of A late lot" in report_text(drill)


def test_simulated_bidders_bid_on_a_late_lot_of_an_attended_drill_and_leave_the_decision(house):
    drill = plan(unattended=False)
    corrections.withdraw_lot(drill.default.auctions.get(), "It was the wrong one.", actor=FIRST)
    settling.settle(drill.default, actor=FIRST)
    round = open_another_lot(drill)
    run(house, drill)
    round.refresh_from_db()
    assert round.state == "closed"
    assert set(round.totals_ppm) == set("ABCD")
    assert drills.due_drills() == []


def test_an_unattended_drill_whose_lot_is_withdrawn_finishes(house):
    drill = plan(self_bidders="A")
    corrections.withdraw_lot(first_round(house, drill).auction, "It was the wrong one.", actor=FIRST)
    drill = run(house, drill)
    assert drill.status == "finished"
    assert drill.default.settlements.get().reckoning.result.loss == 0
    assert "Nobody fell short" in report_text(drill)
    assert house.browser("bidder", "A").get(f"/statements/{drill.default_id}/").status_code == 200


def test_an_unattended_drill_offers_a_void_round_again(house):
    drill = plan()
    auction = first_round(house, drill).auction
    corrections.freeze_levels_again(drill.default, "The margins were wrong.", actor=FIRST)
    drill = run(house, drill)
    void, again, *_ = auction.rounds.all()
    assert drill.status == "finished"
    assert void.voided
    assert again.sold_ppm
    assert "Round 1 was void" in report_text(drill)


def end_approval(member):
    save_members([{"member": member, "deposit": FIRMS[member].deposit * M, "otc": False}], actor=SYSTEM)


@pytest.mark.parametrize("how", ["suspended", "unapproved"])
def test_a_simulated_member_that_drops_out_does_not_bid_and_has_not_fallen_short(house, how):
    drill = plan()
    first_round(house, drill)
    if how == "suspended":
        house.suspend("B")
    else:
        end_approval("B")
    drill = run(house, drill)
    assert drill.status == "finished"
    assert set(Sheet.objects.values_list("member", flat=True)) == set("ACD")
    assert "Dropped out" in report_text(drill)
    assert "Nobody fell short" in report_text(drill)


def test_an_unattended_drill_ends_even_if_every_bidder_drops_out(house):
    book_with_customers()
    drill = plan()
    first_round(house, drill)
    for member in "ABCD":
        end_approval(member)
    drill = run(house, drill)
    assert drill.status == "finished"
    assert drill.default.ports.get().state == "withdrawn"
    assert "A hedge could not be rehearsed. No other active member" in report_text(drill)
