"""Holds append-only tables to their word, on both databases."""

from django.apps import AppConfig
from django.db import connections
from django.db.backends.utils import CursorWrapper


def guard_append_only(app_config: AppConfig, using: str, **_: object) -> None:
    """Runs after every `migrate`, since SQLite drops a table's triggers whenever a migration rebuilds it."""
    connection = connections[using]
    tables = {model._meta.db_table for model in app_config.get_models() if hasattr(model, "append_only")}
    with connection.cursor() as cursor:
        for table in sorted(tables.intersection(connection.introspection.table_names())):
            if connection.vendor == "postgresql":
                _guard_on_postgresql(cursor, table)
            else:
                _guard_on_sqlite(cursor, table)


def _guard_on_postgresql(cursor: CursorWrapper, table: str) -> None:
    cursor.execute(
        "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$"
    )
    cursor.execute(
        f"CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
        "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
    )


def _guard_on_sqlite(cursor: CursorWrapper, table: str) -> None:
    for change in ("update", "delete"):
        cursor.execute(
            f"CREATE TRIGGER IF NOT EXISTS {table}_no_{change} BEFORE {change} ON {table} "
            f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
        )
