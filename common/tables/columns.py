"""What a caller asks of a table, and what it gets back."""

from dataclasses import dataclass
from typing import Any

from common.errors import Invalid
from common.tables.cells import BadCell, keyword, trim
from common.tables.kinds import Convention, Kind


@dataclass(frozen=True)
class Column:
    """An optional column may be absent or blank, and then gives `default`."""

    name: str
    kind: Kind
    required: bool = True
    default: Any = None
    aliases: tuple[str, ...] = ()

    @property
    def keywords(self) -> list[str]:
        return [keyword(name) for name in (self.name, *self.aliases)]

    def read(self, cell: object, convention: Convention) -> Any:
        if isinstance(cell, str):
            cell = trim(cell)
        if cell is None or cell == "":
            if self.required:
                raise Invalid("A value is required.")
            return self.default
        if isinstance(cell, BadCell):
            raise Invalid(cell.reason)
        return self.kind.read(cell, convention)


class Row(dict[str, Any]):
    """Values by column name. `line` is the line of the file, or the place in a JSON list, counted from 1."""

    __slots__ = ("line",)
    line: int
