"""Columns that keep a number's meaning exact."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.db import models

from common.currencies import decimals
from common.money import decimal_text

if TYPE_CHECKING:
    _DecimalField = models.Field[Any, Any]
else:
    _DecimalField = models.Field


class ExactDecimalField(_DecimalField):
    """Kept as text, because SQLite would store a decimal column as a float."""

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, *_: object) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else decimal_text(Decimal(value))


class CurrencyDecimalsField(models.PositiveSmallIntegerField):
    """How many decimals the row's amounts have. It fills itself from the row's `currency`: see `InCurrency`."""

    def pre_save(self, model_instance: Any, add: bool) -> int:
        places = decimals(model_instance.currency)
        setattr(model_instance, self.attname, places)
        return places
