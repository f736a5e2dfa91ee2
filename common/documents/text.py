"""A document for a terminal."""

import textwrap
from collections.abc import Iterator

from common.documents import DRILL_NOTICE, Bar, Document, Table, words

WIDTH = 100


def to_text(document: Document) -> str:
    blocks = [
        _heading(document.title, "="),
        DRILL_NOTICE if document.drill else "",
        textwrap.fill(document.lead, WIDTH),
    ]
    for section in document.sections:
        blocks.append(_heading(section.title, "-"))
        blocks += [textwrap.fill(paragraph, WIDTH) for paragraph in section.paragraphs]
        if section.table:
            blocks.append("\n".join(_lines(section.table)) if section.table.rows else section.table.empty)
    return printable("\n\n".join(filter(None, blocks))) + "\n"


def printable(text: str) -> str:
    """Users' text must not reach a terminal as escape sequences."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


def _heading(title: str, rule: str) -> str:
    return f"{title}\n{rule * min(len(title), WIDTH)}"


def _lines(table: Table) -> Iterator[str]:
    columns = [index for index, cell in enumerate(table.rows[0]) if not isinstance(cell, Bar)]
    rows = [[words(cell) for cell in row] for row in (table.headers, *table.rows, *filter(None, [table.total]))]
    widths, figures = {index: max(len(row[index]) for row in rows) for index in columns}, table.figures
    for row in rows:
        cells = (
            row[index].rjust(widths[index]) if figures[index] else row[index].ljust(widths[index]) for index in columns
        )
        yield ("  " + "  ".join(cells)).rstrip()
