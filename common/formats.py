"""Versions of what is stored or signed.

A format is not a working dataclass. Its writer and readers name every key, so that a change to the code cannot change
what old data means. A new layout gets the next version and a reader of its own, and the old readers stay.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from common.errors import Conflict

VERSION_KEY = "format"
FIRST_VERSION = 1  # which carries no version key, except in a record

Reader = TypeVar("Reader")


class UnknownFormat(Conflict):
    code = "unknown_format"


@dataclass(frozen=True)
class Format(Generic[Reader]):
    name: str  # as an error names it: "A settlement"
    readers: Mapping[int, Reader]  # by version

    def reader_for(self, stored: Mapping[str, Any]) -> Reader:
        version = stored.get(VERSION_KEY, FIRST_VERSION)
        if type(version) is not int or version not in self.readers:
            raise UnknownFormat(f"{self.name} has format {version}, which this version does not read.")
        return self.readers[version]
