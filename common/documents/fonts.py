"""The fonts that a PDF embeds, and which of them prints each character."""

import re
import unicodedata
from functools import cache
from importlib.resources import files
from itertools import groupby
from operator import attrgetter
from threading import Lock
from typing import Any, NamedTuple

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont


class Run(NamedTuple):
    """A stretch of text in one font."""

    font: str
    text: str


class _Family(NamedTuple):
    folder: str
    regular: str
    bold: str


# Latin, Greek and Cyrillic. It is narrow, and its digits are tabular.
_MAIN = _Family("source-sans", regular="SourceSans3-Regular", bold="SourceSans3-Bold")
_RARE = _Family("kurinto", regular="KurintoSans-Rg", bold="KurintoSans-Bd")
_CHINESE = _Family("kurinto", regular="KurintoSansSC-Rg", bold="KurintoSansSC-Bd")
_TRADITIONAL_CHINESE = _Family("kurinto", regular="KurintoSansTC-Rg", bold="KurintoSansTC-Bd")
_JAPANESE = _Family("kurinto", regular="KurintoSansJP-Rg", bold="KurintoSansJP-Bd")
_KOREAN = _Family("kurinto", regular="KurintoSansKR-Rg", bold="KurintoSansKR-Bd")
_FALLBACKS = (_CHINESE, _TRADITIONAL_CHINESE, _JAPANESE, _KOREAN, _RARE)

_HANGUL = re.compile("[\uac00-\ud7a3]")
_KANA = re.compile("[\u3041-\u30ff\uff66-\uff9f]")
_HAN = re.compile("[\u3400-\u9fff]")
_NO_BREAK_SPACE = "\xa0"
_SPACE = re.compile(rf"[^\S{_NO_BREAK_SPACE}]")
_RIGHT_TO_LEFT = ("R", "AL")  # Unicode's bidirectional classes
_LAST_SEARCHABLE = 0xFFFF  # ReportLab records a higher code point wrongly, so it would be copied out as another


class _Font(TTFont):
    """One of these serves every thread."""

    _embedding = Lock()

    def addObjects(self, doc: Any) -> None:
        # ReportLab cuts a document's subset out of the font by moving one cursor, which all documents share.
        with self._embedding:
            super().addObjects(doc)

    def draws(self, character: str) -> bool:
        """A font may list a character and give it an empty outline."""
        face: Any = self.face
        glyph = face.charToGlyph.get(ord(character))
        if not glyph:
            return False
        return face.glyphPos[glyph + 1] > face.glyphPos[glyph]


def main_font(*, bold: bool = False) -> str:
    return _load(_MAIN, bold).fontName


def runs(text: str, *, bold: bool = False) -> list[Run]:
    """The text as one line, cut wherever the font changes. What cannot be printed is spelt out, as `[U+1F600]`."""
    if text.isascii() and text.isprintable():
        return [Run(main_font(bold=bold), text)]
    # A letter typed with combining accents becomes the one character for which the font has a drawing.
    text = _SPACE.sub(" ", unicodedata.normalize("NFC", text))
    preferred = _preferred_fallback(text)
    characters = [_character_run(character, preferred, bold) for character in text]
    return [
        Run(font, "".join(character.text for character in stretch))
        for font, stretch in groupby(characters, key=attrgetter("font"))
    ]


def width(line: list[Run], size: float) -> float:
    return sum(pdfmetrics.stringWidth(run.text, run.font, size) for run in line)


def _preferred_fallback(text: str) -> _Family:
    """Chinese, Japanese and Korean share characters but shape them differently. Only the last two mark a text."""
    if _HANGUL.search(text):
        return _KOREAN
    if _KANA.search(text):
        return _JAPANESE
    if _HAN.search(text):
        return _CHINESE
    return _RARE


def _character_run(character: str, preferred: _Family, bold: bool) -> Run:
    if character in (" ", _NO_BREAK_SPACE):
        return Run(main_font(bold=bold), character)
    if _can_be_set(character):
        for family in (_MAIN, preferred, *_FALLBACKS):
            font = _load(family, bold)
            if font.draws(character):
                return Run(font.fontName, character)
    return Run(main_font(bold=bold), f"[U+{ord(character):04X}]")


def _can_be_set(character: str) -> bool:
    if not character.isprintable() or ord(character) > _LAST_SEARCHABLE:
        return False
    # Lines are set from left to right, which would spell a Hebrew or Arabic name backwards.
    return unicodedata.bidirectional(character) not in _RIGHT_TO_LEFT


@cache
def _load(family: _Family, bold: bool) -> _Font:
    """A fallback is up to 10 MB, so none is read until a character needs it."""
    name = family.bold if bold else family.regular
    path = files("weblate_fonts") / f"static/weblate_fonts/{family.folder}/ttf/{name}.ttf"
    font = _Font(name, str(path))
    pdfmetrics.registerFont(font)
    return font
