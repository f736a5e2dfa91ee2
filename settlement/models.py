from django.db import models

from common.fields import CurrencyDecimalsField
from common.models import AppendOnly, InCurrency

LIVE = "live"


class Transfer(AppendOnly, InCurrency):
    """One ledger entry. It names both of its sides, so no entry can be unbalanced."""

    book = models.CharField(max_length=32)  # LIVE, or a drill's own
    reference = models.CharField(max_length=64, db_index=True)
    at = models.DateTimeField()
    source = models.CharField(max_length=100)
    target = models.CharField(max_length=100)
    amount = models.BigIntegerField()  # in the currency's minor unit
    currency = models.CharField(max_length=3)
    memo = models.TextField()
    currency_decimals = CurrencyDecimalsField(null=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.CheckConstraint(condition=models.Q(amount__gt=0), name="transfer_is_positive"),
            models.CheckConstraint(condition=~models.Q(source=models.F("target")), name="transfer_has_two_sides"),
        ]
