import pytest
from django.apps import apps
from django.db import DatabaseError, connection, transaction

from common import clock
from settlement.ledger import balances
from settlement.models import Transfer
from tests.house import M


@pytest.mark.parametrize(
    "model",
    [
        "auctions.Sheet",
        "auctions.Award",
        "settlement.Transfer",
        "common.AuditEvent",
        "defaults.Flow",
        "defaults.Settlement",
    ],
)
@pytest.mark.parametrize("statement", ["UPDATE {} SET id = id", "DELETE FROM {}"])
def test_the_database_itself_refuses_to_change_history(house, model, statement):
    house.settled_default()
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement.format(apps.get_model(model)._meta.db_table))


@pytest.mark.parametrize(("target", "amount"), [("b", 0), ("b", -1), ("a", 1)])
def test_the_database_refuses_an_entry_without_two_sides_and_an_amount(db, target, amount):
    with pytest.raises(DatabaseError), transaction.atomic():
        Transfer.objects.create(book="live", at=clock.now(), source="a", target=target, amount=amount, currency="USD")


def test_settlement_empties_the_liquidating_account_into_those_who_bear_the_loss(house):
    house.settled_default()
    held = {account: amount for (account, _), amount in balances(Transfer.objects.all()).items()}
    assert held["liquidation:Z:firm"] == 0
    assert held["member:A:auction"] == 260 * M
    assert held["member:Z:margin"] == -380 * M
    assert sum(held[f"member:{code}:fund"] for code in "ABCDN") == -100 * M
