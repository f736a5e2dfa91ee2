"""What each record cannot prove, beyond what a lot's own check lists. Every other field follows from it."""

from collections.abc import Iterator

from common.signing import Json
from defaults.record.format_1 import trust as format_1
from defaults.record.format_2.evidence import UNPROVEN_PURPOSES
from defaults.record.verdict import Trusted

_ROUND = "auctions.*.rounds.*"


def in_house_record(body: Json) -> list[Trusted]:
    # Format 1's words for what happens within a lot no longer fit, so it is shown none.
    trusted = format_1.in_house_record(body | {"auctions": []})
    trusted += _in_both(body)
    trusted += _house_book()
    if body["auctions"]:
        trusted += format_1._house_lots()
        trusted.append(
            Trusted(
                "Who had a seat in each lot, that no dropout is left out, and which contracts of a remainder joined a "
                "later lot.",
                [
                    "auctions.*.seats",
                    "auctions.*.seats.*",
                    f"{_ROUND}.left_out",
                    "auctions.*.carried_in",
                    "auctions.*.carried_in.*.from_lot",
                    "auctions.*.carried_in.*.quantities.*",
                    "auctions.*.remainder.amendments",
                ],
            )
        )
    trusted.append(Trusted("That each payout was made, and that none is left out.", ["payouts", "payouts.*.*"]))
    closing = body["closing"]
    if closing and closing["version"] < body["settlement"]["version"]:
        what = "The settlement on which the case was closed, and which payouts came before the latest restatement."
        trusted.append(Trusted(what, ["closing.*", "no_longer_resources.*"]))
    return trusted


def _house_book() -> Iterator[Trusted]:
    yield Trusted(
        "The tally of contracts, which is checked only to add up and to agree with the ports and trades.",
        ["contracts.*.*"],
    )
    yield Trusted(
        "The customer margin. Each port's customer, receiver, officers and positions, that customer's part of the "
        "margin, and how much of it stayed for what the customer owed. That no port is left out.",
        ["customer_margin", "ports", "ports.*.*", "ports.*.positions.*.*"],
    )
    yield Trusted(
        "Each trade's terms, who agreed it and any owner's instruction, and that no trade is left out.",
        ["trades", "trades.*.*"],
    )


def _in_both(body: Json) -> Iterator[Trusted]:
    yield Trusted(
        "Whether the case is provisional or closed, and why, as far as its lots and contracts do not show it.",
        ["stage", "why_provisional", "why_provisional.*"],
    )
    yield Trusted("Each correction, and that none is left out.", ["corrections", "corrections.*.*"])
    if body["auctions"]:
        yield Trusted(
            "Which rounds were void or cut short, and which lots were withdrawn.",
            [f"{_ROUND}.voided", f"{_ROUND}.cut_short", "auctions.*.withdrawn"],
        )
    yield Trusted(
        "The day on which each amount fell due, the instalments that make up each sum, and that no refund of a "
        "deposit is left out. Whether an amount was paid is no part of a record.",
        ["fell_due", "fell_due.*.due_on"],
    )
    unproven = [index for index, entry in enumerate(body["fell_due"]) if entry["purpose"] in UNPROVEN_PURPOSES]
    if unproven:
        what = "Each refund of a deposit that had been replenished, and any repayment of customers' proceeds."
        yield Trusted(what, [f"fell_due.{index}.*" for index in unproven])
    if body["cash_before_upgrade"] is not None:
        yield Trusted(
            "That the case is from an earlier release, and the cash from before the upgrade, which never fell due. "
            "What has fallen due since is checked as one sum for each member.",
            ["cash_before_upgrade", "cash_before_upgrade.*", "fell_due.*.purpose"],
        )


def in_member_record(body: Json, *, allows_for_rounding: bool) -> list[Trusted]:
    # A member that dropped out may hold a receipt for a sheet that did not count. Its lot's check says so.
    dropped = [
        [f"auctions.{lot}.rounds.{index}.own"]
        for lot, auction in enumerate(body["auctions"])
        for index, round in enumerate(auction["rounds"])
        if round["left_out"]
    ]
    unchanged = format_1.in_member_record(body, allows_for_rounding=allows_for_rounding)
    trusted = [each for each in unchanged if each.fields not in dropped]
    trusted += _in_both(body)
    trusted.append(
        Trusted(
            "The terms of the member's own trades and private purchases. Compare them with the firm's own books.",
            ["trades", "trades.*.*", "private_purchases", "private_purchases.*.*"],
        )
    )
    if body["auctions"]:
        what = "The levels, added up, of those who could bid in each round."
        trusted.append(Trusted(what, [f"{_ROUND}.levels_bidding"]))
        trusted.append(Trusted("The last unit of each round's minimum bid.", [f"{_ROUND}.minimum_bid"]))
    if body["stage"] == "closed":
        trusted.append(Trusted("What went to the estate, and is no longer a resource.", ["paid_to_estate"]))
    return trusted
