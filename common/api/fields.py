"""Strict fields: a value of the wrong type is refused, never coerced."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from common.errors import Invalid
from common.money import MAX_UNITS, decimal_text, money_text, parse_money, parse_percent, percent_text

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f]")
_DECIMAL = r"^-?[0-9]{1,15}(\.[0-9]{1,20})?$"
_AMOUNT = r"^[+-]?[0-9]+(\.[0-9]+)?$"
_LARGEST_INTEGER = 10**12
_LONGEST_ECHO = 50
YEARS = range(1970, 2200)


class Body(serializers.Serializer):
    """A request. A key that it does not know is an error, since it may be a misspelt one that matters."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping):
            unknown = data.keys() - self.fields.keys()
            if unknown:
                raise serializers.ValidationError({_safe_to_echo(key): ["This key is unknown."] for key in unknown})
        return super().to_internal_value(data)


def _safe_to_echo(key: str) -> str:
    escaped = ascii(key)[1:-1]  # without the quotes that `ascii` adds
    return escaped[:_LONGEST_ECHO]


class _Figure(serializers.Field):
    def read(self, text: str) -> Any:
        raise NotImplementedError

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, str):
            raise serializers.ValidationError('Send this as a string, such as "12.50", so that it stays exact.')
        try:
            return self.read(data)
        except Invalid as refusal:
            raise serializers.ValidationError(refusal.message) from None


@extend_schema_field({"type": "string", "pattern": _AMOUNT, "example": "-1250000.50"})
class MoneyField(_Figure):
    def read(self, text: str) -> int:
        return parse_money(text)

    def to_representation(self, value: int) -> str:
        return money_text(value)


@extend_schema_field({"type": "string", "pattern": _AMOUNT, "example": "12.5000"})
class PercentField(_Figure):
    def read(self, text: str) -> int:
        return parse_percent(text)

    def to_representation(self, value: int | Fraction) -> str:
        return percent_text(value)


@extend_schema_field({"type": "string", "pattern": _DECIMAL, "example": "3000.25"})
class DecimalField(_Figure):
    def read(self, text: str) -> Decimal:
        if not re.fullmatch(_DECIMAL, text):
            raise Invalid("This is not a plain number such as 3000.25.")
        return Decimal(text)

    def to_representation(self, value: Decimal) -> str:
        return decimal_text(value)


class TextField(serializers.CharField):
    def __init__(self, **options: Any) -> None:
        options.setdefault("max_length", 200)
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str) or _CONTROL.search(data):
            raise serializers.ValidationError("This must be a string, with no control characters.")
        return super().to_internal_value(data)


class ProseField(TextField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=4_000, **options)


class CodeField(TextField):
    def to_internal_value(self, data: Any) -> str:
        return super().to_internal_value(data).upper()


class IntegerField(serializers.IntegerField):
    def __init__(self, **options: Any) -> None:
        options.setdefault("min_value", -_LARGEST_INTEGER)
        options.setdefault("max_value", _LARGEST_INTEGER)
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> int:
        if type(data) is not int:
            raise serializers.ValidationError("This must be a whole number.")
        return data


class BooleanField(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            raise serializers.ValidationError("This must be true or false.")
        return data


class DateField(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        day = super().to_internal_value(value)
        if day.year not in YEARS or day.isoformat() != value:
            raise serializers.ValidationError("This must be a date such as 2020-03-20, from 1970 to 2199.")
        return day


@extend_schema_field({"type": "string", "pattern": "^[0-9]{2}:[0-9]{2}$", "example": "15:00"})
class ClockField(serializers.TimeField):
    def __init__(self, **options: Any) -> None:
        super().__init__(format="%H:%M", input_formats=["%H:%M"], **options)


class MomentField(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        # Python adds to a Chicago time, and compares two of them, by the clock on the wall.
        return super().to_internal_value(value).astimezone(UTC)

    def enforce_timezone(self, value: datetime) -> datetime:
        if not value.tzinfo or value.year not in YEARS:
            raise serializers.ValidationError("This must be a time with its offset, such as 2020-03-20T15:00:00-05:00.")
        return super().enforce_timezone(value)


class LaterMethodField(serializers.SerializerMethodField):
    """Added to a released answer. It is optional, since a retry can get an answer that an older release stored."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, **options)
        self.read_only = False  # the OpenAPI document lists every read-only field as required


# A query parameter arrives as text, so this one does convert.
ID_FILTER = serializers.IntegerField(min_value=0, max_value=MAX_UNITS)
