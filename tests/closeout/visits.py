"""Every address of a tour, fetched as the house and as a firm."""

from dataclasses import dataclass

from django.db import connection

ROLES = ("administrator", "firm_administrator")


@dataclass(frozen=True)
class Visit:
    role: str
    pattern: str
    headers: dict
    content: bytes
    query_count: int

    @property
    def is_page(self):
        return self.headers.get("Content-Type", "").startswith("text/html")

    @property
    def text(self):
        return self.content.decode()


def visit_everything(tour):
    visits = []
    for role in ROLES:
        browser = tour.house.browser(role)
        program = tour.house.api(role)
        for route, address in tour.addresses():
            response, query_count = _fetch(program if route.is_api else browser, address)
            visits.append(Visit(role, route.pattern, dict(response.headers), response.content, query_count))
    return visits


def _fetch(client, address):
    """The response, and how many queries it took."""
    statements = []

    def note(execute, statement, *arguments):
        statements.append(statement)
        return execute(statement, *arguments)

    with connection.execute_wrapper(note):
        response = client.get(address)
    return response, len(statements)
