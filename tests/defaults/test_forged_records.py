"""The house holds the keys, so it can alter a record and sign it again. The check must refuse that, or own up to it."""

import json
import re
from argparse import Namespace
from copy import deepcopy
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from auctions.services import rounds
from closeout.commands.verify import verify as verify_command
from closeout.scenarios.playing import FIRST
from common import keyring
from common.access import SYSTEM
from common.errors import Invalid
from common.money import money_text, parse_money, ratio_text
from common.portfolios import Holding
from defaults.record.verifying import verify
from defaults.services import cases, lots
from tests.defaults.records import records_of
from tests.house import FULL_BIDS, OUTLIER_BIDS, M

pytestmark = pytest.mark.one_database("Checking a record needs no database, and `test_record` makes them on both.")

PUT = Holding("SPX", "put", Decimal(3000), date(2021, 12, 17), "european", "close", 1, -1000, Decimal(5))
TIED_BIDS = {"A": [(50, -55)], "B": [(40, -57)], "C": [(30, -57)], "D": [(12, -60)]}
GONE = object()
KINDS = [
    {"liquidating", "provisional", "settled", "closed", "withdrawn"},
    {"sold", "taken_out", "run_off"},
    {"award", "trade", "private_sale", "assessment", "refund", "deposit_refund", "repayment"},
    {"owner", "customers", "estate"},
]


def two_rounds(house):
    """A partial award and a tie. The loss ends in the proportionate charges. D bids only in the second round."""
    default = house.suspend(margin=300)
    cases.record_flow(default, -20 * M, "Costs", "firm", actor=FIRST)
    second = house.decide(house.close(house.open_round(default, holdings=[PUT]), OUTLIER_BIDS))
    house.decide(house.close(second, TIED_BIDS))
    house.settle(default)
    return default


def eventful(house, *, settled=True):
    """A second lot has a failed round, an amendment, a struck sheet and a private sale. Some loss is uncovered."""
    default = house.suspend(margin=0, customer_margin_cents=5 * M)
    cases.record_flow(default, -900 * M, "Costs", "customer", actor=FIRST)
    first = house.open_round(default, 100, side="customer")
    house.decide(house.close(first, {"A": [(60, 90)], "B": [(60, 80)]}))
    round = house.decide(house.close(house.open_round(default, holdings=[PUT]), {"A": [(50, -505)]}))
    amended = {round.auction.positions.get().pk: replace(PUT, quantity=-700)}
    rounds.amend_lot(round.auction, amended, "300 were exercised.", actor=SYSTEM)
    house.close(round, OUTLIER_BIDS | {"D": [(12, -500)]})
    house.suspend("D")
    house.decide(house.sweep(round), reauction=None)
    lots.sell_privately(round.auction, "Tern Fund", -58 * M, actor=FIRST)
    if settled:
        house.settle(default)
    return default


def unsettled(house):
    return eventful(house, settled=False)


def forged(body, changes):
    """By dotted path. The receipts and manifests in it are signed again too."""
    body = deepcopy(body)
    for path, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
        parents = [body]
        for step in steps:
            parents.append(parents[-1][step])
        if value is GONE:
            del parents[-1][last]
        else:
            parents[-1][last] = value
        if "body" in steps:
            document = parents[steps.index("body")]
            document.update(keyring.sign(document["body"]))
    return keyring.sign(body)


def other_values(leaf):
    """Far enough from it to be more than the last unit of a split."""
    if leaf is None:
        return ["1.00"]
    if isinstance(leaf, bool):
        return [not leaf]
    if isinstance(leaf, int):
        return [leaf + 2, leaf - 2]
    if re.fullmatch(r"-?\d+(\.\d+)?", leaf):
        return [str(Decimal(leaf) + step) for step in (-20, 20, 5_000_000)]
    if re.match(r"\d{4}-\d\d", leaf):
        return [f"2019{leaf[4:]}", f"2021{leaf[4:]}"]
    for choices in ({"firm", "customer"}, {"full", "partial", "failed"}, {"A", "B", "C", "D", "N", "Z"}, *KINDS):
        if leaf in choices:
            return sorted(choices - {leaf})
    return [f"{leaf}x"]


def alterations(value, path=""):
    """Each as the field that it alters and the change. Dropping or repeating an entry alters its list or map."""
    if not isinstance(value, dict | list):
        for other in other_values(value):
            yield path, {path: other}
        return
    if path:
        yield path, {path: None}
    if isinstance(value, list) and value:
        yield path, {path: []}
        yield path, {path: [*value, value[-1]]}
    for key in value if isinstance(value, dict) else range(len(value)):
        inner = f"{path}.{key}".removeprefix(".")
        yield path, {inner: GONE}
        yield from alterations(value[key], inner)


def is_listed(path, trusted):
    patterns = [re.escape(field).replace(r"\*", "[^.]+") for field in trusted.fields]
    return any(re.fullmatch(pattern, path) for pattern in patterns)


def covers(trusted, path):
    # These two allow for much less than `other_values` moves a figure.
    if trusted.what.startswith(("The last unit", "The rate of the proportionate charge")):
        return False
    return is_listed(path, trusted)


@pytest.mark.parametrize(
    ("story", "readers"),
    [(two_rounds, ["house", "C", "D", "N"]), (eventful, ["house", "C"]), (unsettled, ["house"])],
)
@pytest.mark.slow
def test_every_alteration_is_refused_or_listed_as_taken_on_trust(house, story, readers):
    assert unnoticed_alterations(records_of(story(house)), readers) == []


def unnoticed_alterations(records, readers):
    unnoticed = []
    for reader in readers:
        record = records[reader]
        assert verify(record).taken_on_trust
        for path, change in alterations(record["body"]):
            try:
                verified = verify(forged(record["body"], change))
            except Invalid:
                continue
            if not any(covers(trusted, path) for trusted in verified.taken_on_trust):
                unnoticed.append((reader, change))
    return unnoticed


def test_no_result_or_total_of_the_houses_record_is_taken_on_trust(house):
    record = records_of(eventful(house))["house"]
    taken_on_trust = verify(record).taken_on_trust
    for path, _ in alterations(record["body"]):
        if path.startswith(("result", "settlement.totals")):
            assert not any(is_listed(path, trusted) for trusted in taken_on_trust), path


def test_a_participant_cannot_be_charged_as_if_it_won_nothing_by_leaving_out_its_auctions(house):
    body = records_of(house.settled_default(nav=-100))["A"]["body"]
    assert body["charges"]["assessment_ratio"] == "0.000000"
    exposure = Fraction(40, 100) * 100 * M
    changes = {"auctions": [], "charges.assessment_ratio": ratio_text(exposure / parse_money(body["deposit"]))}
    with pytest.raises(Invalid, match="was a participant, but its record shows no auction"):
        verify(forged(body, changes))


def test_a_lot_cannot_be_counted_twice_even_where_the_navs_still_add_up(house):
    body = records_of(two_rounds(house))["A"]["body"]
    half = body["auctions"][0] | {"nav": "-250000000.00"}
    with pytest.raises(Invalid, match="is repeated"):
        verify(forged(body, {"auctions": [half, half]}))


def test_lots_whose_navs_cancel_can_be_left_out_unseen_and_the_check_says_so(house):
    default = house.suspend()
    for nav in (-500, 7, -7):
        house.decide(house.close(house.open_round(default, nav), FULL_BIDS))
    house.settle(default)
    body = records_of(default)["A"]["body"]
    verified = verify(forged(body, {"auctions": body["auctions"][:1]}))
    assert any("NAVs add up to nothing" in trusted.what for trusted in verified.taken_on_trust)


@pytest.mark.parametrize(
    ("story", "source", "target", "fault"),
    [
        (two_rounds, "priority_charges", "proportionate_charges", "before the Priority Charges reached"),
        (two_rounds, "defaulter_margin", "assessments", "members had deposit to spare"),
        (eventful, "assessments", "uncovered", "did not reach their caps"),
    ],
)
def test_a_layer_cannot_be_touched_before_the_one_above_it_is_used_up(house, story, source, target, fault):
    body = records_of(story(house))["N"]["body"]
    waterfall = body["totals"]["waterfall"]
    changes = {
        f"totals.waterfall.{source}": money_text(parse_money(waterfall[source]) - 1),
        f"totals.waterfall.{target}": money_text(parse_money(waterfall[target]) + 1),
    }
    with pytest.raises(Invalid, match=fault):
        verify(forged(body, changes))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"other_flows.0.side": "house"}, "must be firm or customer"),
        ({"other_flows.0.amount": "-900000000.004"}, "must be an amount"),
        ({"verified_by": "An auditor"}, "must be absent"),
        ({"auctions.1.rounds.0.struck": ["N"]}, "N had no sheet to set aside"),
        ({"auctions.1.rounds.1.offered": [-700, 5]}, "not the lot's positions"),
        ({"auctions.1.private_sale.credited": ["A", "B", "C", "D"]}, "D's credit"),
        ({"default.member": "A"}, "defaulter is listed as a participant"),
    ],
)
def test_a_record_is_held_to_the_rules_before_its_default_is_settled(house, changes, fault):
    with pytest.raises(Invalid, match=fault):
        verify(forged(records_of(unsettled(house))["house"]["body"], changes))


def test_the_command_says_what_it_takes_on_trust_in_words_and_in_json(house, tmp_path, capsys):
    file = tmp_path / "record.json"
    file.write_text(json.dumps(records_of(two_rounds(house))["D"]))
    verify_command(Namespace(record=file, key="", json=True))
    taken_on_trust = json.loads(capsys.readouterr().out)["taken_on_trust"]
    assert ["auctions.0.rounds.0.own"] in [trusted["fields"] for trusted in taken_on_trust]

    verify_command(Namespace(record=file, key="", json=False))
    _, listed = capsys.readouterr().out.split("Taken on trust:\n")
    assert [line.strip() for line in listed.splitlines()] == [trusted["what"] for trusted in taken_on_trust]
