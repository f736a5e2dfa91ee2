"""What loading a table does, for its preview and its answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Changes:
    added: int = 0
    unchanged: int = 0
    corrections: list[str] = field(default_factory=list)

    @property
    def corrected(self) -> int:
        return len(self.corrections)


def line_of(row: Mapping[str, Any], position: int) -> int:
    """A file's row knows its line; a list's row is counted from 1."""
    return getattr(row, "line", position)
