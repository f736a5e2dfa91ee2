"""Corners of a liquidation, where two rules meet."""

from closeout.scenarios.playing import agree
from defaults.services.correction_actions import WithdrawSuspension


def test_a_reinstated_member_rejoins_a_default_whose_levels_are_not_frozen(house):
    mistaken = house.suspend("D")
    default = house.suspend("Z")
    agree(WithdrawSuspension(mistaken.pk, "It was another firm."))
    assert "D" in house.open_round(default).minimum_bids_ppm
