from datetime import timedelta

import pytest

from auctions.models import HeldSheet, Sheet
from auctions.services import bidding, rounds
from auctions.services.sealing import open_sheet
from closeout.scenarios.playing import FIRST
from common import clock, keyring
from common.access import SYSTEM
from common.errors import Conflict, Forbidden, Invalid, NotFound, Refusal
from common.models import AuditEvent, Notice
from common.signing import digest, is_signed
from defaults.services import lots
from members.models import Member
from members.services.firms import save_members, set_two_person_release
from tests.house import FULL_BIDS, HOUR, M, bidder, everything_stored, line

TICK = timedelta(microseconds=1)


@pytest.fixture
def round(house):
    return house.open_round()


@pytest.mark.parametrize(
    ("member", "lines", "code"),
    [
        ("A", [(45.9999, -500)], "under_minimum"),
        ("A", [(60, -500), (41, -510)], "over_100_percent"),
        ("A", [(50, -500, "Nobody")], "third_party"),
        ("A", [(50, -500), (0, -500)], "invalid"),
        ("A", [], "invalid"),
        ("N", [(50, -500)], "not_a_participant"),
        ("Z", [(50, -500)], "not_a_participant"),
    ],
)
def test_a_refused_sheet_changes_nothing_so_the_earlier_one_stays(house, round, member, lines, code):
    house.bid(round, {"A": [(50, -505)]})
    before = everything_stored()
    with pytest.raises(Refusal) as refusal:
        house.bid(round, {member: lines})
    assert refusal.value.code == code
    assert everything_stored() == before


def test_a_deadline_is_missed_on_the_dot_even_before_the_sweep_has_run(house, round):
    house.at(round.closes_at - TICK)
    house.bid(round, {"A": [(50, -505)]})
    house.at(round.closes_at)
    with pytest.raises(Conflict, match="Bidding closed at 20 Mar 2020, 10:00:00 CDT"):
        house.bid(round, {"B": [(50, -505)]})
    assert house.sweep(round).totals_ppm == {"A": 500_000}


def test_the_last_sheet_counts_and_every_version_is_kept(house, round):
    house.bid(round, {"A": [(50, -505)]})
    assert house.close(round, {"A": [(90, -507)]}).recommended_price_cents == -507 * M
    assert Sheet.objects.count() == 2


def test_a_short_sheet_counts_and_the_breach_is_recorded(house, round):
    assert house.close(round, {"A": [(46, -505)], "B": [(10, -505)]}, short="B").totals_ppm["B"] == 100_000
    breaches = AuditEvent.objects.get(action="round.closed").detail["under_minimum"]
    assert breaches == {"B": "10.0000", "C": "0.0000", "D": "0.0000"}


def test_a_third_party_is_matched_in_any_case_but_cannot_be_an_otc_member(house, round):
    submitted = bidding.submit_sheet(round.pk, [line(50, -505, "TERN fund")], actor=bidder("A"))
    assert submitted.content.lines[0].third_party == "Tern Fund"
    save_members([{"member": "A", "deposit": 0, "third_parties": ["B", "N"]}], actor=SYSTEM)
    house.bid(round, {"A": [(50, -505, "N")]})
    with pytest.raises(Invalid, match="approved for OTC"):
        house.bid(round, {"A": [(50, -505, "B")]})


def test_a_sheet_opens_for_its_firm_and_for_the_house_only_after_the_close(house, round):
    house.bid(round, {"A": [(50, -505)]})
    assert open_sheet(Sheet.objects.get(), actor=bidder("A")).lines == [line(50, -505)]
    with pytest.raises(Forbidden, match="sealed"):
        open_sheet(Sheet.objects.get(), actor=FIRST)
    house.close(round)
    assert open_sheet(Sheet.objects.get(), actor=FIRST).lines == [line(50, -505)]
    with pytest.raises(NotFound):
        open_sheet(Sheet.objects.get(), actor=bidder("B"))


def test_a_sealed_sheet_does_not_open_in_another_members_row(house, round):
    house.bid(round, {"A": [(50, -505)]})
    sheet = Sheet.objects.get()
    sheet.member_id = "B"
    with pytest.raises(Conflict, match="altered"):
        open_sheet(sheet, actor=bidder("B"))


def test_a_receipt_is_signed_over_a_digest_that_cannot_be_guessed_and_the_close_lists_it(house, round):
    first, last = (bidding.submit_sheet(round.pk, [line(50, -505)], actor=bidder("A")) for _ in range(2))
    assert first.sheet.digest != last.sheet.digest == digest(last.content.json)
    manifest = house.close(round).manifest
    assert is_signed(last.sheet.receipt, "receipt", keyring.public_keys())
    assert is_signed(manifest, "manifest", keyring.public_keys())
    assert manifest["body"]["digests"] == [last.sheet.digest]


def test_a_member_suspended_during_the_round_cannot_bid_and_its_sheet_does_not_count(house, round):
    house.bid(round, FULL_BIDS)
    house.suspend("D")
    with pytest.raises(Forbidden, match="suspended"):
        house.bid(round, {"D": [(50, -505)]})
    assert set(house.close(round).totals_ppm) == {"A", "B", "C"}


def test_a_member_suspended_after_the_close_wins_nothing(house, round):
    house.close(round, FULL_BIDS)
    house.suspend("B")
    house.decide(house.sweep(round))
    assert dict(round.awards.values_list("member", "share_ppm")) == {"A": 500_000, "C": 300_000, "D": 120_000}


def test_a_deadline_can_be_extended_while_open_and_never_shortened(house, round):
    with pytest.raises(Invalid, match="only move later"):
        rounds.extend_deadline(round, round.closes_at - TICK, "Sooner", actor=FIRST)
    with pytest.raises(Conflict, match="Only a drill"):
        rounds.close_early(round, actor=FIRST)
    rounds.extend_deadline(round, round.closes_at + HOUR, "More time.", actor=FIRST)
    house.at(round.closes_at)
    assert house.sweep(round).state == "open"
    assert "11:00:00 CDT" in Notice.objects.filter(audience="B").first().body
    house.wait(HOUR)
    with pytest.raises(Conflict):
        rounds.extend_deadline(round, clock.now() + HOUR, "Too late", actor=FIRST)


def test_a_scheduled_round_takes_no_bid_and_a_late_opening_keeps_the_whole_window(house):
    round = lots.open_lot(house.lot(), window=HOUR, opens_at=clock.now() + HOUR, accept_warnings=True, actor=FIRST)
    assert house.sweep(round).state == "scheduled"
    with pytest.raises(Conflict, match="has not opened"):
        house.bid(round, FULL_BIDS)
    house.wait(3 * HOUR)
    assert house.sweep(round).closes_at == clock.now() + HOUR


def test_only_those_who_have_not_bid_are_reminded_and_only_once(house, round):
    house.bid(round, {"A": [(50, -505)]})
    house.at(round.closes_at - rounds.REMINDER_LEAD)
    house.sweep(round)
    house.sweep(round)
    assert sorted(Notice.objects.filter(kind="round.reminder").values_list("audience", flat=True)) == ["B", "C", "D"]


def test_a_held_sheet_is_no_bid_until_another_person_releases_the_very_one_they_read(house, round):
    set_two_person_release(Member.objects.get(code="A"), True, actor=SYSTEM)
    author, second = (house.person("bidder", name=name).actor for name in ("one", "two"))
    read, held = (bidding.submit_sheet(round.pk, [line(50, price)], actor=author).sheet for price in (-505, -506))
    assert not Sheet.objects.exists()
    with pytest.raises(Forbidden, match="second person"):
        bidding.release_sheet(round.pk, held.pk, actor=author)
    with pytest.raises(Conflict, match="replaced"):
        bidding.release_sheet(round.pk, read.pk, actor=second)
    released = bidding.release_sheet(round.pk, held.pk, actor=second)
    assert (released.content.lines, released.sheet.submitted_by) == ([line(50, -506)], "one, released by two")
    assert not HeldSheet.objects.exists()


def test_a_held_sheet_cannot_be_released_over_a_later_one(house, round):
    alder = Member.objects.get(code="A")
    author = house.person("bidder", name="one").actor
    set_two_person_release(alder, True, actor=SYSTEM)
    held = bidding.submit_sheet(round.pk, [line(50, -505)], actor=author).sheet
    set_two_person_release(alder, False, actor=SYSTEM)
    house.wait(TICK)
    bidding.submit_sheet(round.pk, [line(50, -506)], actor=author)
    with pytest.raises(Conflict, match="replaced"):
        bidding.release_sheet(round.pk, held.pk, actor=house.person("bidder", name="two").actor)
