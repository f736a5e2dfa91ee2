"""Every field of both records. As in format 1, one that is missing, unknown or misspelt is refused."""

from defaults.record.format_1.layout import (
    _AWARD,
    _CHARGES,
    _DATE,
    _DEPOSITS,
    _FLAG,
    _HEADING,
    _INTEGER,
    _MOMENT,
    _MONEY,
    _MONTH,
    _PERCENT,
    _POSITION,
    _ROUND,
    _ROUND_RESULT,
    _SETTLEMENT,
    _SHEET_AND_RECEIPT,
    _SIDE,
    _SIZE,
    _TEXT,
    _TOTALS,
    _UNROUNDED_SIZE,
    _WATERFALL,
    HOUSE_RECORD,
    MEMBER_RECORD,
    Layout,
    _list_of,
    _map_of,
    _object,
    _or_null,
    _spelt,
)

OTC_OPTIONS = "otc_options"  # the mechanism of an auction
CONTRACTS_TAKEN_IN = ("held", "hedged", "adjusted")
CONTRACT_STATES = ("open", "in_lots", "sold", "ported", "cancelled", "run_off")


def _one_of(*choices: str) -> Layout:
    return _spelt("|".join(choices), f"one of {', '.join(choices)}")


# What both records hold

RECORD_KIND = _one_of(HOUSE_RECORD, MEMBER_RECORD)
_TEXTS = _list_of(_TEXT)
_QUANTITIES = _list_of(_INTEGER)
_FRACTION = _spelt(r"0|1|[1-9]\d{0,199}/[1-9]\d{0,199}", "a fraction such as 1/3")
_ENDING = _one_of("sold", "taken_out", "run_off")
_LOT = {"mechanism": _one_of(OTC_OPTIONS), "name": _TEXT, "nav": _MONEY, "withdrawn": _FLAG}
_ANY_ROUND = {**_ROUND, "voided": _FLAG, "cut_short": _FLAG}
_STANDING = {
    "stage": _one_of("liquidating", "provisional", "settled", "closed", "withdrawn"),
    "why_provisional": _TEXTS,
}
_CORRECTION = {
    "at": _MOMENT,
    "kind": _one_of("suspension", "date", "resources", "levels", "lot", "link"),
    "text": _TEXT,
    "reason": _TEXT,
}
_AMOUNT_DUE = {
    "purpose": _one_of("award", "trade", "private_sale", "assessment", "refund", "deposit_refund", "repayment"),
    "amount": _MONEY,
    "due_on": _DATE,
}
_TRADE = {"series": _TEXT, "quantity": _INTEGER, "cash": _MONEY}

# The house's record

_HOUSE_ROUND = _object(
    {
        **_ANY_ROUND,
        "minimum_bids": _map_of(_PERCENT),
        "sheets": _list_of(_SHEET_AND_RECEIPT),
        **dict.fromkeys(("amendments", "struck", "left_out", "excused"), _TEXTS),
        **dict.fromkeys(("reason", "decided_by"), _TEXT),
    }
)
_REMAINDER = _object(
    {
        "kind": _ENDING,
        "buyer": _TEXT,
        "buying_member": _or_null(_TEXT),
        "proceeds": _MONEY,
        "offered": _QUANTITIES,
        **dict.fromkeys(("amendments", "credited", "excused"), _TEXTS),
    }
)
_HOUSE_AUCTION = _object(
    {
        **_LOT,
        "side": _SIDE,
        "outlier_tolerance": _UNROUNDED_SIZE,
        "positions": _list_of(_POSITION),
        "seats": _TEXTS,
        "rounds": _list_of(_HOUSE_ROUND),
        "remainder": _or_null(_REMAINDER),
        "carried_in": _list_of(_object({"from_lot": _INTEGER, "quantities": _QUANTITIES})),
    }
)
_TALLY = _object(dict.fromkeys((*CONTRACTS_TAKEN_IN, *CONTRACT_STATES, "segregated"), _INTEGER))
_PORT = _object(
    {
        **dict.fromkeys(("customer_id", "receiver", "accepted_by", "agreed_by"), _TEXT),
        "reported_margin": _SIZE,
        "margin": _SIZE,
        "positions": _list_of(_object({"series": _TEXT, "quantity": _INTEGER})),
    }
)
_HOUSE_TRADE = _object(
    {
        **_TRADE,
        "hedged": _INTEGER,
        "side": _SIDE,
        **dict.fromkeys(("member", "customer_id", "instruction", "agreed_by"), _TEXT),
    }
)
_FLOW = _object(
    {
        "amount": _MONEY,
        "side": _SIDE,
        "memo": _TEXT,
        "trade": _or_null(_INTEGER),
        "customer_id": _TEXT,
        "segregated": _FLAG,
    }
)
_CLOSING = _object({"version": _INTEGER, **dict.fromkeys(("estate", "customers", "borne_by_others"), _SIZE)})
_PAYOUT = _object({"payee": _one_of("owner", "customers", "estate"), "customer_id": _TEXT, "amount": _SIZE})
_AUCTION_RESULT = _object(
    {
        "name": _TEXT,
        "nav": _MONEY,
        "counted_nav": _or_null(_MONEY),
        "won": _map_of(_PERCENT),
        "unsold": _PERCENT,
        "rounds": _list_of(_ROUND_RESULT),
    }
)
_RESULT = _object(
    {
        "levels": _map_of(_PERCENT),
        "auctions": _list_of(_AUCTION_RESULT),
        "ported_margin": _SIZE,
        "segregated_proceeds": _map_of(_SIZE),
        "waterfall": _or_null(_WATERFALL),
        "charges": _map_of(_CHARGES),
        "claim_on_estate": _SIZE,
    }
)
HOUSE_LAYOUT = _object(
    {
        **_HEADING,
        **_STANDING,
        "contracts": _object({"firm": _TALLY, "customer": _TALLY}),
        "customer_margin": _SIZE,
        "ports": _list_of(_PORT),
        "trades": _list_of(_HOUSE_TRADE),
        "margin_month": _MONTH,
        "margins": _map_of(_SIZE),
        "auctions": _list_of(_HOUSE_AUCTION),
        "other_flows": _list_of(_FLOW),
        "fell_due": _list_of(_object({"member": _TEXT, **_AMOUNT_DUE})),
        "cash_before_upgrade": _or_null(_map_of(_MONEY)),
        "corrections": _list_of(_object({**_CORRECTION, "by": _TEXT})),
        "settlement": _or_null(_SETTLEMENT),
        "closing": _or_null(_CLOSING),
        "no_longer_resources": _object({"estate": _SIZE, "customers": _SIZE}),
        "payouts": _list_of(_PAYOUT),
        "result": _RESULT,
    }
)

# A member's record

_MEMBER_ROUND = _object(
    {
        **_ANY_ROUND,
        "minimum_bid": _or_null(_PERCENT),
        "levels_bidding": _PERCENT,
        "own": _or_null(_SHEET_AND_RECEIPT),
        "left_out": _FLAG,
        "excused": _FLAG,
        "sold": _PERCENT,
        "award": _or_null(_AWARD),
        "tie": _or_null(_object(dict.fromkeys(("left", "bid"), _PERCENT))),
    }
)
_MEMBER_AUCTION = _object(
    {
        **_LOT,
        "seated": _FLAG,
        "rounds": _list_of(_MEMBER_ROUND),
        "remainder": _or_null(_object({"kind": _ENDING, "credited": _FLAG, "excused": _FLAG, "carried": _FRACTION})),
    }
)
MEMBER_LAYOUT = _object(
    {
        **_HEADING,
        **_STANDING,
        **_DEPOSITS,
        "member": _TEXT,
        "version": _INTEGER,
        "level": _PERCENT,
        "margin": _SIZE,
        "auctions": _list_of(_MEMBER_AUCTION),
        "trades": _list_of(_object(_TRADE)),
        "private_purchases": _list_of(_object({"lot": _TEXT, "cash": _MONEY})),
        "fell_due": _list_of(_object(_AMOUNT_DUE)),
        "cash_before_upgrade": _or_null(_MONEY),
        "corrections": _list_of(_object(_CORRECTION)),
        "paid_to_estate": _SIZE,
        "charges": _CHARGES,
        "totals": _TOTALS,
    }
)
