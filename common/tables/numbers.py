"""Numbers as people spell them, turned into plain digits such as `-1250000.50`."""

import re
import unicodedata
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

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
_LONGEST_TEXT = 100
_LARGEST_MAGNITUDE = 39  # as a power of ten
_PARTS = re.compile(
    r"(?P<before>[^0-9.,]*)"
    r"(?P<figure>[0-9.,](?:[0-9., ']*[0-9.,])?)"
    r"(?:[eE](?P<exponent>[+-]?[0-9]{1,2}))?"
    r"(?P<after>[^0-9]*)"
)
_UNIT = re.compile(r"US\$|\$US|USD|\$|%", re.IGNORECASE)
# By what stands before the figure and what stands after it.
_SIGNS = {
    ("", ""): "",
    ("+", ""): "",
    ("-", ""): "-",
    ("", "-"): "-",
    ("(", ")"): "-",
}
_FOREIGN = re.compile(
    r"\b(?:AUD|BRL|CAD|CHF|CNY|DKK|EUR|GBP|HKD|INR|JPY|MXN|NOK|NZD|PLN|SEK|SGD|kr|zł)\b|\b(?!US)[A-Z]{1,2}\$"
)
_NOT_A_NUMBER = "This is not a number such as -1,250,000.50."
_MISGROUPED = {
    ".": "The point is the decimal mark here, and commas may only group thousands, as in 1,250.5.",
    ",": "The comma is the decimal mark here, and points may only group thousands, as in 1.250,5.",
}


class _Spelling(NamedTuple):
    sign: str  # "-" or nothing
    figure: str  # with its separators
    exponent: str
    unit: str  # "$", "%" or nothing


def _figure_pattern(*, mark: str, thousands: str) -> re.Pattern[str]:
    """Thousands may also be set apart by spaces or apostrophes, but in one way throughout."""
    grouped = rf"[1-9][0-9]{{0,2}}(?P<separator>[{thousands} '])[0-9]{{3}}(?:(?P=separator)[0-9]{{3}})*"
    return re.compile(rf"(?P<whole>[0-9]*|{grouped})(?:[{mark}](?P<fraction>[0-9]*))?")


_FIGURE_BY_MARK = {
    ".": _figure_pattern(mark=".", thousands=","),
    ",": _figure_pattern(mark=",", thousands="."),
}


def plain_digits(text: str, mark: str | None, unit: str) -> str:
    """Read `text`, which may carry `unit` ("$" or "%"). With no `mark` it must have only one reading."""
    if mark == "." and PLAIN.fullmatch(text):
        return text
    spelling = _take_apart(text)
    if spelling.unit not in ("", unit):
        what = "percentage" if spelling.unit == "%" else "dollar amount"
        raise Invalid(f"A {what} does not belong here.")
    possible_marks = (mark,) if mark else (".", ",")
    readings = {_reading(spelling.figure, possible) for possible in possible_marks}
    readings.discard("")
    if not readings:
        raise Invalid(_MISGROUPED[mark] if mark else _NOT_A_NUMBER)
    if len(readings) > 1:
        raise Invalid(
            "This is ambiguous: its separator may group thousands or mark decimals. Write the number with no "
            "thousands separator and with other than three decimals (1250 or 1.25), or state the decimal mark."
        )
    digits = spelling.sign + readings.pop()
    if spelling.exponent:
        return _expand(digits, spelling.exponent)
    return digits


def mark_shown(text: str) -> str | None:
    """The decimal mark that `text` proves, if it can be read with only one."""
    if "." not in text and "," not in text:
        return None
    if text[-3:-2] == "." and PLAIN.fullmatch(text):  # dollars and cents, the usual case
        return "."
    try:
        figure = _take_apart(text).figure
    except Invalid:
        return None
    marks = [mark for mark in _FIGURE_BY_MARK if _reading(figure, mark)]
    return marks[0] if len(marks) == 1 else None


def to_spreadsheet_digits(text: str) -> str:
    """Drop binary noise: 0.30000000000000004 is 0.3."""
    return decimal_digits(Decimal(text).normalize(_SPREADSHEET))


def decimal_digits(number: Decimal) -> str:
    # Checked first, because spelling out 1E+999999999 would take a gigabyte.
    if not number.is_finite() or abs(number.adjusted()) > _LARGEST_MAGNITUDE:
        raise Invalid("This number is out of range.")
    return format(number, "f")


def significant_digits(digits: str) -> int:
    return len(digits.replace(".", "").lstrip("-0"))


def foreign_currency(text: str) -> str:
    """The first sign or code in `text` of a currency that is not the US dollar."""
    if code := _FOREIGN.search(text):
        return code[0]
    for character in text:
        is_currency_sign = unicodedata.category(character) == "Sc"
        if is_currency_sign and character != "$":
            return character
    return ""


def _take_apart(text: str) -> _Spelling:
    text = text.translate(_TIDY)
    parts = _PARTS.fullmatch(text) if len(text) <= _LONGEST_TEXT else None
    if not parts:
        if text.replace(" ", "") == "$-":  # zero in a spreadsheet's accounting format
            return _Spelling(sign="", figure="0", exponent="", unit="$")
        raise Invalid(_NOT_A_NUMBER)
    before, figure, exponent, after = parts.groups(default="")
    if not before and not after:
        return _Spelling(sign="", figure=figure, exponent=exponent, unit="")
    surroundings = f"{before} {after}"
    units = _UNIT.findall(surroundings)
    sign = _SIGNS.get((_without_unit(before), _without_unit(after)))
    if sign is None or len(units) > 1:
        if currency := foreign_currency(surroundings):
            raise Invalid(f"Amounts are in US dollars, and this is marked {currency}.")
        raise Invalid(_NOT_A_NUMBER)
    unit = ""
    if units:
        unit = "%" if units[0] == "%" else "$"
    return _Spelling(sign, figure, exponent, unit)


def _without_unit(text: str) -> str:
    return _UNIT.sub("", text).replace(" ", "")


def _reading(figure: str, mark: str) -> str:
    """The figure's plain digits if `mark` is its decimal mark, or nothing if it cannot be."""
    match = _FIGURE_BY_MARK[mark].fullmatch(figure)
    if not match or figure == mark or figure.endswith(","):
        return ""
    grouped, separator, fraction = match.groups(default="")
    whole = grouped.replace(separator, "") or "0"
    return f"{whole}.{fraction}" if fraction else whole


def _expand(digits: str, exponent: str) -> str:
    # 1.25E+01 spells out every whole digit. 5.05E+11 leaves nine of them to the imagination.
    _, _, fraction = digits.partition(".")
    if int(exponent) > len(fraction):
        raise Invalid(
            "This is in scientific notation and may have lost digits. "
            "Format the column as a number with all its digits and save it again, or send the workbook itself."
        )
    return decimal_digits(Decimal(f"{digits}E{exponent}"))
