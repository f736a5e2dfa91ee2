"""XML from outside: no DTDs, no entities, and limits on size and depth."""

import codecs
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from common.errors import Invalid, Problem, TooLarge
from common.tables.delimited import decode

MAX_BYTES = 10 * 1024 * 1024
MAX_DEPTH = 100
MAX_ELEMENTS = 1_000_000

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([-\w]{1,40})["']""")


class _Builder(TreeBuilder):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._depth = self._count = 0

    def start(self, tag: Any, attrs: dict[Any, Any], /) -> Element:
        self._depth += 1
        self._count += 1
        if self._depth > MAX_DEPTH:
            raise Invalid(f"{self._name} is nested more than {MAX_DEPTH} elements deep.")
        if self._count > MAX_ELEMENTS:
            raise TooLarge(f"{self._name} has more than {MAX_ELEMENTS:,} elements.")
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(data: bytes, *, name: str, max_bytes: int = MAX_BYTES) -> Element:
    """The root element, with namespaces stripped from every tag."""
    if len(data) > max_bytes:
        raise TooLarge(f"{name} is larger than {max_bytes:,} bytes.")
    text = _text(data, name)
    start = text.lstrip()  # XML allows nothing before its declaration, but pasting often puts a line there
    parser = DefusedXMLParser(target=_Builder(name), forbid_dtd=True)
    try:
        parser.feed(start)
        return parser.close()
    except DefusedXmlException:
        raise Invalid(f"{name} has a DOCTYPE or entity declaration, which is not allowed. Remove it.") from None
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(start))
        fault = Problem(f"The XML parser reports: {ErrorString(error.code)}.", line=line)
        raise Invalid(f"{name} is not well-formed XML.", problems=[fault]) from None


def looks_like_xml(data: bytes) -> bool:
    return data[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<")


def _text(data: bytes, name: str) -> str:
    # Editors change a file's encoding and leave its declaration, so that is trusted only where it names a code page.
    declared = _DECLARED.match(data)
    try:
        if declared and (codec := codecs.lookup(declared[1].decode()).name).startswith(
            ("iso8859", "cp", "mac", "shift")
        ):
            return data.decode(codec)
        return decode(data, name)
    except (LookupError, UnicodeError, Invalid):
        raise Invalid(f"{name} is not XML in an encoding that can be read. Save it as UTF-8.") from None
