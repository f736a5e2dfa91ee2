"""A document for paper."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial
from html import escape
from io import BytesIO
from typing import Any

from reportlab.lib import colors
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import LETTER, landscape
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, LongTable, Paragraph, SimpleDocTemplate

from common.documents import DRILL_NOTICE, Bar, Cell, Document, Section, Table, fonts, words

# Lengths are in points.
PAGE = landscape(LETTER)
MARGIN = 48
BAR_WIDTH = 110
PADDING = 13  # a cell's two sides, and a point to spare

_PAGE_WIDTH, _PAGE_HEIGHT = PAGE
_LEFT = MARGIN + 6  # ReportLab pads its frame
_RIGHT = _PAGE_WIDTH - _LEFT
_ROOM_TO_START_A_SECTION = 110
_NARROWEST_COLUMN = 50
_NARROWING_STEP = 4
_FOOTER_SIZE = 8
_FOOTER_BASELINE = 28
_FOOTER_TITLE_WIDTH = 600
_BANNER_HEIGHT = 26

INK = colors.HexColor("#17212b")
ACCENT = colors.HexColor("#1f5a96")
RULE = colors.HexColor("#d5dbe1")
DRILL = colors.HexColor("#6b3fa0")

_REGULAR = fonts.main_font()
_BOLD = fonts.main_font(bold=True)

BODY = ParagraphStyle("body", fontName=_REGULAR, fontSize=10, leading=13, textColor=INK, spaceAfter=6)
TITLE = ParagraphStyle("title", BODY, fontName=_BOLD, fontSize=18, leading=22)
HEADING = ParagraphStyle("heading", BODY, fontName=_BOLD, fontSize=12, leading=16, spaceBefore=14)
CELL = ParagraphStyle("cell", BODY, fontSize=9, leading=11, spaceAfter=0)


def to_pdf(document: Document) -> bytes:
    story: list[Flowable] = [_paragraph(document.title, TITLE), _paragraph(document.lead, BODY)]
    for section in document.sections:
        story += _section(section)
    output = BytesIO()
    template = SimpleDocTemplate(
        output,
        title=document.title,
        pagesize=PAGE,
        leftMargin=MARGIN,
        rightMargin=MARGIN,
        topMargin=MARGIN,
        bottomMargin=MARGIN,
        initialFontName=_REGULAR,
    )
    draw_margins = partial(_draw_margins, document)
    template.build(story, onFirstPage=draw_margins, onLaterPages=draw_margins)
    return output.getvalue()


def _draw_margins(document: Document, canvas: Canvas, _template: object) -> None:
    canvas.saveState()
    _draw_footer(canvas, document.title)
    if document.drill:
        _draw_drill_banner(canvas)
    canvas.restoreState()


def _draw_footer(canvas: Canvas, title: str) -> None:
    line = canvas.beginText(_LEFT, _FOOTER_BASELINE)
    for run in _footer_title(title):
        line.setFont(run.font, _FOOTER_SIZE)
        line.textOut(run.text)
    canvas.drawText(line)
    canvas.setFont(_REGULAR, _FOOTER_SIZE)
    canvas.drawRightString(_RIGHT, _FOOTER_BASELINE, f"Page {canvas.getPageNumber()}")


def _footer_title(title: str) -> list[fonts.Run]:
    """As much of the title as leaves room for the page number."""
    line = fonts.runs(title)
    while fonts.width(line, _FOOTER_SIZE) > _FOOTER_TITLE_WIDTH:
        title = title[: len(title) * 9 // 10]
        line = fonts.runs(f"{title}…")
    return line


def _draw_drill_banner(canvas: Canvas) -> None:
    bottom = _PAGE_HEIGHT - _BANNER_HEIGHT
    canvas.setFillColor(DRILL)
    canvas.rect(x=0, y=bottom, width=_PAGE_WIDTH, height=_BANNER_HEIGHT, stroke=0, fill=1)
    canvas.setFillColor(colors.white)
    canvas.setFont(_BOLD, size=11)
    canvas.drawCentredString(x=_PAGE_WIDTH / 2, y=bottom + 9, text=DRILL_NOTICE)


def _section(section: Section) -> list[Flowable]:
    story: list[Flowable] = [CondPageBreak(_ROOM_TO_START_A_SECTION), _paragraph(section.title, HEADING)]
    story += [_paragraph(text, BODY) for text in section.paragraphs]
    if section.table is None:
        return story
    if section.table.rows:
        story.append(_table(section.table))
    else:
        story.append(_paragraph(section.table.empty, BODY))
    return story


def _paragraph(text: str, style: ParagraphStyle) -> Paragraph:
    markup = ""
    for run in fonts.runs(text, bold=style.fontName == _BOLD):
        if run.font == style.fontName:
            markup += escape(run.text)
        else:
            markup += f'<font name="{run.font}">{escape(run.text)}</font>'
    return Paragraph(markup, style)


def _table(table: Table) -> LongTable:
    figures = table.figures
    widths = _column_widths(table)
    rows = [_row(table.headers, widths, figures, bold=True)]
    rows += [_row(row, widths, figures, bold=False) for row in table.rows]
    if table.total:
        rows.append(_row(table.total, widths, figures, bold=True))
    return LongTable(rows, colWidths=widths, repeatRows=1, style=_table_style(table), hAlign="LEFT", splitInRow=1)


def _table_style(table: Table) -> list[Any]:
    """ReportLab's commands, each for the cells from one (column, row) to another."""
    whole_table = ((0, 0), (-1, -1))
    first_row = ((0, 0), (-1, 0))
    last_row = ((0, -1), (-1, -1))
    style: list[Any] = [
        ("FONT", *whole_table, _REGULAR, CELL.fontSize, CELL.leading),
        ("TEXTCOLOR", *whole_table, INK),
        ("VALIGN", *whole_table, "TOP"),
        ("LINEBELOW", *whole_table, 0.5, RULE),
        ("FONTNAME", *first_row, _BOLD),
    ]
    if table.total:
        style.append(("FONTNAME", *last_row, _BOLD))
    for column, is_figure in enumerate(table.figures):
        if is_figure:
            style.append(("ALIGN", (column, 0), (column, -1), "RIGHT"))
    return style


def _column_widths(table: Table) -> list[float]:
    """Only words wrap: the widest text column gives way until the table fits."""
    widths = [_natural_width(table, column) for column in range(len(table.headers))]
    text_columns = [
        column
        for column, is_figure in enumerate(table.figures)
        if not is_figure and not isinstance(table.rows[0][column], Bar)
    ]
    while text_columns and sum(widths) > _RIGHT - _LEFT:
        widest = max(text_columns, key=lambda column: widths[column])
        if widths[widest] <= _NARROWEST_COLUMN:
            break
        widths[widest] -= _NARROWING_STEP
    return widths


def _natural_width(table: Table, column: int) -> float:
    widths = [_cell_width(row[column], bold=False) for row in table.rows]
    widths.append(_cell_width(table.headers[column], bold=True))
    if table.total:
        widths.append(_cell_width(table.total[column], bold=True))
    return max(widths) + PADDING


def _cell_width(cell: Cell, *, bold: bool) -> float:
    if isinstance(cell, Bar):
        return BAR_WIDTH
    return fonts.width(fonts.runs(words(cell), bold=bold), CELL.fontSize)


def _row(cells: Sequence[Cell], widths: list[float], figures: list[bool], *, bold: bool) -> list[str | Flowable]:
    return [
        _cell(cell, width, _cell_style(bold=bold, is_figure=is_figure))
        for cell, width, is_figure in zip(cells, widths, figures, strict=True)
    ]


@cache
def _cell_style(*, bold: bool, is_figure: bool) -> ParagraphStyle:
    return ParagraphStyle(
        "cell",
        CELL,
        fontName=_BOLD if bold else _REGULAR,
        alignment=TA_RIGHT if is_figure else TA_LEFT,
    )


def _cell(cell: Cell, width: float, style: ParagraphStyle) -> str | Flowable:
    """A bare string is laid out far faster than a paragraph, but can neither wrap nor change font."""
    if isinstance(cell, Bar):
        return _BarPicture(cell)
    text = words(cell)
    line = fonts.runs(text, bold=style.fontName == _BOLD)
    fits = fonts.width(line, style.fontSize) + PADDING <= width
    if fits and all(run.font == style.fontName for run in line):
        return "".join(run.text for run in line)
    return _paragraph(text, style)


class _BarPicture(Flowable):
    def __init__(self, bar: Bar) -> None:
        super().__init__()
        self.width = BAR_WIDTH
        self.height = CELL.leading
        self._bar = bar

    def draw(self) -> None:
        bar = self._bar
        self._fill(RULE, start=0, length=BAR_WIDTH)
        if bar.size:  # an empty rectangle would show as a hairline
            self._fill(ACCENT, start=self._points(bar.start), length=self._points(bar.size))
        if bar.marker is not None:
            marker = self._points(bar.marker)
            self.canv.setStrokeColor(INK)
            self.canv.setLineWidth(1)
            self.canv.line(x1=marker, y1=0, x2=marker, y2=self.height)

    def _fill(self, colour: colors.Color, *, start: float, length: float) -> None:
        self.canv.setFillColor(colour)
        self.canv.rect(x=start, y=2, width=length, height=self.height - 4, stroke=0, fill=1)

    def _points(self, value: int | Fraction) -> float:
        return self._bar.percent(value) * BAR_WIDTH / 100
