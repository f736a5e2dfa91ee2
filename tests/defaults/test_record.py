import json
from copy import deepcopy

import pytest

from auctions.models import Round
from closeout.environment import new_secrets
from closeout.scenarios.playing import FIRST, Player, agree
from closeout.scenarios.reading import read_scenario
from common import keyring
from common.errors import Invalid
from defaults.record.making import house_record, member_record
from defaults.record.verifying import verify
from defaults.services import lots
from defaults.services.actions import Decide
from defaults.services.integrity import faults
from tests.closeout.test_replay import NAMES, closeout
from tests.house import FULL_BIDS, OUTLIER_BIDS, M, bidder
from tests.support import EXAMPLES


def played(name="worked-example"):
    return Player(read_scenario(EXAMPLES / f"{name}.json")).play().default


def own_record(default, member):
    return json.loads(json.dumps(member_record(default.settlements.last(), member, actor=bidder(member))))


def whole_record(default):
    return json.loads(json.dumps(house_record(default, actor=FIRST)))


@pytest.fixture
def example(db, snapshots):
    """The worked example's records: the house's, and those of B and D."""

    def records():
        default = played()
        return {"house": whole_record(default), "B": own_record(default, "B"), "D": own_record(default, "D")}

    return snapshots.result("the example's records", records)


def changed(body, path, value):
    body = target = deepcopy(body)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        target = target[step]
    target[last] = value(target[last]) if callable(value) else value
    return body


@pytest.mark.parametrize("name", NAMES)
def test_every_example_verifies_for_the_house_and_for_each_member_with_the_same_totals(db, name):
    default = played(name)
    record = whole_record(default)
    assert verify(record).key == record["key"]
    for member in record["body"]["result"]["charges"]:
        own = own_record(default, member)
        assert verify(own).findings
        assert own["body"]["totals"] == record["body"]["settlement"]["totals"]


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        ("auctions.0.rounds.0.sheets.1.sheet.lines.0.price", "-999000000.00", "does not match its receipt"),
        ("auctions.0.rounds.0.sheets", lambda sheets: sheets[1:], "missing or repeated"),
        ("auctions.0.rounds.0.sheets.0.receipt.body.received_at", "2020-01-01T00:00:00+00:00", "did not sign"),
        ("auctions.0.rounds.0.manifest.body.digests", lambda digests: digests[1:], "not signed"),
        ("auctions.0.rounds.0.price", "-505000000.00", "at least 80%"),
        ("auctions.0.rounds.1.price", "-57000000.00", "the price"),
        ("auctions.0.positions.0.quantity", -400_000, "what was offered"),
        ("margins.A", "700000000.00", "minimum|totals|level"),
        ("other_flows.0.amount", "-46000000.00", "totals"),
        ("result.auctions.0.rounds.1.awards.D.quantities.3", 7, r"awards\.D\.quantities\[3\]"),
        ("result.charges.C.priority", "59999999.99", r"charges\.C\.priority"),
        ("result.charges", lambda charges: {"A": charges["A"]}, r"charges\.B"),
    ],
)
def test_a_false_record_fails_even_when_the_house_itself_signs_it(example, path, value, fault):
    record = example["house"]
    forged = changed(record["body"], path, value)
    with pytest.raises(Invalid, match="altered"):
        verify(record | {"body": forged})
    with pytest.raises(Invalid, match=fault):
        verify(keyring.sign(forged))


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        ("auctions.0.rounds.1.award.percent", "9.0907", "the award"),
        ("auctions.0.rounds.1.award.cash", "-5090903.98", "the cash"),
        ("auctions.0.rounds.1.award.quantities.0", -4547, "a position"),
        ("auctions.0.rounds.1.own", None, "the award"),
        ("level", "10.0002", "The level"),
        ("charges.priority", "29999999.00", "Priority Charge"),
        ("charges.assessment", "0.01", "The assessment"),
    ],
)
def test_a_members_record_fails_where_its_figures_do_not_follow(example, path, value, fault):
    with pytest.raises(Invalid, match=fault):
        verify(keyring.sign(changed(example["D"]["body"], path, value)))


def test_a_members_record_reveals_nobody_elses_bid(example):
    text = json.dumps(example["B"])
    assert "-530000000.00" in text
    assert not [
        other
        for other in ("-505000000", "-520000000", "-900000000", "-53000000.", "Tern", '"A"', '"left"')
        if other in text
    ]


def test_a_private_sale_and_a_struck_bidder_verify(house):
    round = house.close(house.open_round(), OUTLIER_BIDS | {"D": [(12, -500)]})
    house.suspend("D")
    house.decide(house.sweep(round), reauction=None)
    lots.sell_privately(round.auction, "Tern Fund", -58 * M, actor=FIRST)
    default = round.auction.lot.default
    house.settle(default)
    assert whole_record(default)["body"]["auctions"][0]["rounds"][0]["struck"] == ["D"]
    assert all(verify(record).findings for record in (whole_record(default), *(own_record(default, m) for m in "ABCN")))


def test_keys_can_be_rotated_in_the_middle_of_a_round_and_old_records_still_verify(house, settings):
    old = whole_record(house.settled_default())
    round = house.open_round(house.suspend("N"))
    house.bid(round, FULL_BIDS)
    new = new_secrets()
    settings.RETIRED_PUBLIC_KEYS = list(keyring.public_keys().values())
    settings.SIGNING_KEYS = [new["CLOSEOUT_SIGNING_KEYS"]]
    settings.SEALING_KEYS = [new["CLOSEOUT_SEALING_KEYS"], *settings.SEALING_KEYS]
    default = house.decide(house.close(round)).auction.lot.default
    house.settle(default)
    assert verify(old, old["key"]).key != verify(whole_record(default)).key
    assert list(faults()) == []


@pytest.mark.parametrize("junk", [[], {}, {"body": {}, "key": "k", "signature": ""}, "text"])
def test_what_is_not_a_record_is_refused(junk):
    with pytest.raises(Invalid, match="not a whole Closeout record"):
        verify(junk)


def test_the_command_needs_no_database_names_the_key_and_can_expect_one(tmp_path):
    file = tmp_path / "record.json"
    closeout("replay", EXAMPLES / "two-lots.json", "--record", file)
    key = json.loads(file.read_text())["key"]
    nowhere = {"DATABASE_URL": "postgres:///none", "CLOSEOUT_HOME": tmp_path / "home"}
    good = closeout("verify", file, "--key", key, **nowhere)
    assert (good.returncode, key in good.stdout, list(tmp_path.iterdir())) == (0, True, [file])
    assert closeout("verify", file, "--key", "0" * 32).returncode == 1
    file.write_text(file.read_text().replace('"20000000.00"', '"20000000.01"', 1))
    bad = closeout("verify", file, "--json")
    assert (bad.returncode, json.loads(bad.stdout)["verified"]) == (1, False)


def test_a_survivors_sheet_that_was_left_out_of_the_price_is_found(house):
    round = house.close(house.open_round(), FULL_BIDS)
    Round.objects.update(totals_ppm={m: total for m, total in round.totals_ppm.items() if m != "C"})
    default = agree(Decide(round.pk, "full", reason="Tampered."))
    house.settle(default)
    assert "sheet of C was not counted" in " ".join(faults())
    with pytest.raises(Invalid, match="sheet of C was left out"):
        verify(whole_record(default))
