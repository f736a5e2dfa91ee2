"""Houses that are built once a run, and copied into the transaction of each test that asks for one."""

import fcntl
import os
import pickle
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from django.apps import apps
from django.db import connection

from common import clock
from common.previews import rolled_back
from tests.house import DAY, House

_FILLED_BY_MIGRATE = {"auth_permission", "django_content_type"}


@dataclass(frozen=True)
class _Snapshot:
    house: House
    built: object
    now: datetime
    tables: dict


class Snapshots:
    """Kept in a folder that the workers of one run share. Whoever needs a house first builds it for the rest."""

    def __init__(self, folder):
        self._folder = folder

    @contextmanager
    def restored(self, name, build, day=DAY):
        """Yields a copy of what `build(house)` returned, with the database and the clock as it left them.

        The database must be empty. `build` gets a new `House`, and what it returns must be fit to pickle.
        """
        snapshot = self.result(name, lambda: _take(build, day))
        _load_tables(snapshot.tables)
        snapshot.house.at(snapshot.now)
        try:
            yield snapshot.built
        finally:
            snapshot.house.release_clock()

    def result(self, name, work):
        """A copy of what `work()` returned when this name was first asked for. What it wrote is rolled back."""
        with (self._folder / f"{name}.pickle").open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            file.seek(0, os.SEEK_END)
            if file.tell() == 0:
                with rolled_back():
                    file.write(pickle.dumps(work()))
            file.seek(0)
            return pickle.load(file)


def _take(build, day):
    with House(day) as house:
        built = build(house)
        return _Snapshot(house=house, built=built, now=clock.now(), tables=_dump_tables())


def _dump_tables():
    dump = _dump_postgresql if connection.vendor == "postgresql" else _dump_sqlite
    tables = {}
    with connection.cursor() as cursor:
        for model in apps.get_models(include_auto_created=True):
            table = model._meta.db_table
            if table not in _FILLED_BY_MIGRATE and model._base_manager.exists():
                tables[model._meta.label] = dump(cursor, model)
    return tables


def _load_tables(tables):
    load = _load_postgresql if connection.vendor == "postgresql" else _load_sqlite
    with connection.cursor() as cursor:
        for label, rows in tables.items():
            load(cursor, apps.get_model(label), rows)


def _columns(model):
    return [f'"{field.column}"' for field in model._meta.local_concrete_fields]


def _dump_sqlite(cursor, model):
    # A plus sign makes each column an expression, whose values the driver leaves as they are stored.
    values = ", ".join(f"+{column}" for column in _columns(model))
    cursor.execute(f"SELECT {values} FROM {model._meta.db_table} ORDER BY rowid")
    return cursor.fetchall()


def _load_sqlite(cursor, model, rows):
    columns = _columns(model)
    places = ", ".join("%s" for _ in columns)
    cursor.executemany(f"INSERT INTO {model._meta.db_table} ({', '.join(columns)}) VALUES ({places})", rows)


def _dump_postgresql(cursor, model):
    with cursor.copy(f"COPY {model._meta.db_table} TO STDOUT") as copy:
        return b"".join(copy)


def _load_postgresql(cursor, model, rows):
    table = model._meta.db_table
    with cursor.copy(f"COPY {table} FROM STDIN") as copy:
        copy.write(rows)
    if model._meta.auto_field:
        # The rows may be another worker's, whose sequence was ahead of this one.
        key = model._meta.auto_field.column
        sequence = f"pg_get_serial_sequence('{table}', '{key}')"
        cursor.execute(f"SELECT setval({sequence}, greatest(max({key}), nextval({sequence}))) FROM {table}")
