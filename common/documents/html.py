"""Tables for a page."""

import re
from collections.abc import Sequence
from datetime import date

from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from common.documents import Bar, Cell, Heat, Link, Status, Table, words

_NEGATIVE = re.compile(r"−\$[\d,.]*\d")
FEW_ROWS = 30  # up to this many, a phone shows each row as a card


def cell_html(cell: Cell) -> SafeString:
    match cell:
        case Link():
            return format_html('<a href="{}">{}</a>', cell.href, cell.text)
        case Status():
            return format_html('<span class="status {}">{}</span>', cell.tone, cell.text)
        case Heat() if cell.minor:
            shade = f"{'gain' if cell.minor > 0 else 'loss'}-{-(-4 * abs(cell.minor) // cell.largest)}"
            return format_html('<span class="heat {}">{}</span>', shade, words(cell))
        case date():
            return format_html('<time datetime="{}">{}</time>', cell.isoformat(), words(cell))
        case Bar():
            marker = ""
            if cell.marker is not None:
                marker = format_html('<line x1="{0}%" x2="{0}%" y1="0" y2="100%"/>', cell.percent(cell.marker))
            return format_html(
                '<svg class="bar" aria-hidden="true"><rect class="track" y="20%" width="100%" height="60%"/>'
                '<rect x="{}%" y="20%" width="{}%" height="60%"/>{}</svg>',
                cell.percent(cell.start),
                cell.percent(cell.size),
                marker,
            )
        case _:
            # A line must never break between a minus sign and its amount.
            return mark_safe(_NEGATIVE.sub(r'<span class="whole">\g<0></span>', escape(words(cell))))


def table_html(table: Table, label: str) -> SafeString:
    """Built here and not in a template, which takes ten times as long over thousands of rows."""
    if not table.rows:
        return format_html('<p class="empty">{}</p>', table.empty)
    # A column of sentences keeps a width that can be read, and the table scrolls instead.
    wordy = [any(len(words(cell)) > 36 for cell in column) for column in zip(*table.rows[:50], strict=True)]
    classes = [
        ' class="figure"' if figure else ' class="wordy"' if long else ""
        for figure, long in zip(table.figures, wordy, strict=True)
    ]

    few = len(table.rows) <= FEW_ROWS
    if few:
        classes = [f'{css} data-label="{escape(header)}"' for css, header in zip(classes, table.headers, strict=True)]

    def row(cells: Sequence[Cell], tag: str = "td") -> str:
        return "<tr>{}</tr>".format(
            "".join(f"<{tag}{css}>{cell_html(cell)}</{tag}>" for css, cell in zip(classes, cells, strict=True))
        )

    foot = f"<tfoot>{row(table.total)}</tfoot>" if table.total else ""
    return mark_safe(
        f'<div class="scroll" role="group" tabindex="0" aria-label="{escape(label)}">'
        f'<table class="{"few" if few else "many"}">'
        f"<thead>{row(table.headers, 'th')}</thead><tbody>{''.join(map(row, table.rows))}</tbody>{foot}</table></div>"
    )
