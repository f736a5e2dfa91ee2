from django.db.models import QuerySet
from rest_framework import serializers

from common.access import Actor, Permission
from common.api.fields import TextField
from common.api.routes import Routes
from common.money import money_text
from settlement.models import Transfer

route = Routes("House")


class TransferSerializer(serializers.ModelSerializer):
    amount = serializers.SerializerMethodField()

    class Meta:
        model = Transfer
        fields = ["id", "book", "reference", "at", "source", "target", "amount", "currency", "memo"]

    def get_amount(self, transfer: Transfer) -> str:
        return money_text(transfer.amount, transfer.currency)


@route(
    "GET ledger/",
    Permission.READ_HOUSE,
    returns=TransferSerializer,
    paged=True,
    filters={"book": ("book", TextField())},
)
def list_transfers(actor: Actor) -> QuerySet[Transfer]:
    """List the ledger.

    Real money is in the book `live`. Each drill has a book of its own.
    """
    return Transfer.objects.all()
