"""Walking a scenario's JSON, so that every error says where it is."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from closeout.commands.terminal import read_file
from common.errors import Invalid, Refusal
from common.tables import Column, Kind, Row, read_records, read_table

REQUIRED: Any = object()


@contextmanager
def at(place: object) -> Iterator[None]:
    """Any refusal from within begins with this place."""
    try:
        yield
    except Refusal as refusal:
        raise Invalid(f"{place}: {refusal.message}", code=refusal.code, problems=refusal.problems) from None


@dataclass(frozen=True)
class Node:
    """One JSON object. Tables that are files are found relative to `folder`."""

    values: dict[str, Any]
    path: str
    folder: Path

    @classmethod
    def of(cls, value: Any, path: str, folder: Path, keys: Collection[str]) -> "Node":
        if not isinstance(value, dict):
            raise Invalid(f"{path or 'A scenario'} must be a JSON object.")
        node = cls(value, path, folder)
        for key in value:
            if key not in keys:
                raise Invalid(f"The key {node.place(key)!r} is unknown. The keys here are: {', '.join(keys)}.")
        return node

    def place(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def raw(self, key: str) -> Any:
        if not self.has(key):
            raise Invalid(f"{self.place(key)} is missing.")
        return self.values[key]

    def get(self, key: str, kind: Kind, default: Any = REQUIRED) -> Any:
        """One value, read as a cell of a table is."""
        if default is not REQUIRED and not self.has(key):
            return default
        record = {key: self.raw(key)}
        try:
            rows = read_records([record], [Column(key, kind)], name=key)
        except Invalid as refusal:
            raise Invalid(f"{self.place(key)}: {refusal.problems[0].message}") from None
        return rows[0][key]

    def prose(self, key: str) -> str:
        """Free text, which unlike a cell may run to several lines."""
        text = self.values.get(key) or ""
        if not isinstance(text, str):
            raise Invalid(f"{self.place(key)} must be text.")
        return text

    def child(self, key: str, keys: Collection[str]) -> "Node":
        value = self.values[key] if self.has(key) else {}
        return Node.of(value, self.place(key), self.folder, keys)

    def children(self, key: str, keys: Collection[str], *, required: bool = True) -> list["Node"]:
        items = self._raw_or_empty(key, required=required)
        if not isinstance(items, list):
            raise Invalid(f"{self.place(key)} must be a list.")
        return [Node.of(item, f"{self.place(key)}[{index}]", self.folder, keys) for index, item in enumerate(items)]

    def file(self, name: str) -> bytes:
        path = self.folder / name
        # A scenario written on Windows parts its folders with backslashes.
        if "\\" in name and not path.exists():
            path = self.folder / name.replace("\\", "/")
        return read_file(path)

    def table(self, key: str, columns: Sequence[Column], *, required: bool = True, **options: Any) -> list[Row]:
        """A list of objects, or the name of a file."""
        source = self._raw_or_empty(key, required=required)
        if isinstance(source, str):
            with at(self.place(key)):
                return read_table(self.file(source), columns, name=source, **options)
        return read_records(source, columns, name=self.place(key), **options)

    def _raw_or_empty(self, key: str, *, required: bool) -> Any:
        if required or self.has(key):
            return self.raw(key)
        return []
