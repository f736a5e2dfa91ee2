"""Text files: their encoding, their delimiter and their quoting."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from common.errors import Invalid, TooLarge
from common.tables.cells import Line, Sheet, trim
from common.tables.limits import MAX_LINES, MAX_ROW_CHARACTERS

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls) or one with a password",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "a compressed archive",
    b"{\\rtf": "a rich-text document",
}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
# Windows-1252 can decode nearly anything. These are the traces of UTF-8 and of other alphabets' code pages.
_NOT_WINDOWS_1252 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x88][\x80-\xbf]|[\xa1-\xff]{5}")
_MARKUP = re.compile(r"<(\?xml|html|table|!doctype)", re.IGNORECASE)
_SEP_LINE = re.compile(rb'\s*"?sep=([,;\t|])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_PADDED_QUOTE = re.compile(r'("(?:[^"]|"")*+")[ \xa0]*')
_FORMULA_GUARD = re.compile(r"'(?='*\s*[-=+@])")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_BAD_QUOTES = "A quoted value that starts here is not closed properly, or is far too long. Was the file cut off?"
_END_OF_FILE = "\x1a"  # Ctrl-Z, with which some old programs end a file


def decode(data: bytes, name: str) -> str:
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Invalid(f"{name} is {what}. Save it as CSV, or as XLSX with no password.")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding).lstrip("\ufeff").rstrip(_END_OF_FILE)
        except UnicodeDecodeError:
            continue
        if _looks_binary(text):
            break
        if encoding == "cp1252":
            _check_is_windows_1252(data, name)
        return text
    raise Invalid(f"{name} is not a workbook, nor text in UTF-8, UTF-16 or Windows-1252. Save it as CSV UTF-8 or XLSX.")


def text_sheets(data: bytes, name: str) -> list[Sheet]:
    """The file as each delimiter would cut it, the likeliest first. Its header will tell which is right."""
    text = decode(data, name)
    if text.lstrip().startswith("<") and _MARKUP.search(text[:500]):
        raise Invalid(f"{name} is XML or a web page, not a table. Save it as CSV or XLSX.")
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise TooLarge(f"{name} has more than {MAX_LINES:,} lines.")
    data = text.encode()  # a stream of bytes takes a quarter of the memory of a stream of text
    if declared := _SEP_LINE.match(data):
        delimiters = [declared[1].decode()]
        data = data[declared.end() :]  # the line's end stays, so that line numbers are an editor's
    else:
        delimiters = _likely_delimiters(text)
    return [Sheet(_lines(data, delimiter, name), delimiter=delimiter) for delimiter in delimiters]


def unguard(text: str) -> str:
    """Undo the two ways in which an export keeps a spreadsheet's hands off a cell: `'=text` and `="007"`."""
    if _FORMULA_GUARD.match(text):
        return text[1:]
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else text


def _encodings(data: bytes) -> list[str]:
    """Those worth trying, in order."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    # In UTF-16, every other byte of Latin text is zero.
    start = data[:1000]
    if _is_mostly_zero(start[1::2]):
        return ["utf-16-le"]
    if _is_mostly_zero(start[0::2]):
        return ["utf-16-be"]
    return ["utf-8", "cp1252"]


def _is_mostly_zero(data: bytes) -> bool:
    return data.count(0) > len(data) / 2


def _looks_binary(text: str) -> bool:
    """Whether more than one character in twenty is a control."""
    start = text[:2000]
    return len(_BINARY.findall(start)) > len(start) // 20


def _check_is_windows_1252(data: bytes, name: str) -> None:
    if trace := _NOT_WINDOWS_1252.search(data):
        line = len(data[: trace.end()].splitlines())
        raise Invalid(f"{name} mixes encodings, or is in one that is not read (line {line}). Save it as CSV UTF-8.")


def _likely_delimiters(text: str) -> list[str]:
    """The comma is always among them, because a file of one column shows no delimiter."""
    start = trim(text[:20_000])
    return [delimiter for delimiter in ("\t", ";", ",", "|") if delimiter == "," or delimiter in start]


def _lines(data: bytes, delimiter: str, name: str) -> Iterator[Line]:
    source = ""  # of the row being read, which may run over several lines

    def feed() -> Iterator[str]:
        nonlocal source
        for text in io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""):
            source += text
            if len(source) > MAX_ROW_CHARACTERS:
                raise TooLarge(f"{name} has a row of more than {MAX_ROW_CHARACTERS:,} characters.")
            if '" ' in text or '"\xa0' in text:
                text = _without_spaces_after_quotes(text, continues_a_row=len(source) > len(text))
            yield text

    # Strict, or a stray quotation mark would swallow the rows after it without a word.
    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        number = reader.line_num + 1
        source = ""
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            yield Line(number, cells=(), fault=_BAD_QUOTES)
        else:
            if trim("".join(cells)):
                yield Line(number, cells, source)


def _without_spaces_after_quotes(text: str, *, continues_a_row: bool) -> str:
    """A strict reader would refuse them."""
    # A row goes on only inside a quoted value, whose opening mark is on an earlier line.
    opening = '"' if continues_a_row else ""
    return _PADDED_QUOTE.sub(r"\1", opening + text).removeprefix(opening)
