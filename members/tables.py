"""The tables of members and margins that users bring."""

from common.tables import BOOLEAN, CODE, DATE, MONEY, NAMES, TEXT, Column, choice
from members.models import Account, Side

ACCOUNT = choice(*Account.values, marketmaker="market_maker", mm="market_maker", customers="customer")
SIDE = choice(*Side.values, customers="customer")

MEMBER_COLUMNS = (
    Column("member", CODE),
    Column("deposit", MONEY),
    Column("name", TEXT, required=False),
    Column("otc", BOOLEAN, required=False),
    Column("third_parties", NAMES, required=False),
    Column("customers", NAMES, required=False),
)
MEMBER_KEY = ("member",)

MARGIN_COLUMNS = (
    Column("member", CODE),
    Column("account", ACCOUNT),
    Column("date", DATE),
    Column("risk_margin", MONEY),
)
MARGIN_KEY = ("member", "account", "date")
