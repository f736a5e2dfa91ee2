"""Tables as people save them: one reader for uploads, commands and scenarios, and the writers to match."""

from common.tables.columns import Column, Row
from common.tables.kinds import (
    BOOLEAN,
    CODE,
    DATE,
    DECIMAL,
    INTEGER,
    MAPPING,
    MOMENT,
    MONEY,
    NAMES,
    PERCENT,
    TEXT,
    Kind,
    choice,
)
from common.tables.limits import MAX_BYTES, MAX_ROWS
from common.tables.reading import read_table
from common.tables.records import read_records, read_value
from common.tables.writing import write_csv, write_xlsx

__all__ = [
    "BOOLEAN",
    "CODE",
    "DATE",
    "DECIMAL",
    "INTEGER",
    "MAPPING",
    "MAX_BYTES",
    "MAX_ROWS",
    "MOMENT",
    "MONEY",
    "NAMES",
    "PERCENT",
    "TEXT",
    "Column",
    "Kind",
    "Row",
    "choice",
    "read_records",
    "read_table",
    "read_value",
    "write_csv",
    "write_xlsx",
]
