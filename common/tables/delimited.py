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
_SEP_LINE = re.compile(rb'\s*"?sep=([,;\t|])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_PADDED_QUOTE = re.compile(r'("(?:[^"]|"")*+")[ \xa0]*')
_FORMULA_GUARD = re.compile(r"'(?='*\s*[-=+@])")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_BAD_QUOTES = "A quoted value that starts here is not closed properly, or is far too long. Was the file cut off?"


def decode(data: bytes, name: str) -> str:
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Invalid(f"{name} is {what}. Save it as CSV, or as XLSX with no password.")
    for encoding in _encodings(data):
        try:
            # Some old programs end a file with Ctrl-Z.
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if len(_BINARY.findall(text, 0, 2000)) > min(len(text), 2000) // 20:
            break
        if encoding == "cp1252" and (trace := _NOT_WINDOWS_1252.search(data)):
            line = len(data[: trace.end()].splitlines())
            raise Invalid(f"{name} mixes encodings, or is in one that is not read (line {line}). Save it as CSV UTF-8.")
        return text
    raise Invalid(f"{name} is not a workbook, nor text in UTF-8, UTF-16 or Windows-1252. Save it as CSV UTF-8 or XLSX.")


def text_sheets(data: bytes, name: str) -> list[Sheet]:
    """The file as each delimiter would cut it, the likeliest first. Its header will tell which is right."""
    text = decode(data, name)
    if text.lstrip().startswith("<") and re.search(r"<(\?xml|html|table|!doctype)", text[:500], re.IGNORECASE):
        raise Invalid(f"{name} is XML or a web page, not a table. Save it as CSV or XLSX.")
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise TooLarge(f"{name} has more than {MAX_LINES:,} lines.")
    data = text.encode()  # a stream of bytes takes a quarter of the memory of a stream of text
    if declared := _SEP_LINE.match(data):
        # The line's end stays, so that line numbers are an editor's.
        delimiters, data = [declared[1].decode()], data[declared.end() :]
    else:
        start = trim(text[:20_000])
        delimiters = [*(d for d in "\t;" if d in start), ",", *(d for d in "|" if d in start)]
    return [Sheet(_lines(data, delimiter, name), delimiter=delimiter) for delimiter in delimiters]


def unguard(text: str) -> str:
    """Undo the two ways in which an export keeps a spreadsheet's hands off a cell: `'=text` and `="007"`."""
    if _FORMULA_GUARD.match(text):
        return text[1:]
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else text


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    start = data[:1000]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return [encoding]
    return ["utf-8", "cp1252"]


def _lines(data: bytes, delimiter: str, name: str) -> Iterator[Line]:
    source = ""

    def feed() -> Iterator[str]:
        nonlocal source
        for text in io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""):
            source += text
            if len(source) > MAX_ROW_CHARACTERS:
                raise TooLarge(f"{name} has a row of more than {MAX_ROW_CHARACTERS:,} characters.")
            if '" ' in text or '"\xa0' in text:  # spaces after a closing quotation mark
                opened = '"' if len(source) > len(text) else ""  # a row goes on only inside a quoted value
                text = _PADDED_QUOTE.sub(r"\1", opened + text)[len(opened) :]
            yield text

    # Strict, or a stray quotation mark would swallow the rows after it without a word.
    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        number, source = reader.line_num + 1, ""
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            yield Line(number, (), fault=_BAD_QUOTES)
        else:
            if trim("".join(cells)):
                yield Line(number, cells, source)
