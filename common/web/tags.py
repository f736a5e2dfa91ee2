from django import template

from common import documents
from common.documents.html import cell_html, table_html

register = template.Library()
register.filter("cell", lambda cell: cell_html(cell))
register.filter("words", documents.words)
register.simple_tag(table_html, name="table")
register.simple_tag(lambda: documents.DRILL_NOTICE, name="drill_notice")
