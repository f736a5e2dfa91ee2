import pytest

from tests.forms.browser import Browser


@pytest.fixture(autouse=True)
def submitted(request):
    """The routes whose forms this test has submitted, which must include all that it is marked with."""
    route_names = set()
    yield route_names
    assert getattr(request.function, "submits", set()) <= route_names


@pytest.fixture
def visitor(submitted):
    """Someone who has not signed in."""
    return Browser(submitted)


@pytest.fixture
def signed_in(submitted):
    """Gives a browser in which a person has signed in."""

    def sign_in(person):
        browser = Browser(submitted)
        browser.client.force_login(person, "django.contrib.auth.backends.ModelBackend")
        return browser

    return sign_in


@pytest.fixture
def operator(house, signed_in):
    return signed_in(house.person("operator", name="first"))


@pytest.fixture
def second_officer(house, signed_in):
    return signed_in(house.person("operator", name="second"))


@pytest.fixture
def administrator(house, signed_in):
    return signed_in(house.person("administrator", name="administrator"))


@pytest.fixture
def firm_administrator(house, signed_in):
    return signed_in(house.person("firm_administrator", "A", name="manager"))


@pytest.fixture
def bidder(house, signed_in):
    return signed_in(house.person("bidder", "A", name="trader"))
