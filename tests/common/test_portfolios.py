from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal

import pytest

from common.errors import Invalid, TooLarge
from common.portfolios import (
    POSITION_COLUMNS,
    Holding,
    holdings_from_records,
    holdings_from_rows,
    net_asset_value,
    parse_osi,
    read_portfolio,
)
from common.safe_xml import parse_xml
from common.tables import read_records, write_csv, write_xlsx
from tests.support import public_data

PUT = Holding("SPX", "put", Decimal(3000), date(2021, 12, 17), "european", "close", 1, -500, Decimal("820.5"))
OTC = {"underlying": "SPX", "type": "put", "strike": "3000", "expiry": "2021-12-17", "quantity": -500, "mark": "820.5"}
LISTED = {"symbol": "SPXW211217P03000000", "quantity": 1}
REPORT = """<PosRpt BizDt="2020-03-20" SetPx="12.5" Ccy="USD"><Pty ID="00123" R="4"/><Pty ID="F" R="38"/>
<Instrmt Sym="SPXW" CFI="OPEICS" MatDt="2020-06-30" StrkPx="2050" Mult="100"/>
<Qty Typ="SOD" Long="99"/><Qty Typ="FIN" Long="5" Short="12"/></PosRpt>"""


def fixml(*reports, batch=""):
    return f'<FIXML xmlns="http://www.fixprotocol.org/FIXML-5-0-SP2"><Batch {batch}>{"".join(reports)}</Batch></FIXML>'


def read(text):
    return read_portfolio(text.encode(), name="positions")


def test_an_otc_option_is_european_settles_on_the_close_and_has_multiplier_one():
    assert read("Underlying,Type,Strike,Expiry,Quantity,Mark\nspx,P,3000,12/17/2021,(500),820.5") == [PUT]
    assert holdings_from_records([OTC], name="positions") == [PUT]


def test_a_holding_describes_itself_in_words():
    assert replace(PUT, strike=Decimal("3000.00")).description == "SPX 3,000 put, 17 Dec 2021, European, close"


@pytest.mark.parametrize(
    ("symbol", "terms"),
    [
        ("SPX211217P03000000", ("SPX", "european", "open", "SPX   211217P03000000")),
        (" spxw  211217p03000000", ("SPX", "european", "close", "SPXW  211217P03000000")),
        ("NDX211217P03000000", ("NDX", "european", "open", "NDX   211217P03000000")),
        ("OEX211217P03000000", ("OEX", "american", "close", "OEX   211217P03000000")),
        ("AOL1211217P03000000", ("AOL1", "american", "close", "AOL1  211217P03000000")),
    ],
)
def test_the_root_of_a_symbol_gives_its_underlying_style_and_settlement(symbol, terms):
    option = parse_osi(symbol)
    assert (option.underlying, option.style, option.settlement, option.symbol) == terms
    assert (option.strike, option.expiry, option.multiplier) == (3000, date(2021, 12, 17), 100)


def test_a_row_may_have_both_a_symbol_and_terms_that_agree():
    assert holdings_from_records([OTC | LISTED], name="positions")[0].multiplier == 100


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (OTC | {"strike": 0}, "strike"),
        (OTC | {"mark": "-1"}, "mark"),
        (OTC | {"expiry": None}, "expiry"),
        (OTC | {"multiplier": 0}, "multiplier"),
        (LISTED | {"type": "call"}, "type"),
        (LISTED | {"settlement": "open"}, "settlement"),
        (LISTED | {"multiplier": 1}, "multiplier"),
        *[(LISTED | {"symbol": s}, "symbol") for s in ("SPX", "SPX211317P03000000", "SPX211217P00000000")],
    ],
)
def test_an_impossible_position_is_refused_by_its_column(record, field):
    with pytest.raises(Invalid) as caught:
        holdings_from_rows(read_records([OTC, record], POSITION_COLUMNS, name="positions"))
    assert [(problem.line, problem.field) for problem in caught.value.problems] == [(2, field)]


def test_an_export_of_holdings_reads_back_in_order():
    holdings = [PUT, *read(fixml(REPORT, REPORT.replace('Mult="100"', 'Mult="150"'))), replace(PUT, mark=None)]
    table = [list(asdict(PUT)), *(list(asdict(holding).values()) for holding in holdings)]
    assert read_portfolio(write_csv(table), name="x") == read_portfolio(write_xlsx({"a": table}), name="x") == holdings


def test_the_net_asset_value_is_rounded_once_and_halves_away_from_zero():
    tiny = replace(PUT, quantity=-1, mark=Decimal("0.0025"))
    assert net_asset_value([tiny, tiny]) == -1
    assert net_asset_value([PUT, replace(PUT, quantity=2, multiplier=100)]) == -300 * 82_050


def test_the_net_asset_value_names_the_positions_without_a_mark():
    with pytest.raises(Invalid, match=r"Position 2 \(SPX 3,000 put"):
        net_asset_value([PUT, replace(PUT, mark=None)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_reported_position_is_the_final_long_less_the_final_short(encoding):
    text = '\n<?xml version="1.0" encoding="UTF-8"?>' + fixml(REPORT, REPORT.replace('Short="12"', 'Short="5"'))
    expected = replace(parse_osi("SPXW200630P02050000"), quantity=-7, mark=Decimal("12.5"))
    assert read_portfolio(text.encode(encoding), name="x") == [expected]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('ID="00123"', 'ID="00456"', "several members"),
        ('ID="F"', 'ID="C"', "both customer and firm"),
        ("2020-03-20", "2020-03-19", "several business days"),
        ("OPEICS", "FFICSX", "PosRpt 2: .* not an option"),
        ('Typ="FIN"', 'Typ="ITD"', "end-of-day"),
        ("USD", "EUR", "US dollars"),
        ('Mult="100"', 'PutCall="1"', "disagrees"),
        ('StrkPx="2050"', 'StrkPx="0"', "PosRpt 2, StrkPx"),
    ],
)
def test_a_report_must_be_one_portfolio_of_options(old, new, cause):
    with pytest.raises(Invalid, match=cause):
        read(fixml(REPORT, REPORT.replace(old, new)))


def test_a_batch_that_lacks_some_of_its_reports_is_refused():
    with pytest.raises(Invalid, match="TotMsg"):
        read(fixml(REPORT, batch='TotMsg="2"'))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        (b"<a>" * 101 + b"</a>" * 101, "nested"),
        (b"\n<a>\n<b></a>", "line 3: .*mismatched tag"),
        (b'<?xml version="1.0" encoding="nonsense"?><a/>', "encoding"),
        (b"", "well-formed"),
    ],
)
def test_unsafe_or_broken_xml_is_refused(data, cause):
    with pytest.raises(Invalid, match=cause):
        parse_xml(data, name="x")


def test_xml_has_a_size_limit_and_loses_its_namespaces():
    data = b'<f:a xmlns:f="urn:x"><f:b>1</f:b></f:a>'
    assert parse_xml(data, name="x").findtext("b") == "1"
    with pytest.raises(TooLarge):
        parse_xml(data, name="x", max_bytes=10)


def test_published_symbols_give_their_published_terms():
    rows = public_data("positions", "osi_symbols.csv").read_text().splitlines()[1:]
    # A row is refused unless its symbol and its terms agree.
    holdings = read("symbol,expiry,type,strike,quantity\n" + "".join(f"{row},1\n" for row in rows))
    assert len(holdings) == len(rows) > 100


def test_the_specifications_example_is_read_and_its_zero_prices_are_no_marks():
    holdings = read_portfolio(public_data("positions", "fixml_occ_position_batch.xml").read_bytes(), name="x")
    assert holdings == [replace(parse_osi("AOL031122C00047500"), quantity=10)] * 3
