"""Reading a PDF back as a person would: a section, a row in it, and the heading over a figure."""

from io import BytesIO
from typing import NamedTuple

from pypdf import PdfReader

_HEADING_POINTS = 12  # the size of a section's heading
_LETTER_WIDTH = 0.54  # roughly, as a share of the size
_FOOTER_TOP = 40  # points above the foot of the page


class _Piece(NamedTuple):
    """A cell, or a line of a paragraph."""

    text: str
    left: float
    size: float

    @property
    def right(self):
        return self.left + len(self.text) * self.size * _LETTER_WIDTH


class Passage:
    def __init__(self, pieces):
        self._pieces = pieces

    @property
    def text(self):
        return " ".join(piece.text for piece in self._pieces)

    def says(self, *cells):
        """Asserts that these follow one another, with nothing between them but space."""
        words = " ".join(cells).split()
        assert f" {' '.join(words)} " in f" {self.text} "

    def section(self, title):
        headings = [place for place, piece in enumerate(self._pieces) if piece.size == _HEADING_POINTS]
        (start,) = [place for place in headings if self._pieces[place].text == title]
        end = min((place for place in headings if place > start), default=None)
        return Passage(self._pieces[start:end])

    def heading_over(self, figure, *headings):
        """An empty cell leaves no trace, so only a figure's place says which column it is in. Both are set right."""
        (cell,) = [piece for piece in self._pieces if piece.text == figure]
        candidates = [piece for piece in self._pieces if piece.text in headings]
        assert {piece.text for piece in candidates} == set(headings)
        return min(candidates, key=lambda heading: abs(heading.right - cell.right)).text


def read_pdf(data):
    """All but the footers. A minus sign is read as a hyphen."""
    pieces = []

    def note(text, matrix, text_matrix, _font, size):
        left = matrix[4] + text_matrix[4]
        height = matrix[5] + text_matrix[5]
        words = " ".join(text.replace("−", "-").split())
        if words and height > _FOOTER_TOP:
            pieces.append(_Piece(words, left, size))

    for page in PdfReader(BytesIO(data)).pages:
        page.extract_text(visitor_text=note)
    return Passage(pieces)
