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

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([-\w]{1,40})["']""")
_CODE_PAGES = ("iso8859", "cp", "mac", "shift")  # how Python's names for them begin
# Byte-order marks, the zero bytes of UTF-16 and UTF-32, and spaces.
_BEFORE_THE_FIRST_TAG = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"


class _Builder(TreeBuilder):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._depth = 0
        self._count = 0

    def start(self, tag: Any, attrs: dict[Any, Any], /) -> Element:
        self._depth += 1
        self._count += 1
        if self._depth > MAX_DEPTH:
            raise Invalid(f"{self._name} is nested more than {MAX_DEPTH} elements deep.")
        if self._count > MAX_ELEMENTS:
            raise TooLarge(f"{self._name} has more than {MAX_ELEMENTS:,} elements.")
        return super().start(_without_namespace(tag), attrs)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(_without_namespace(tag))


def parse_xml(data: bytes, *, name: str, max_bytes: int = MAX_BYTES) -> Element:
    """The root element, with namespaces stripped from every tag."""
    if len(data) > max_bytes:
        raise TooLarge(f"{name} is larger than {max_bytes:,} bytes.")
    text = _text(data, name)
    # XML allows nothing before its declaration, but pasting often puts a line there.
    document = text.lstrip()
    parser = DefusedXMLParser(target=_Builder(name), forbid_dtd=True)
    try:
        parser.feed(document)
        return parser.close()
    except DefusedXmlException:
        raise Invalid(f"{name} has a DOCTYPE or entity declaration, which is not allowed. Remove it.") from None
    except ParseError as error:
        skipped = text[: len(text) - len(document)]
        line_in_document, _ = error.position
        line = skipped.count("\n") + line_in_document
        fault = Problem(f"The XML parser reports: {ErrorString(error.code)}.", line=line)
        raise Invalid(f"{name} is not well-formed XML.", problems=[fault]) from None


def looks_like_xml(data: bytes) -> bool:
    return data[:1000].lstrip(_BEFORE_THE_FIRST_TAG).startswith(b"<")


def _without_namespace(tag: str) -> str:
    """`{http://www.fpml.org}trade` is `trade`."""
    return tag.rpartition("}")[2]


def _text(data: bytes, name: str) -> str:
    try:
        code_page = _declared_code_page(data)
        if code_page:
            return data.decode(code_page)
        return decode(data, name)
    except (LookupError, UnicodeError, Invalid):
        raise Invalid(f"{name} is not XML in an encoding that can be read. Save it as UTF-8.") from None


def _declared_code_page(data: bytes) -> str | None:
    """Editors change a file's encoding and leave its declaration, so that is trusted only for a code page."""
    declared = _DECLARED_ENCODING.match(data)
    if not declared:
        return None
    encoding = codecs.lookup(declared[1].decode()).name
    return encoding if encoding.startswith(_CODE_PAGES) else None
