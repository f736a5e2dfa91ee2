"""A FIXML position report: one member's listed options at the end of a day."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from common.errors import Invalid, Problem
from common.safe_xml import parse_xml
from common.tables import CODE, DATE, DECIMAL, INTEGER, MAX_BYTES, Column, Row, choice, read_records
from common.tables.cells import quoted
from common.tables.limits import MAX_PROBLEMS

_CLEARING_FIRM, _POSITION_ACCOUNT = "4", "38"  # party roles
# A market-maker's positions are auctioned with the firm's.
_SIDE_BY_ACCOUNT = {"C": "customer", "F": "firm", "M": "firm"}
_SIDE_BY_ACCOUNT_TYPE = {"1": "customer"} | dict.fromkeys(("2", "3", "4", "6", "7", "8"), "firm")
_TYPES = {"0": "put", "1": "call", "P": "put", "C": "call"}
_STYLES = {"0": "european", "1": "american", "E": "european", "A": "american"}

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


def read_position_report(data: bytes, *, name: str) -> list[dict[str, Any]]:
    """The open positions in file order, each with its option `root`, its terms, `quantity` and `mark`."""
    root = parse_xml(data, name=name, max_bytes=MAX_BYTES)
    reports = list(root.iter("PosRpt"))
    if not reports:
        raise Invalid(f"{name} is XML, but holds no FIXML position report (PosRpt). Send one, or a CSV or XLSX table.")
    _check_is_one_portfolio(root, reports, name)
    problems, records, numbers = [], [], []
    for number, report in enumerate(reports, 1):
        try:
            records.append(_record(report))
            numbers.append(number)
        except Invalid as refusal:
            problems.append(Problem(refusal.message, f"PosRpt {number}"))
    try:
        rows = read_records(records, _COLUMNS, name=name, check=_row_problems)
    except Invalid as refusal:
        problems += [Problem(p.message, f"PosRpt {numbers[(p.line or 1) - 1]}, {p.field}") for p in refusal.problems]
    if problems:
        raise Invalid(f"{name} cannot be read as option positions.", problems=problems[:MAX_PROBLEMS])
    return [
        {
            "root": row["Sym"],
            "type": row["PutCall"],
            "strike": row["StrkPx"],
            "expiry": row["MatDt"],
            "style": row["ExerStyle"],
            "multiplier": row["Mult"],
            "quantity": row["Long"] - row["Short"],
            # The field is mandatory, so senders with no price put zero. Taken as a mark, it would falsify the NAV.
            "mark": row["SetPx"] or None,
        }
        for row in rows
        if row["Long"] != row["Short"]
    ]


def _check_is_one_portfolio(root: Element, reports: list[Element], name: str) -> None:
    for what, found in (
        ("several members", {_party(report, _CLEARING_FIRM) for report in reports}),
        ("both customer and firm accounts", set(map(_side, reports))),
        ("several business days", {_get(report, "BizDt") for report in reports}),
    ):
        if len(found := found - {""}) > 1:
            shown = ", ".join(map(quoted, sorted(found)[:10]))
            raise Invalid(f"{name} covers {what} ({shown}). Send a file for just one.")
    ids = [each for report in reports if (each := _get(report, "RptID"))]
    if len(set(ids)) < len(ids):
        raise Invalid(f"{name} repeats a report ID (RptID), so a position would count twice.")
    for batch in root.iter("Batch"):
        stated, held = _get(batch, "TotMsg"), sum(child.tag != "Hdr" for child in batch)
        if stated and stated.lstrip("0") != str(held).lstrip("0"):
            raise Invalid(f"{name} has a batch of {held} messages, but its TotMsg says {quoted(stated)}.")


def _record(report: Element) -> dict[str, str]:
    instrument = report.find("Instrmt")
    if instrument is None:
        raise Invalid("This names no instrument (Instrmt).")
    cfi, kind = _get(instrument, "CFI"), _get(instrument, "SecTyp")
    if not (cfi or kind) or kind not in ("", "OPT") or cfi[:1] not in ("", "O") or cfi[3:4] == "F":
        raise Invalid(f"{quoted(_get(instrument, 'Sym'))} is not an option on a stock or an index.")
    if {_get(report, "Ccy"), _get(instrument, "StrkCcy")} - {"", "USD"}:
        raise Invalid("This is not in US dollars.")
    final = [quantity for quantity in report.iterfind("Qty") if _get(quantity, "Typ") == "FIN"]
    if len(final) != 1:
        raise Invalid('This needs exactly one end-of-day quantity (Qty Typ="FIN").')
    return {
        "Sym": _get(instrument, "Sym"),
        "PutCall": _term(_TYPES, _get(instrument, "PutCall"), cfi[1:2]),
        "StrkPx": _get(instrument, "StrkPx"),
        "MatDt": _get(instrument, "MatDt") or _get(instrument, "MMY"),
        "ExerStyle": _term(_STYLES, _get(instrument, "ExerStyle"), cfi[2:3]),
        "Mult": _get(instrument, "Mult"),
        "Long": _get(final[0], "Long"),
        "Short": _get(final[0], "Short"),
        "SetPx": _get(report, "SetPx"),
    }


def _term(meanings: dict[str, str], stated: str, cfi_letter: str) -> str:
    """A term that may be given in its own field, in the CFI code, or in both. X in a CFI code means unknown."""
    found = {meanings.get(code, code) for code in (stated, cfi_letter) if code not in ("", "X")}
    if len(found) > 1:
        raise Invalid("The CFI code disagrees with PutCall or ExerStyle.")
    return found.pop() if found else ""


def _row_problems(row: Row) -> Iterator[Problem]:
    for field in ("StrkPx", "Mult"):
        if row[field] <= 0:
            yield Problem("This must be above zero.", field)
    for field in ("Long", "Short", "SetPx"):
        if (row[field] or 0) < 0:
            yield Problem("This cannot be negative.", field)


def _side(report: Element) -> str:
    account = _party(report, _POSITION_ACCOUNT)
    return _SIDE_BY_ACCOUNT.get(account) or _SIDE_BY_ACCOUNT_TYPE.get(_get(report, "AcctTyp"), "")


def _party(report: Element, role: str) -> str:
    return next((_get(party, "ID") for party in report.iterfind("Pty") if _get(party, "R") == role), "")


def _get(element: Element, attribute: str) -> str:
    return element.get(attribute, "").strip().upper()
