"""What a column may hold. Each kind reads one value, from a file or from JSON, or raises Invalid."""

import json
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from common.errors import Invalid
from common.money import parse_fixed
from common.tables import dates, numbers
from common.tables.cells import NumberCell, is_blank, keyword, trim
from common.tables.limits import MAX_CODE, MAX_TEXT


class Convention(NamedTuple):
    """How a column is written. With None, only values that have a single reading are taken."""

    decimal_mark: str | None = None
    date_order: str | None = None
    forgive_noise: bool = False


@dataclass(frozen=True)
class Kind:
    name: str
    read: Callable[[Any, Convention], Any] = field(repr=False)
    is_number: bool = False
    is_date: bool = False
    unit: str = ""  # the sign that a number may carry: "$" or "%"


# Controls, halves of surrogate pairs, line separators, and the marks that make text display in another order.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069\ufffe\uffff]")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|###+")
_NAME_SEPARATOR = re.compile(r"[;|\r\n]")
# With the words that a spreadsheet saves in German, French, Spanish, Italian and Dutch.
_TRUE = {"true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero", "waar"}
_FALSE = {"false", "f", "no", "n", "0", "falsch", "faux", "falso", "onwaar"}

_MOST_WHOLE_DIGITS = 15
_MOST_DECIMALS = 20
_MOST_JSON_CONTAINERS = 100
_DIGITS_OF_A_PRINTED_DOUBLE = (16, 17)


def _text(value: Any, _: Convention) -> str:
    if isinstance(value, date):
        value = value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        value = numbers.decimal_digits(Decimal(value))
    if not isinstance(value, str | NumberCell):
        raise Invalid("This must be text.")
    text = trim(str(value))
    if len(text) > MAX_TEXT:
        raise Invalid(f"This is longer than {MAX_TEXT} characters.")
    if _CONTROL.search(text):
        raise Invalid("This holds a line break, a tab or another control character.")
    # Names that look the same must compare the same.
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("’", "'")


def _code(value: Any, convention: Convention) -> str:
    if isinstance(value, date):
        raise Invalid("This is a date, not a code. Format the column as text and type the code again.")
    code = unicodedata.normalize("NFKC", _text(value, convention)).upper()
    if _SPREADSHEET_ERROR.fullmatch(code):
        raise Invalid("This is a spreadsheet's error value. Correct its formula.")
    if len(code) > MAX_CODE:
        raise Invalid(f"This is longer than {MAX_CODE} characters.")
    return code


def _digits(value: Any, convention: Convention, unit: str) -> str:
    if isinstance(value, str):
        return numbers.plain_digits(value, convention.decimal_mark, unit)
    if isinstance(value, NumberCell):
        if value.unit not in ("", unit):
            raise Invalid(f"The cell is formatted as {value.unit}, which is not this column's unit.")
        if value.unit == "%":  # a cell that shows 12.5% holds 0.125
            return numbers.decimal_digits(Decimal(f"{value.digits}E2"))
        return value.digits
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return numbers.decimal_digits(Decimal(value))
    if isinstance(value, date):
        raise Invalid("This is a date, not a number. Format the column as a number and type the value again.")
    if isinstance(value, float):
        raise Invalid("A binary floating-point number is not exact. Send it as a string.")
    raise Invalid("This must be a number.")


def _fixed(name: str, *, places: int, unit: str) -> Kind:
    """A number that is read as a whole count of its last decimal place."""

    def read(value: Any, convention: Convention) -> int:
        digits = _digits(value, convention, unit)
        if convention.forgive_noise and _has_binary_noise(digits, places):
            digits = numbers.to_spreadsheet_digits(digits)
        return parse_fixed(digits, places)

    return Kind(name, read, is_number=True, unit=unit)


def _has_binary_noise(digits: str, places: int) -> bool:
    """A program that prints a double leaves noise in its 16th and 17th digits, far below our unit."""
    _, _, fraction = digits.partition(".")
    is_far_below_the_unit = len(fraction) > places + 3
    return is_far_below_the_unit and numbers.significant_digits(digits) in _DIGITS_OF_A_PRINTED_DOUBLE


def _decimal(value: Any, convention: Convention) -> Decimal:
    digits = _digits(value, convention, unit="$")
    whole, _, fraction = digits.partition(".")
    if len(whole.lstrip("-0")) > _MOST_WHOLE_DIGITS:
        raise Invalid("This number is too large.")
    if len(fraction.rstrip("0")) > _MOST_DECIMALS:
        raise Invalid(f"This has more than {_MOST_DECIMALS} decimals.")
    number = Decimal(f"{whole}.{fraction[:_MOST_DECIMALS]}")
    if number.is_zero():
        return number.copy_abs()  # never -0
    return number


def _spelled_date(value: Any, convention: Convention) -> str | date:
    if isinstance(value, NumberCell) and len(value.digits) != len("20200320"):
        raise Invalid("This is a number, not a date. Format the column as dates.")
    if not isinstance(value, str | date | NumberCell | int):
        raise Invalid("This is not a date such as 2020-03-20.")
    return value if isinstance(value, date) else _text(value, convention)


def _date(value: Any, convention: Convention) -> date:
    return dates.read_date(_spelled_date(value, convention), convention.date_order)


def _moment(value: Any, convention: Convention) -> datetime:
    return dates.read_moment(_spelled_date(value, convention), convention.date_order)


def _boolean(value: Any, convention: Convention) -> bool:
    if isinstance(value, bool):
        return value
    if not isinstance(value, list | dict):
        word = _text(value, convention).casefold()
        if word in _TRUE:
            return True
        if word in _FALSE:
            return False
    raise Invalid("This must be true or false (or yes or no).")


def _names(value: Any, convention: Convention) -> list[str]:
    if isinstance(value, str) and value.startswith("["):
        value = _json(value)
    elif isinstance(value, str):
        value = _NAME_SEPARATOR.split(value)
    elif isinstance(value, NumberCell):
        value = [value]
    if not isinstance(value, list):
        raise Invalid("This must be a list of names.")
    return [_text(name, convention) for name in value if not is_blank(name)]


def _mapping(value: Any, _: Convention) -> dict[str, Any]:
    if isinstance(value, str):
        value = _json(value)
    if not isinstance(value, dict):
        raise Invalid('This must be a JSON object, such as {"Acme": 1000}.')
    return value


def _json(text: str) -> Any:
    def no_constant(name: str) -> None:
        raise Invalid(f"{name} is not a number.")

    def no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise Invalid("This JSON object repeats a key.")
        return dict(pairs)

    if text.count("[") + text.count("{") > _MOST_JSON_CONTAINERS:
        raise Invalid("This JSON holds too many lists and objects.")
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=no_constant, object_pairs_hook=no_repeats)
    except (ValueError, ArithmeticError):
        raise Invalid("This is not valid JSON.") from None


def choice(*values: str, **aliases: str) -> Kind:
    """One of some keywords, in any case and spacing: `choice("put", "call", p="put", c="call")`."""
    spellings = {keyword(alias): value for alias, value in aliases.items()}
    spellings |= {keyword(value): value for value in values}

    def read(value: Any, convention: Convention) -> str:
        found = spellings.get(keyword(_text(value, convention)))
        if found is None:
            raise Invalid(f"This must be one of: {', '.join(values)}.")
        return found

    return Kind("choice", read)


TEXT = Kind("text", _text)
CODE = Kind("code", _code)
MONEY = _fixed("money", places=2, unit="$")
PERCENT = _fixed("percent", places=4, unit="%")
INTEGER = _fixed("integer", places=0, unit="")
DECIMAL = Kind("decimal", _decimal, is_number=True, unit="$")
DATE = Kind("date", _date, is_date=True)
MOMENT = Kind("moment", _moment, is_date=True)
BOOLEAN = Kind("boolean", _boolean)
NAMES = Kind("names", _names)
MAPPING = Kind("mapping", _mapping)
