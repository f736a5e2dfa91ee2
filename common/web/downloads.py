"""Documents and tables as files."""

from collections.abc import Mapping
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from common.documents import Document, Heat, Table
from common.documents.spreadsheet import table_rows, to_csv
from common.errors import Invalid
from common.tables import write_csv, write_xlsx
from common.web.pages import Button, show

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "pdf": "application/pdf",
    "json": "application/json",
}


def download(data: bytes, name: str, format: str, *, drill: bool = False) -> HttpResponse:
    filename = f"{'DRILL-' * drill}{slugify(name)[:100] or 'closeout'}.{format}"
    headers = {"Content-Disposition": content_disposition_header(True, filename)}
    return HttpResponse(data, content_type=MEDIA_TYPES[format], headers=headers)


def format_buttons(href: str, label: str = "", formats: tuple[str, ...] = ("csv", "xlsx")) -> list[Button]:
    return [
        Button(f"{label} {format.upper()}".strip(), f"{href}{'&' if '?' in href else '?'}format={format}")
        for format in formats
    ]


def table_file(request: HttpRequest, name: str, sheets: Mapping[str, Table], *, drill: bool = False) -> HttpResponse:
    """A workbook of all the tables, or a CSV file of the first."""
    format = request.GET.get("format", "csv")
    rows = {title: table_rows(table, drill=drill) for title, table in sheets.items()}
    if format not in ("csv", "xlsx"):
        raise Invalid("This comes as csv or xlsx.")
    shaded = [title for title, table in sheets.items() if table.rows and isinstance(table.rows[0][-1], Heat)]
    data = (
        write_xlsx(rows, {title: len(sheets[title].headers) for title in shaded})
        if format == "xlsx"
        else write_csv(next(iter(rows.values())))
    )
    return download(data, name, format, drill=drill)


def document_page(
    request: HttpRequest, document: Document, *more: Button, query: str = "", **context: Any
) -> HttpResponse:
    """The page, or with `?format=` the same as a PDF or CSV file."""
    match request.GET.get("format"):
        case "pdf":
            from common.documents.pdf import to_pdf  # loaded late, so that a bid never pays for it

            return download(to_pdf(document), document.title, "pdf", drill=document.drill)
        case "csv":
            return download(to_csv(document), document.title, "csv", drill=document.drill)
    buttons = [*more, *format_buttons(request.path + f"?{query}" * bool(query), formats=("pdf", "csv"))]
    context |= {"lead": document.lead, "drill": document.drill, "buttons": buttons}
    return show(request, document.title, document.sections, **context)
