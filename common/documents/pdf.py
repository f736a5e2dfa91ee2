"""A document for paper."""

from html import escape
from io import BytesIO
from typing import Any

from reportlab.graphics.shapes import Drawing, Line, Rect
from reportlab.lib import colors
from reportlab.lib.pagesizes import LETTER, landscape
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, LongTable, Paragraph, SimpleDocTemplate

from common.documents import DRILL_NOTICE, Bar, Cell, Document, Table, words

PAGE, MARGIN, BAR_WIDTH, PADDING = landscape(LETTER), 48, 110, 13
INK, ACCENT, RULE, DRILL = map(colors.HexColor, ("#17212b", "#1f5a96", "#d5dbe1", "#6b3fa0"))

BODY = ParagraphStyle("body", fontName="Helvetica", fontSize=9.5, leading=13, textColor=INK, spaceAfter=6)
TITLE = ParagraphStyle("title", BODY, fontName="Helvetica-Bold", fontSize=18, leading=22)
HEADING = ParagraphStyle("heading", BODY, fontName="Helvetica-Bold", fontSize=12, leading=16, spaceBefore=14)
CELL = ParagraphStyle("cell", BODY, fontSize=8.5, leading=11, spaceAfter=0)


def to_pdf(document: Document) -> bytes:
    def frame(canvas: Canvas, _: object) -> None:
        canvas.setFont("Helvetica", 8)
        canvas.drawString(MARGIN + 6, 28, _printable(document.title)[:140])
        canvas.drawRightString(PAGE[0] - MARGIN - 6, 28, f"Page {canvas.getPageNumber()}")
        if document.drill:
            canvas.setFillColor(DRILL)
            canvas.rect(0, PAGE[1] - 26, PAGE[0], 26, stroke=0, fill=1)
            canvas.setFillColor(colors.white)
            canvas.setFont("Helvetica-Bold", 11)
            canvas.drawCentredString(PAGE[0] / 2, PAGE[1] - 17, DRILL_NOTICE)

    story: list[Flowable] = [_paragraph(document.title, TITLE), _paragraph(document.lead, BODY)]
    for section in document.sections:
        story += [CondPageBreak(110), _paragraph(section.title, HEADING)]
        story += [_paragraph(text, BODY) for text in section.paragraphs]
        if section.table:
            story.append(_table(section.table) if section.table.rows else _paragraph(section.table.empty, BODY))
    output = BytesIO()
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    SimpleDocTemplate(output, pagesize=PAGE, title=document.title, **margins).build(story, frame, frame)
    return output.getvalue()


def _printable(text: str) -> str:
    # The built-in fonts cover Windows-1252 only.
    return text.replace("−", "-").replace("→", "to").encode("cp1252", "replace").decode("cp1252")


def _paragraph(text: str, style: ParagraphStyle) -> Paragraph:
    return Paragraph(escape(_printable(text)), style)


def _table(table: Table) -> LongTable:
    rows = [table.headers, *table.rows, *filter(None, [table.total])]
    figures = table.figures
    widths = [max(map(_width, column)) + PADDING for column in zip(*rows, strict=True)]
    # Only words wrap: the widest text column gives way until the table fits.
    wrapping = [i for i, figure in enumerate(figures) if not figure and not isinstance(table.rows[0][i], Bar)]
    while wrapping and sum(widths) > PAGE[0] - 2 * MARGIN - 12 and max(widths[i] for i in wrapping) > 50:
        widths[max(wrapping, key=widths.__getitem__)] -= 4
    style: list[Any] = [
        ("FONT", (0, 0), (-1, -1), "Helvetica", 8.5, 11),
        *(("FONT", (0, row), (-1, row), "Helvetica-Bold", 8.5, 11) for row in ((0, -1) if table.total else (0,))),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.5, RULE),
        *(("ALIGN", (column, 0), (column, -1), "RIGHT") for column, figure in enumerate(figures) if figure),
    ]
    cells = [[_cell(cell, width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    return LongTable(cells, colWidths=widths, repeatRows=1, style=style, hAlign="LEFT", splitInRow=1)


def _width(cell: Cell) -> float:
    return BAR_WIDTH if isinstance(cell, Bar) else stringWidth(_printable(words(cell)), "Helvetica-Bold", 8.5)


def _cell(cell: Cell, width: float) -> str | Flowable:
    if not isinstance(cell, Bar):
        return _printable(words(cell)) if _width(cell) + PADDING <= width else _paragraph(words(cell), CELL)
    unit = BAR_WIDTH / 100
    drawing = Drawing(BAR_WIDTH, 11)
    for start, size, colour in ((0, 100, RULE), (cell.percent(cell.start), cell.percent(cell.size), ACCENT)):
        paint: dict[str, Any] = {"fillColor": colour, "strokeColor": None}
        drawing.add(Rect(start * unit, 2, size * unit, 7, **paint))
    if cell.marker is not None:
        drawing.add(Line(cell.percent(cell.marker) * unit, 0, cell.percent(cell.marker) * unit, 11, strokeColor=INK))
    return drawing
