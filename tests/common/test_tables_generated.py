"""Properties that hold for any input."""

from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from common import tables
from common.errors import Invalid, Refusal
from common.portfolios import holdings_from_records, read_portfolio
from common.tables import Column, read_records, read_table, read_value, write_csv, write_xlsx

quick = settings(derandomize=True, deadline=None, database=None, max_examples=150)

KINDS = [kind for kind in vars(tables).values() if isinstance(kind, tables.Kind)]
PIECES = [*"0129.,-+()$%€eE '\"/:;|TZ[]{}\t\r\n\x00−=", "000", "2020", "Mar", "12:00", "2020-03-20", "Total", "\ud800"]
awkward = st.lists(st.sampled_from(PIECES), max_size=10).map("".join)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.decimals() | awkward,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(awkward, inner, max_size=2),
    max_leaves=4,
)


def outcome(read, *arguments, **options):
    """Anything but a result or a refusal that can be shown fails the test."""
    try:
        read(*arguments, **options)
    except Refusal as refusal:
        return "refused" if str(refusal).encode() else ""
    return "read"


@quick
@given(awkward, json_values)
def test_any_value_is_read_or_refused(text, value):
    for kind in KINDS:
        assert outcome(read_value, text, kind)
        assert outcome(read_records, [{"a": value}, value], [Column("a", kind)], name="x")
    assert outcome(holdings_from_records, [{"symbol": text, "quantity": 1, "mark": value}], name="x")


@quick
@given(st.sampled_from(KINDS), st.sampled_from(",;\t"), st.lists(st.lists(awkward, max_size=3), max_size=4))
def test_any_text_is_read_or_refused(kind, delimiter, rows):
    columns = [Column("a", tables.MONEY, required=False), Column("b", kind, required=False)]
    for header in ([], [["a", "b"]]):
        data = "\n".join(map(delimiter.join, header + rows)).encode(errors="replace")
        assert outcome(read_table, data, columns, name="x", header_optional=True)


POSITIONS = [["symbol", "quantity"], ["SPX200515C01975000", 5]]
FILES = [
    write_csv(POSITIONS),
    write_xlsx({"a": POSITIONS}),
    b'<?xml version="1.0" encoding="utf-8"?><FIXML><PosRpt><Instrmt Sym="A" CFI="OCASPS" MatDt="2003-11-22" '
    b'StrkPx="47.5"/><Qty Typ="FIN" Long="2"/></PosRpt></FIXML>',
]


@quick
@given(st.sampled_from([0, 1, 2]), st.integers(0, 10_000), st.binary(max_size=4))
def test_any_damaged_file_is_read_or_refused(which, place, damage):
    data = FILES[which]
    place %= len(data)
    assert outcome(read_portfolio, data[:place] + damage + data[place + len(damage) :], name="x")
    assert outcome(read_portfolio, data[:place], name="x")


@quick
@given(
    st.lists(st.integers(-(10**8), 10**8) | st.integers(-999, 999).map(lambda n: n * 100_000), min_size=1, max_size=3),
    st.sampled_from([".,", ",.", ", ", ".'", ".", ","]),
    st.sampled_from(",;\t"),
)
def test_an_amount_is_read_rightly_or_refused_but_never_misread(amounts, marks, delimiter):
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{Decimal(cents).scaleb(-2):,f}".removesuffix(".00").translate(spelling) for cents in amounts]
    # Only a comma-separated file is presumed to have a decimal point, so there another column says otherwise.
    share = "1,5" if (marks[0], delimiter) == (",", ",") else "1"
    text = f"percent{delimiter}price\n" + "".join(f'"{share}"{delimiter}"{cell}"\n' for cell in cells)
    with suppress(Invalid):
        rows = read_table(text.encode(), [Column("percent", tables.PERCENT), Column("price", tables.MONEY)], name="x")
        assert [row["price"] for row in rows] == amounts


EXPORT = {
    "cents": (tables.MONEY, st.integers(-(10**17) + 1, 10**17 - 1) | st.integers(0, 9).map(lambda n: n * 100)),
    "count": (tables.INTEGER, st.integers(-(10**16), 10**16) | st.integers(0, 999)),
    "text": (tables.TEXT, st.text("=+-@'\",; 05aé_x#", min_size=1).map(str.strip).filter(bool) | st.just("250")),
    "mark": (tables.DECIMAL, st.decimals(-(10**6), 10**6, places=3) | st.decimals(0, 10**6, places=15)),
    "day": (tables.DATE, st.dates(date(1950, 1, 1), date(2199, 1, 1))),
    "at": (tables.MOMENT, st.just(datetime(2020, 3, 20, 0, 0, tzinfo=timezone(timedelta(hours=-5))))),
    "flag": (tables.BOOLEAN, st.booleans()),
}


@settings(quick, max_examples=60)
@given(st.lists(st.fixed_dictionaries({name: values for name, (_, values) in EXPORT.items()}), max_size=4))
def test_an_export_reads_back_the_same(rows):
    columns = [Column(name, kind, required=False) for name, (kind, _) in EXPORT.items()]
    table = [list(EXPORT)] + [[Decimal(r[n]).scaleb(-2) if n == "cents" else r[n] for n in EXPORT] for r in rows]
    assert read_table(write_csv(table), columns, name="x") == rows
    assert read_table(write_xlsx({"Export": table}), columns, name="x") == rows
