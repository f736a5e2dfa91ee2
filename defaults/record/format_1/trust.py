"""What each record cannot prove. A house that signs again could change any of it. Every other field follows from it."""

from collections.abc import Iterator

from common.signing import Json
from defaults.record.format_1.member_charges import ROUNDING_CENTS
from defaults.record.format_1.rules.numbers import money_words
from defaults.record.verdict import Trusted

_ROUND = "auctions.*.rounds.*"


def in_house_record(body: Json) -> list[Trusted]:
    trusted = [
        _heading(),
        Trusted(
            "Who the participants were, their margins, and the month that those are from.",
            ["margins", "margins.*", "margin_month"],
        ),
        Trusted(
            "The other flows and their sides, and that none is left out.",
            ["other_flows", "other_flows.*.*"],
        ),
        Trusted(
            "That every lot and round of this default is here, and no other. Compare them with those that bidders saw.",
            ["auctions", "auctions.*.rounds"],
        ),
    ]
    if body["auctions"]:
        trusted.extend(_house_lots())
    for index, auction in enumerate(body["auctions"]):
        trusted.extend(_events_in_lot(auction, f"auctions.{index}"))
    if body["settlement"]:
        trusted.extend(_settlement(body))
    else:
        trusted.append(Trusted("That the default is not settled.", ["settlement"]))
    return trusted


def _heading() -> Trusted:
    return Trusted(
        "Whose default this is, its date, whether it is a drill, when the record was made, the house's other keys "
        "and the head of its audit trail.",
        ["default.*", "made_at", "public_keys", "public_keys.*", "audit_head"],
    )


def _house_lots() -> Iterator[Trusted]:
    yield Trusted(
        "Each lot's name, side, NAV, outlier tolerance and positions.",
        [
            "auctions.*.name",
            "auctions.*.side",
            "auctions.*.nav",
            "auctions.*.outlier_tolerance",
            "auctions.*.positions",
            "auctions.*.positions.*",
            "auctions.*.positions.*.*",
        ],
    )
    yield Trusted(
        "Which of the permitted outcomes the house chose in each round, who chose it, and why.",
        [f"{_ROUND}.outcome", f"{_ROUND}.reason", f"{_ROUND}.decided_by"],
    )
    yield Trusted(
        "That no amendment of a lot or suspension of a bidder is left out, and that third parties were registered.",
        [f"{_ROUND}.amendments", f"{_ROUND}.struck"],
    )
    yield Trusted(
        "That the receipts and the lists of digests are those signed at the time, and that each sheet is its member's "
        "last. Members can compare the ones that they hold.",
        [
            f"{_ROUND}.sheets.*.receipt.body.received_at",
            f"{_ROUND}.manifest.body.deadline",
            f"{_ROUND}.manifest.body.round",
        ],
    )


def _events_in_lot(auction: Json, path: str) -> Iterator[Trusted]:
    for index, round in enumerate(auction["rounds"]):
        place = f"{auction['name']}, round {index + 1}"
        round_path = f"{path}.rounds.{index}"
        if round["amendments"]:
            yield Trusted(
                f"{place}: that the lot was amended, and what it then offered.",
                [f"{round_path}.amendments", f"{round_path}.amendments.*", f"{round_path}.offered.*"],
            )
        if round["struck"]:
            yield Trusted(
                f"{place}: the suspension of {', '.join(round['struck'])} before the decision.",
                [f"{round_path}.struck"],
            )
    if auction["private_sale"]:
        yield Trusted(
            f"{auction['name']}: the private sale's buyer and proceeds, and that any member which earned a credit for "
            "it and has none was suspended.",
            [f"{path}.private_sale.buyer", f"{path}.private_sale.proceeds", f"{path}.private_sale.credited"],
        )


def _settlement(body: Json) -> Iterator[Trusted]:
    yield Trusted(
        "The settlement's version, who made it, the defaulter's resources and the house's contribution.",
        ["settlement.version", "settlement.by", "settlement.resources.*"],
    )
    yield Trusted(
        "That every survivor is listed, with its deposit, what is left of that, and its assessment cap.",
        ["settlement.survivors", "settlement.survivors.*.*"],
    )
    uncharged = sorted(body["margins"].keys() - body["settlement"]["survivors"].keys())
    if uncharged:
        yield Trusted(
            f"The suspension of {', '.join(uncharged)}, which took part and bore none of the loss.",
            ["settlement.survivors"],
        )


def in_member_record(body: Json, *, allows_for_rounding: bool) -> list[Trusted]:
    trusted = [
        _heading(),
        Trusted(
            "The member's code, margin, deposit, what is left of that, and its assessment cap. "
            "Compare them with the firm's own books.",
            ["member", "margin", "deposit", "deposit_left", "assessable_left"],
        ),
        Trusted(
            "The settlement's version and its totals, which are checked only against each other and this member's "
            "figures. The house's record works them out.",
            ["version", "totals.*", "totals.waterfall.*"],
        ),
    ]
    if body["auctions"]:
        trusted.extend(_member_lots(body["auctions"]))
    else:
        trusted.append(Trusted("That the member was not a participant in any auction.", ["auctions"]))
    trusted.append(
        Trusted(
            "The last unit of each split (a cent, a contract or 0.0001%), which depends on other members' figures.",
            [
                "level",
                "auctions.*.minimum_bid",
                f"{_ROUND}.award.percent",
                f"{_ROUND}.award.cash",
                f"{_ROUND}.award.quantities.*",
                "charges.priority",
                "charges.proportionate",
                "charges.assessment",
            ],
        )
    )
    if allows_for_rounding:
        trusted.append(
            Trusted(
                f"The rate of the proportionate charge, to within {money_words(ROUNDING_CENTS)} of all that was "
                "shared, because little or none of the deposit is left.",
                ["charges.proportionate"],
            )
        )
    return trusted


def _member_lots(auctions: list[Json]) -> Iterator[Trusted]:
    yield Trusted(
        "That every lot and round of this default is here, and no other, with each lot's name and NAV. "
        "A missing round, or missing lots whose NAVs add up to nothing, would not show. "
        "Compare them with those that the firm saw.",
        ["auctions", "auctions.*.name", "auctions.*.nav", "auctions.*.rounds"],
    )
    yield Trusted(
        "Each round's outcome, price and part sold, what was left and bid at the price, and the positions offered.",
        [f"{_ROUND}.outcome", f"{_ROUND}.price", f"{_ROUND}.sold", f"{_ROUND}.tie.*", f"{_ROUND}.offered.*"],
    )
    yield Trusted(
        "That the receipts and the lists of digests are those signed at the time, and that each sheet shown is the "
        "member's last. Compare them with the ones that the firm holds.",
        [
            f"{_ROUND}.own.receipt.body.received_at",
            f"{_ROUND}.manifest.body.deadline",
            f"{_ROUND}.manifest.body.round",
            f"{_ROUND}.manifest.body.digests",
            f"{_ROUND}.manifest.body.digests.*",
        ],
    )
    for auction_index, auction in enumerate(auctions):
        for index, round in enumerate(auction["rounds"]):
            if not round["own"]:
                yield Trusted(
                    f"{auction['name']}, round {index + 1}: that the member sent no sheet. "
                    "A receipt for that round would show otherwise.",
                    [f"auctions.{auction_index}.rounds.{index}.own"],
                )
