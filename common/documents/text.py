"""A document for a terminal."""

import textwrap

from common.documents import DRILL_NOTICE, Bar, Document, Table, words

WIDTH = 100
_GAP = "  "


def to_text(document: Document) -> str:
    blocks = [_heading(document.title, rule="=")]
    if document.drill:
        blocks.append(DRILL_NOTICE)
    blocks.append(textwrap.fill(document.lead, WIDTH))
    for section in document.sections:
        blocks.append(_heading(section.title, rule="-"))
        blocks += [textwrap.fill(paragraph, WIDTH) for paragraph in section.paragraphs]
        if section.table:
            blocks.append(_table(section.table))
    text = "\n\n".join(block for block in blocks if block)
    return printable(text) + "\n"


def printable(text: str) -> str:
    """Users' text must not reach a terminal as escape sequences."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


def _heading(title: str, *, rule: str) -> str:
    underline = rule * len(title)
    return f"{title}\n{underline[:WIDTH]}"


def _table(table: Table) -> str:
    if not table.rows:
        return table.empty
    rows = [table.headers, *table.rows]
    if table.total:
        rows.append(table.total)
    columns = []
    for column, is_figure in enumerate(table.figures):
        if not isinstance(table.rows[0][column], Bar):
            texts = [words(row[column]) for row in rows]
            columns.append(_aligned(texts, to_the_right=is_figure))
    lines = []
    for row in range(len(rows)):
        line = "".join(_GAP + cells[row] for cells in columns)
        lines.append(line.rstrip())
    return "\n".join(lines)


def _aligned(texts: list[str], *, to_the_right: bool) -> list[str]:
    width = max(map(len, texts))
    if to_the_right:
        return [text.rjust(width) for text in texts]
    return [text.ljust(width) for text in texts]
