"""Numbers as people spell them, turned into plain digits such as `-1250000.50`."""

import re
import unicodedata
from decimal import ROUND_HALF_UP, Context, Decimal

from common.errors import Invalid

PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{1,40})?")
SPREADSHEET_DIGITS = 15

_SPREADSHEET = Context(prec=SPREADSHEET_DIGITS, rounding=ROUND_HALF_UP)
_TIDY = str.maketrans(
    dict.fromkeys("−‐‑‒–﹣－", "-")
    | dict.fromkeys("\xa0\u2007\u2008\u2009\u200a\u202f", " ")
    | dict.fromkeys("\u200e\u200f", "")
    | {"’": "'"}
)
_PARTS = re.compile(r"([^0-9.,]*)([0-9.,](?:[0-9., ']*[0-9.,])?)(?:[eE]([+-]?[0-9]{1,2}))?([^0-9]*)")
_UNIT = re.compile(r"US\$|\$US|USD|\$|%", re.IGNORECASE)
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_FOREIGN = re.compile(
    r"\b(?:AUD|BRL|CAD|CHF|CNY|DKK|EUR|GBP|HKD|INR|JPY|MXN|NOK|NZD|PLN|SEK|SGD|kr|zł)\b|\b(?!US)[A-Z]{1,2}\$"
)
_BY_MARK = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{group} '])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:[{mark}]([0-9]*))?")
    for mark, group in (".,", ",.")
}
_NOT_A_NUMBER = "This is not a number such as -1,250,000.50."
_MISGROUPED = {
    ".": "The point is the decimal mark here, and commas may only group thousands, as in 1,250.5.",
    ",": "The comma is the decimal mark here, and points may only group thousands, as in 1.250,5.",
}


def plain_digits(text: str, mark: str | None, unit: str) -> str:
    """Read `text`, which may carry `unit` ("$" or "%"). With no `mark` it must have only one reading."""
    if mark == "." and PLAIN.fullmatch(text):
        return text
    sign, figure, exponent, shown_unit = _take_apart(text)
    if shown_unit not in ("", unit):
        raise Invalid(f"A {'percentage' if shown_unit == '%' else 'dollar amount'} does not belong here.")
    readings = {_reading(figure, each) for each in mark or ".,"} - {""}
    if not readings:
        raise Invalid(_MISGROUPED[mark] if mark else _NOT_A_NUMBER)
    if len(readings) > 1:
        raise Invalid(
            "This is ambiguous: its separator may group thousands or mark decimals. Write the number with no "
            "thousands separator and with other than three decimals (1250 or 1.25), or state the decimal mark."
        )
    digits = sign + readings.pop()
    return _expand(digits, exponent) if exponent else digits


def mark_shown(text: str) -> str | None:
    """The decimal mark that `text` proves, if it can be read with only one."""
    if "." not in text and "," not in text:
        return None
    if text[-3:-2] == "." and PLAIN.fullmatch(text):
        return "."
    try:
        figure = _take_apart(text)[1]
    except Invalid:
        return None
    marks = [mark for mark in ".," if _reading(figure, mark)]
    return marks[0] if len(marks) == 1 else None


def to_spreadsheet_digits(text: str) -> str:
    """Drop binary noise: 0.30000000000000004 is 0.3."""
    return decimal_digits(Decimal(text).normalize(_SPREADSHEET))


def decimal_digits(number: Decimal) -> str:
    # Checked first, because spelling out 1E+999999999 would take a gigabyte.
    if not number.is_finite() or abs(number.adjusted()) >= 40:
        raise Invalid("This number is out of range.")
    return format(number, "f")


def significant_digits(digits: str) -> int:
    return len(digits.replace(".", "").lstrip("-0"))


def foreign_currency(text: str) -> str:
    """The first sign or code in `text` of a currency that is not the US dollar."""
    code = _FOREIGN.search(text)
    return code[0] if code else next((c for c in text if c != "$" and unicodedata.category(c) == "Sc"), "")


def _take_apart(text: str) -> tuple[str, str, str, str]:
    """The sign, the figure with its separators, the exponent and the unit."""
    text = text.translate(_TIDY)
    parts = _PARTS.fullmatch(text) if len(text) <= 100 else None
    if not parts:
        if text.replace(" ", "") == "$-":  # zero in a spreadsheet's accounting format
            return "", "0", "", "$"
        raise Invalid(_NOT_A_NUMBER)
    before, figure, exponent, after = parts.groups("")
    units = _UNIT.findall(f"{before} {after}")
    sign = _SIGNS.get((_UNIT.sub("", before).replace(" ", ""), _UNIT.sub("", after).replace(" ", "")))
    if sign is None or len(units) > 1:
        currency = foreign_currency(f"{before} {after}")
        raise Invalid(f"Amounts are in US dollars, and this is marked {currency}." if currency else _NOT_A_NUMBER)
    return sign, figure, exponent, "" if not units else "%" if units[0] == "%" else "$"


def _reading(figure: str, mark: str) -> str:
    match = _BY_MARK[mark].fullmatch(figure)
    if not match or figure == mark or figure.endswith(","):
        return ""
    whole, group, fraction = match.groups("")
    return (whole.replace(group, "") or "0") + (f".{fraction}" if fraction else "")


def _expand(digits: str, exponent: str) -> str:
    # 1.25E+01 spells out every whole digit. 5.05E+11 leaves nine of them to the imagination.
    if int(exponent) > len(digits.partition(".")[2]):
        raise Invalid(
            "This is in scientific notation and may have lost digits. "
            "Format the column as a number with all its digits and save it again, or send the workbook itself."
        )
    return decimal_digits(Decimal(f"{digits}E{exponent}"))
