"""Values, and text files as people save them."""

import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from common.errors import Invalid, Problem, TooLarge
from common.tables import (
    BOOLEAN,
    CODE,
    DATE,
    DECIMAL,
    INTEGER,
    MAPPING,
    MAX_BYTES,
    MOMENT,
    MONEY,
    NAMES,
    PERCENT,
    TEXT,
    Column,
    choice,
    read_records,
    read_table,
    read_value,
)

BIDS = (
    Column("member", CODE),
    Column("percent", PERCENT),
    Column("price", MONEY),
    Column("third_party", TEXT, required=False, default=""),
)
CLEAN = "member,percent,price,third_party\nA,12.5,-1250000.50,Société\nB,100,7,\n"
ROWS = [
    {"member": "A", "percent": 125_000, "price": -125_000_050, "third_party": "Société"},
    {"member": "B", "percent": 1_000_000, "price": 700, "third_party": ""},
]


def read(data, columns=BIDS, **options):
    return read_table(data.encode() if isinstance(data, str) else data, columns, name="bids.csv", **options)


def refusal(data, columns=BIDS, **options):
    with pytest.raises(Invalid) as caught:
        read(data, columns, **options)
    return caught.value


def places(error):
    return [(problem.line, problem.field) for problem in error.problems]


def column_of(kind, *cells, delimiter=";", **options):
    text = f"id{delimiter}value\n" + "".join(f'x{delimiter}"{cell}"\n' for cell in cells)
    return [row["value"] for row in read(text, [Column("id", TEXT), Column("value", kind)], **options)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_encoding_line_ends_and_delimiter_change_nothing(encoding, line_end, delimiter):
    assert read(CLEAN.replace("\n", line_end).replace(",", delimiter).encode(encoding)) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + CLEAN.replace(",", ";"),
        'Bids; round 1\n"Lot" of $500 million\nMember,A\n\n' + CLEAN + ",,,\n\n\x1a",
        " MEMBER ,Percent (%),Price (USD),Third-Party\n a ,12.5%,-1250000.5,Société\xa0\nb,100,7\n",
        'note,price,third party,member,percent\n"two\nlines", "($1,250,000.50)" ,Société,A,12.5\n,7,,B,100\n',
        "member;percent;price;third_party\nA;12,5;-1.250.000,50;Société\nB;100;7;\n",
        CLEAN.replace("A,", '="A",'),
        CLEAN + "Total,112.5,,\n",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(text):
    assert read(text) == ROWS


def test_lines_are_numbered_as_an_editor_shows_them():
    rows = read('sep=,\nTitle\n\nmember,percent,price,note\nA,1,2,"x\ny"\n\nB,1,2,\n')
    assert [row.line for row in rows] == [5, 8]


def test_a_header_with_no_rows_is_an_empty_table():
    assert read("member,percent,price\n") == []


@pytest.mark.parametrize(
    "text",
    [
        "-1,250,000.00",
        "-1.250.000,00",
        "(1,250,000)",
        "-$1,250,000",
        "$(1,250,000)",
        "$-1250000",
        "−1 250 000",
        "-1\xa0250\xa0000",
        "-1\u202f250\u202f000,0",
        "-1’250’000",
        "1,250,000-",
        "USD -1250000",
        "-1.250000E+06",
    ],
)
def test_every_usual_spelling_of_an_amount_is_read(text):
    assert column_of(MONEY, text) == [-125_000_000]


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        (MONEY, "-5.05E+11", "lost digits"),
        (MONEY, "€1250", "marked €"),
        (MONEY, "1250 EUR", "marked EUR"),
        (MONEY, "C$1250", "US dollars"),
        (MONEY, "12%", "percentage"),
        (MONEY, "0.005", "2 decimals"),
        (MONEY, "100.00000000000000000001", "2 decimals"),
        (MONEY, "9" * 16, "too large"),
        *[(MONEY, text, "not a number") for text in ("153m", "(-5)", "--5", "(5", "-", "1,25,000", "1 25", "NaN", "٣")],
        (PERCENT, "$5", "dollar"),
        (PERCENT, "33.33333", "4 decimals"),
        (INTEGER, "1.5", "whole number"),
        (DECIMAL, "1" + "0" * 15, "too large"),
        (TEXT, "a\x1bb", "control"),
        (TEXT, "a" * 501, "longer"),
        (CODE, "#N/A", "error value"),
        (BOOLEAN, "maybe", "true or false"),
        (DATE, "2020-02-30", "no such date"),
        (DATE, "2020-03-20 15:00", "time of day"),
        (DATE, "20-03-21", "ambiguous"),
        (DATE, "3/20/99", "century"),
        (DATE, "43910", "not a date"),
        (MOMENT, "2020-03-20T15:00", "offset"),
    ],
)
def test_a_doubtful_value_is_refused_with_its_cause(kind, text, cause):
    with pytest.raises(Invalid, match=cause):
        column_of(kind, text)


def test_binary_noise_printed_by_a_program_is_no_error():
    assert column_of(MONEY, "0.30000000000000004", "1250000.4999999998") == [30, 125_000_050]


@pytest.mark.parametrize("delimiter", ";\t")
@pytest.mark.parametrize("text", ["1,250", "1.250", "1,255"])
def test_three_digits_after_a_lone_separator_are_ambiguous_beside_semicolons_and_tabs(text, delimiter):
    with pytest.raises(Invalid, match=r"ambiguous.*no thousands separator"):
        column_of(MONEY, text, "7", delimiter=delimiter)


def test_the_user_may_state_the_decimal_mark():
    assert column_of(MONEY, "1,250", decimal_mark=".") == [125_000]
    assert column_of(MONEY, "1,250", decimal_mark=",") == [125]


def test_one_clear_cell_settles_its_column():
    assert column_of(MONEY, "1.250", "2.000.000") == [125_000, 200_000_000]
    assert column_of(DECIMAL, "1.250", "0.5") == [Decimal("1.25"), Decimal("0.5")]


def test_in_a_comma_separated_file_the_point_is_the_mark_unless_the_file_shows_otherwise():
    assert column_of(MONEY, "1,250", delimiter=",") == [125_000]
    assert column_of(MONEY, "1.250", "2,50", delimiter=",") == [125_000, 250]
    assert read('member,percent,price\nA,"12,5",1.250')[0]["price"] == 125_000


def test_a_dropped_comma_does_not_turn_the_others_into_decimal_marks():
    assert places(refusal('member,percent,price\nA,1,"1250,000"\nB,1,"300,000"')) == [(2, "price")]


def test_another_column_may_make_thousands_of_money_but_never_three_decimals():
    assert read("member;percent;price\nA;12,5;1.250")[0]["price"] == 125_000
    assert "ambiguous" in str(refusal("member;percent;price\nA;12,5;1,250"))
    assert "ambiguous" in str(refusal("member;percent;price\nA;12.5;1.250"))


def test_a_column_has_one_convention():
    assert places(refusal("member;percent;price\nA;1;1.5\nB;1;2,5\nC;1;3.5")) == [(3, "price")]
    with pytest.raises(Invalid, match="comes first"):
        column_of(DATE, "3/20/2020", "21/3/2020")


@pytest.mark.parametrize(
    "text",
    [
        "member,percent,price\nA,50,1,250,000",
        "member,percent,price,third_party\nA,50,-1,250",
        "member,percent,price,note\nA,50,-153,000",
        "member,percent,price,note\nA,50,1,250,",
        "member,percent,price,,\nA,50,1,250,",
        "member;percent;price\nA;50;1;5",
    ],
)
def test_a_number_split_by_the_delimiter_is_refused(text):
    assert [problem.line for problem in refusal(text).problems] == [2]


def test_neighbouring_numbers_are_not_mistaken_for_a_split_one():
    assert read("member,percent,price\nA,50,250,\nB,50,100,")[0]["price"] == 25_000
    assert read("member,percent,price,desk\nA,50,1,250")[0]["price"] == 100


@pytest.mark.parametrize(
    "text",
    [
        *("2020-03-20", "3/20/2020", "20.03.2020", "20-Mar-2020", "Mar 20, 2020", "20200320", "20/3/20", "20-Mar-20"),
        *("2020/3/20", "Friday, 20 March 2020", "2020-03-20T00:00:00Z", "3/20/2020 12:00:00 AM"),
    ],
)
def test_every_usual_spelling_of_a_date_is_read(text):
    assert column_of(DATE, text) == [date(2020, 3, 20)]


def test_day_and_month_are_settled_by_the_column_or_the_user_and_never_guessed():
    assert column_of(DATE, "03/04/2020", "03/20/2020")[0] == date(2020, 3, 4)
    assert column_of(DATE, "03/04/2020", date_order="dmy") == column_of(DATE, "03.04.2020") == [date(2020, 4, 3)]
    with pytest.raises(Invalid, match=r"ambiguous.*2020-03-20"):
        column_of(DATE, "03/04/2020", "03/03/2020")


def test_a_date_as_a_moment_is_noon_in_chicago():
    assert column_of(MOMENT, "2020-01-15", "2020-07-15", "2020-07-15T09:30:00-04:00") == [
        datetime(2020, 1, 15, 18, tzinfo=UTC),
        datetime(2020, 7, 15, 17, tzinfo=UTC),
        datetime(2020, 7, 15, 13, 30, tzinfo=UTC),
    ]


def test_keywords_match_in_any_case_and_spacing():
    kind = choice("market_maker", "put", p="put")
    assert column_of(kind, "Market-Maker", " market maker", "P") == ["market_maker", "market_maker", "put"]


def test_names_and_mappings_fit_in_a_cell():
    assert read_value("Tern Fund, LP; Auk | O’Neil", NAMES) == ["Tern Fund, LP", "Auk", "O'Neil"]
    assert read_value('["a;b"]', NAMES) == ["a;b"]
    assert read_value('{"Acme": 0.1}', MAPPING) == {"Acme": Decimal("0.1")}


def test_rows_do_not_share_a_list():
    first, second = column_of(NAMES, "a", "a")
    assert first == second and first is not second


@pytest.mark.parametrize("heading", ["Price (millions)", "Price ($m)", "Price (EUR)", "Price in thousands", "price_mm"])
def test_a_heading_that_scales_is_refused_by_name(heading):
    assert heading in str(refusal(f"member,percent,{heading}\nA,1,2"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "empty"),
        ("member,percent\nA,1", "price: This column is missing"),
        ("member,percent,price,PRICE ($)\nA,1,2,3", "both headed"),
        ("Amounts in millions\n" + CLEAN, "scales"),
        ("C,5,100,\n" + CLEAN, "above the header"),
        (CLEAN + 'C,1,"1,25', "cut off"),
        ('member,percent,price,note\nA,1,2,"oops\nB,1,2,"fine"\n', "not closed"),
        (CLEAN + "Total,100,5,\n", "not the sum"),
        (CLEAN + "ALL,112.5,-1249993.50,Total\n", "total of the rows above"),
        (CLEAN + "B Total,100,7,\nC,1,1,\n", "subtotal"),
        (CLEAN.encode() + b"C,1,1,\xe9", "mixes encodings"),
        (CLEAN.replace("Société", "Сбербанк").encode("cp1251"), "not read"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r".xls"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "not a workbook"),
        ("<html><table>", "web page"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(data, cause):
    assert cause in str(refusal(data))


def test_bad_cells_repeats_and_the_callers_problems_are_reported_together():
    def check(row):
        return [Problem("Too much.", "percent")] if row["percent"] > 1_000_000 else []

    error = refusal("member,percent,price\nA,x,\nB,101,1\na,1,1\n", unique=("member",), check=check)
    assert places(error) == [(2, "percent"), (2, "price"), (3, "percent"), (4, "member")]
    assert "Lines 2 and 4" in error.problems[-1].message


def test_a_long_list_of_problems_is_cut_and_says_how_many_more():
    error = refusal("member,percent,price\n" + "A,x,y\n" * 6_000)
    assert (len(error.problems), error.problems[-1].line) == (1_000, 501)
    assert "11,000 more" in error.message


def test_limits_are_refused_as_too_large():
    assert len(read(CLEAN, max_rows=2)) == 2
    for data in (CLEAN, b" " * (MAX_BYTES + 1), "," * 1_000_001, "\n" * 3_000_001):
        with pytest.raises(TooLarge):
            read(data, max_rows=1)


def test_pasted_cells_need_no_header():
    pasted = "a\t12.5%\t-1,250,000.50\tSociété\nB\t100\t7\n"
    assert read(pasted, header_optional=True) == read(CLEAN, header_optional=True) == ROWS
    assert "header" in refusal(pasted).message


def test_a_plain_number_in_json_is_never_ambiguous():
    records = [
        {"member": "a", "percent": "12.500", "price": "1.250"},
        {"member": 7, "percent": 5, "price": "(1,250.5)"},
    ]
    rows = read_records(records, BIDS, name="bids")
    assert [(row.line, row["percent"], row["price"]) for row in rows] == [(1, 125_000, 125), (2, 50_000, -125_050)]


@pytest.mark.parametrize("price", ["1,250", True, 0.5, None, [], Decimal("NaN"), Decimal("1E+999999999"), 10**60])
def test_json_takes_only_exact_and_unambiguous_numbers(price):
    with pytest.raises(Invalid) as caught:
        read_records([{"member": "A", "percent": 1, "price": price}], BIDS, name="bids")
    assert places(caught.value) == [(1, "price")]


def test_an_unknown_key_in_json_is_an_error():
    with pytest.raises(Invalid) as caught:
        read_records([{"member": "A", "percent": 1, "price": 1, "prise": 2}, "A"], BIDS, name="bids")
    assert places(caught.value) == [(1, "prise"), (2, "")]


def test_in_a_form_the_point_is_the_mark_and_commas_must_group_thousands():
    assert (read_value(" 1,250 ", MONEY), read_value("12.500", PERCENT)) == (125_000, 125_000)
    with pytest.raises(Invalid, match="point is the decimal mark"):
        read_value("12,5", PERCENT)


def test_reading_needs_neither_django_nor_openpyxl_loaded():
    code = "import sys, common.portfolios; print({'django', 'openpyxl'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
