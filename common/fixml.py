"""A FIXML position report: one member's listed options at the end of a day."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from common.errors import Invalid, Problem
from common.safe_xml import parse_xml
from common.tables import CODE, DATE, DECIMAL, INTEGER, MAX_BYTES, Column, Row, choice, read_records
from common.tables.cells import quoted
from common.tables.limits import MAX_PROBLEMS

_CLEARING_FIRM_ROLE = "4"
_POSITION_ACCOUNT_ROLE = "38"
# A market-maker's positions are auctioned with the firm's.
_SIDE_BY_ACCOUNT = {"C": "customer", "F": "firm", "M": "firm"}
_SIDE_BY_ACCOUNT_TYPE = {
    "1": "customer",
    "2": "firm",
    "3": "firm",
    "4": "firm",
    "6": "firm",
    "7": "firm",
    "8": "firm",
}
_TYPES = {"0": "put", "1": "call", "P": "put", "C": "call"}
_STYLES = {"0": "european", "1": "american", "E": "european", "A": "american"}
_MOST_VALUES_SHOWN = 10

_COLUMNS = (
    Column("Sym", CODE),
    Column("PutCall", choice("put", "call")),
    Column("StrkPx", DECIMAL),
    Column("MatDt", DATE),
    Column("ExerStyle", choice("european", "american"), required=False),
    Column("Mult", INTEGER, required=False, default=100),
    Column("Long", INTEGER, required=False, default=0),
    Column("Short", INTEGER, required=False, default=0),
    Column("SetPx", DECIMAL, required=False),
)


class _Cfi(NamedTuple):
    """The first four letters of an instrument's classification (ISO 10962). Any may be missing."""

    category: str
    put_or_call: str
    style: str
    underlying: str


_CFI_OPTION = "O"
_CFI_ON_A_FUTURE = "F"
_CFI_UNKNOWN = "X"


def read_position_report(data: bytes, *, name: str) -> list[dict[str, Any]]:
    """The open positions in file order, each with its option `root`, its terms, `quantity` and `mark`."""
    document = parse_xml(data, name=name, max_bytes=MAX_BYTES)
    reports = list(document.iter("PosRpt"))
    if not reports:
        raise Invalid(f"{name} is XML, but holds no FIXML position report (PosRpt). Send one, or a CSV or XLSX table.")
    _check_is_one_portfolio(reports, name)
    _check_no_report_is_repeated(reports, name)
    _check_batches_are_whole(document, name)
    return [_position(row) for row in _rows(reports, name) if row["Long"] != row["Short"]]


def _check_is_one_portfolio(reports: list[Element], name: str) -> None:
    mixtures = {
        "several members": {_party(report, _CLEARING_FIRM_ROLE) for report in reports},
        "both customer and firm accounts": {_side(report) for report in reports},
        "several business days": {_get(report, "BizDt") for report in reports},
    }
    for mixture, values in mixtures.items():
        stated = sorted(values - {""})
        if len(stated) > 1:
            shown = ", ".join(map(quoted, stated[:_MOST_VALUES_SHOWN]))
            raise Invalid(f"{name} covers {mixture} ({shown}). Send a file for just one.")


def _check_no_report_is_repeated(reports: list[Element], name: str) -> None:
    ids = [_get(report, "RptID") for report in reports]
    stated = [report_id for report_id in ids if report_id]
    if len(set(stated)) < len(stated):
        raise Invalid(f"{name} repeats a report ID (RptID), so a position would count twice.")


def _check_batches_are_whole(document: Element, name: str) -> None:
    for batch in document.iter("Batch"):
        stated = _get(batch, "TotMsg")
        held = len([child for child in batch if child.tag != "Hdr"])
        if stated and stated.lstrip("0") != str(held).lstrip("0"):
            raise Invalid(f"{name} has a batch of {held} messages, but its TotMsg says {quoted(stated)}.")


def _rows(reports: list[Element], name: str) -> list[Row]:
    """A row for each report, or Invalid with the problems of them all."""
    problems = []
    records = []
    report_numbers = []  # of each record
    for number, report in enumerate(reports, start=1):
        try:
            records.append(_record(report))
            report_numbers.append(number)
        except Invalid as refusal:
            problems.append(Problem(refusal.message, f"PosRpt {number}"))
    try:
        rows = read_records(records, _COLUMNS, name=name, check=_row_problems)
    except Invalid as refusal:
        for problem in refusal.problems:
            place = problem.line or 1
            problems.append(Problem(problem.message, f"PosRpt {report_numbers[place - 1]}, {problem.field}"))
    if problems:
        raise Invalid(f"{name} cannot be read as option positions.", problems=problems[:MAX_PROBLEMS])
    return rows


def _record(report: Element) -> dict[str, str]:
    instrument = report.find("Instrmt")
    if instrument is None:
        raise Invalid("This names no instrument (Instrmt).")
    cfi = _cfi(instrument)
    if not _is_stock_or_index_option(cfi, security_type=_get(instrument, "SecTyp")):
        raise Invalid(f"{quoted(_get(instrument, 'Sym'))} is not an option on a stock or an index.")
    for currency in (_get(report, "Ccy"), _get(instrument, "StrkCcy")):
        if currency not in ("", "USD"):
            raise Invalid("This is not in US dollars.")
    quantity = _end_of_day_quantity(report)
    return {
        "Sym": _get(instrument, "Sym"),
        "PutCall": _term(_TYPES, _get(instrument, "PutCall"), cfi.put_or_call),
        "StrkPx": _get(instrument, "StrkPx"),
        "MatDt": _get(instrument, "MatDt") or _get(instrument, "MMY"),
        "ExerStyle": _term(_STYLES, _get(instrument, "ExerStyle"), cfi.style),
        "Mult": _get(instrument, "Mult"),
        "Long": _get(quantity, "Long"),
        "Short": _get(quantity, "Short"),
        "SetPx": _get(report, "SetPx"),
    }


def _cfi(instrument: Element) -> _Cfi:
    code = _get(instrument, "CFI")
    return _Cfi(category=code[0:1], put_or_call=code[1:2], style=code[2:3], underlying=code[3:4])


def _is_stock_or_index_option(cfi: _Cfi, *, security_type: str) -> bool:
    """One of the two must say that it is an option, and neither may say otherwise."""
    if not cfi.category:
        return security_type == "OPT"
    return cfi.category == _CFI_OPTION and cfi.underlying != _CFI_ON_A_FUTURE and security_type in ("", "OPT")


def _end_of_day_quantity(report: Element) -> Element:
    quantities = [quantity for quantity in report.iterfind("Qty") if _get(quantity, "Typ") == "FIN"]
    if len(quantities) != 1:
        raise Invalid('This needs exactly one end-of-day quantity (Qty Typ="FIN").')
    return quantities[0]


def _term(meanings: dict[str, str], stated: str, cfi_letter: str) -> str:
    """A term that may be given in its own field, in the CFI code, or in both."""
    found = {meanings.get(code, code) for code in (stated, cfi_letter) if code not in ("", _CFI_UNKNOWN)}
    if len(found) > 1:
        raise Invalid("The CFI code disagrees with PutCall or ExerStyle.")
    return found.pop() if found else ""


def _row_problems(row: Row) -> Iterator[Problem]:
    for field in ("StrkPx", "Mult"):
        if row[field] <= 0:
            yield Problem("This must be above zero.", field)
    for field in ("Long", "Short", "SetPx"):
        if row[field] is not None and row[field] < 0:
            yield Problem("This cannot be negative.", field)


def _position(row: Row) -> dict[str, Any]:
    # SetPx is mandatory, so senders with no price put zero. Taken as a mark, it would falsify the NAV.
    mark = None if row["SetPx"] == 0 else row["SetPx"]
    return {
        "root": row["Sym"],
        "type": row["PutCall"],
        "strike": row["StrkPx"],
        "expiry": row["MatDt"],
        "style": row["ExerStyle"],
        "multiplier": row["Mult"],
        "quantity": row["Long"] - row["Short"],
        "mark": mark,
    }


def _side(report: Element) -> str:
    account = _party(report, _POSITION_ACCOUNT_ROLE)
    if account in _SIDE_BY_ACCOUNT:
        return _SIDE_BY_ACCOUNT[account]
    return _SIDE_BY_ACCOUNT_TYPE.get(_get(report, "AcctTyp"), "")


def _party(report: Element, role: str) -> str:
    for party in report.iterfind("Pty"):
        if _get(party, "R") == role:
            return _get(party, "ID")
    return ""


def _get(element: Element, attribute: str) -> str:
    return element.get(attribute, "").strip().upper()
