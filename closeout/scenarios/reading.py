"""A scenario file, read whole before any of it is played."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from auctions.sheets import Line
from auctions.tables import SHEET_COLUMNS, lines_from
from closeout.commands.terminal import read_file
from closeout.scenarios.events import read_events
from closeout.scenarios.nodes import Node, at
from common.errors import Invalid
from common.exact_json import read_json
from common.portfolios import Holding, holdings_from_records, read_portfolio
from common.tables import CODE, DATE, DECIMAL, INTEGER, MAPPING, MONEY, NAMES, PERCENT, TEXT, Column, Row
from contracts.tables import BOOK_COLUMNS, SERIES_COLUMNS
from members.tables import MARGIN_COLUMNS, MARGIN_KEY, MEMBER_COLUMNS, MEMBER_KEY, SIDE

FORMAT = 1
BID_COLUMNS = (Column("member", CODE), *SHEET_COLUMNS)
FLOW_COLUMNS = (
    Column("amount", MONEY),
    Column("memo", TEXT, required=False, default="Other flow"),
    Column("side", SIDE, required=False, default="firm"),
)
CUSTOMER_COLUMNS = (
    Column("customer_id", TEXT),
    Column("margin", MONEY),
    Column("port_to", CODE, required=False),
)
TRADE_COLUMNS = (
    Column("member", CODE),
    Column("series", TEXT),
    Column("quantity", INTEGER),
    Column("cash", MONEY),
    Column("side", SIDE, required=False, default="firm"),
    Column("customer_id", TEXT, required=False),
)
DECISIONS = ("recommended", "full", "none")

_SCENARIO_KEYS = ("format", "name", "note", "policy", "members", "margins", "default", "series", "positions", "events")
_POLICY_KEYS = ("house_contribution", "assessment_cap")
_DEFAULT_KEYS = (
    "member",
    "date",
    "margin",
    "customer_margin",
    "other_assets",
    "other_flows",
    "rates",
    "auctions",
    "customers",
    "trades",
)
_AUCTION_KEYS = ("name", "rounds", "nav", "positions", "side", "outlier_tolerance")
_ROUND_KEYS = ("bids", "short", "accept")


@dataclass(frozen=True)
class RoundScript:
    place: str
    sheets: dict[str, list[Line]]
    short: set[str]
    accept: str | int  # one of DECISIONS, or the price of a partial award


@dataclass(frozen=True)
class AuctionScript:
    place: str
    name: str
    side: str
    nav_cents: int | None
    tolerance_cents: int | None
    holdings: list[Holding] | None  # None draws them from the book
    rounds: list[RoundScript]


@dataclass(frozen=True)
class DefaultScript:
    member: str
    date: date
    resources: dict[str, int]
    flows: list[Row]
    auctions: list[AuctionScript]
    rates: dict[str, Decimal] = field(default_factory=dict)
    customers: list[Row] = field(default_factory=list)
    trades: list[Row] = field(default_factory=list)


@dataclass(frozen=True)
class Scenario:
    name: str
    note: str
    policy: dict[str, int]
    members: list[Row]
    margins: list[Row]
    default: DefaultScript | None
    series: list[Row] = field(default_factory=list)
    positions: list[Row] = field(default_factory=list)
    events: list[Row] = field(default_factory=list)

    @property
    def has_book(self) -> bool:
        return bool(self.series or self.positions or self.events)


def read_scenario(path: Path) -> Scenario:
    data = read_json(read_file(path), str(path))
    with at(path):
        root = Node.of(data, path="", folder=path.parent, keys=_SCENARIO_KEYS)
        version = root.get("format", INTEGER)
        if version != FORMAT:
            raise Invalid(f"This is format {version}, and this version of Closeout reads format {FORMAT}.")
        return Scenario(
            name=root.prose("name") or path.stem,
            note=root.prose("note"),
            policy=_policy(root.child("policy", _POLICY_KEYS)),
            members=root.table("members", MEMBER_COLUMNS, unique=MEMBER_KEY),
            margins=root.table("margins", MARGIN_COLUMNS, required=False, unique=MARGIN_KEY),
            default=_default(root.child("default", _DEFAULT_KEYS)) if root.has("default") else None,
            series=root.table("series", SERIES_COLUMNS, required=False, unique=("series",)),
            positions=root.table("positions", BOOK_COLUMNS, required=False),
            events=read_events(root),
        )


def _policy(node: Node) -> dict[str, int]:
    values = {
        "house_contribution_cents": node.get("house_contribution", MONEY, default=None),
        "assessment_cap_ppm": node.get("assessment_cap", PERCENT, default=None),
    }
    return {name: value for name, value in values.items() if value is not None}


def _default(node: Node) -> DefaultScript:
    currencies = node.get("rates", MAPPING, default={})
    rates = node.child("rates", keys=currencies)
    return DefaultScript(
        member=node.get("member", CODE),
        date=node.get("date", DATE),
        resources={
            "margin_cents": node.get("margin", MONEY),
            "customer_margin_cents": node.get("customer_margin", MONEY, default=0),
            "other_assets_cents": node.get("other_assets", MONEY, default=0),
        },
        flows=node.table("other_flows", FLOW_COLUMNS, required=False),
        auctions=[_auction(child) for child in node.children("auctions", _AUCTION_KEYS, required=False)],
        rates={currency.strip().upper(): rates.get(currency, DECIMAL) for currency in rates.values},
        customers=node.table("customers", CUSTOMER_COLUMNS, required=False, unique=("customer_id",)),
        trades=node.table("trades", TRADE_COLUMNS, required=False),
    )


def _auction(node: Node) -> AuctionScript:
    return AuctionScript(
        place=node.path,
        name=node.get("name", TEXT),
        side=node.get("side", SIDE, default="firm"),
        nav_cents=node.get("nav", MONEY, default=None),
        tolerance_cents=node.get("outlier_tolerance", MONEY, default=None),
        holdings=_holdings(node) if node.has("positions") else [],
        rounds=[_round(child) for child in node.children("rounds", _ROUND_KEYS)],
    )


def _holdings(node: Node) -> list[Holding] | None:
    source = node.raw("positions")
    if not isinstance(source, str):
        return holdings_from_records(source, name=node.place("positions"))
    if source.strip().lower() == "book":
        if not node.has("nav"):  # the book has no marks
            raise Invalid(f"{node.place('nav')} is missing.")
        return None
    with at(node.place("positions")):
        return read_portfolio(node.file(source), name=source)


def _round(node: Node) -> RoundScript:
    rows_by_member = defaultdict(list)
    for row in node.table("bids", BID_COLUMNS):
        rows_by_member[row["member"]].append(row)
    short = {code.upper() for code in node.get("short", NAMES, default=[])}
    return RoundScript(
        place=node.path,
        sheets={member: lines_from(rows) for member, rows in rows_by_member.items()},
        short=short,
        accept=_accept(node),
    )


def _accept(node: Node) -> str | int:
    if not node.has("accept"):
        return "recommended"
    word = str(node.raw("accept")).strip().lower()
    if word in DECISIONS:
        return word
    if word.isalpha():
        raise Invalid(f"{node.place('accept')} must be {', '.join(DECISIONS)}, or a price.")
    return node.get("accept", MONEY)
