"""The list of forms comes from the URL table and the rendered pages, so a new form needs a test in this package."""

import pkgutil
from importlib import import_module

import pytest

from tests import forms
from tests.forms.browser import forms_in, route_name

ROLES = ("administrator", "firm_administrator", "committee")
NOT_PAGES = ("/healthz", "/metrics", "/api/v1/schema/", "/house/rounds/<id:id>/bids/")


def routes_with_a_test():
    names = set()
    for module in pkgutil.iter_modules(forms.__path__, prefix=f"{forms.__name__}."):
        for name, test in vars(import_module(module.name)).items():
            if name.startswith("test_"):
                names |= getattr(test, "submits", set())
    return names


def routes_with_a_form(address, response):
    if not response["Content-Type"].startswith("text/html"):
        return set()
    return {route_name(form.action or address) for form in forms_in(response.text)}


@pytest.mark.one_database("Which pages have a form does not depend on the database.")
def test_every_form_of_every_page_has_a_test_that_submits_it(tour):
    tested = routes_with_a_test()
    browsers = [tour.house.browser(role) for role in ROLES]
    to_open = set()
    opened = set()
    with_a_form = set()
    for route, address in tour.addresses():
        if route.is_api or route.pattern in NOT_PAGES or route_name(address) in tested:
            continue
        to_open.add(route.pattern)
        for browser in browsers:
            response = browser.get(address)
            if response.status_code == 200:
                opened.add(route.pattern)
                with_a_form |= routes_with_a_form(address, response)

    assert with_a_form - tested == set(), "Write a test marked with `submits` for each of these routes."
    assert to_open - opened == set(), "Nobody in the tour can open these pages, so they may hide a form."
