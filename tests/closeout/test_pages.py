"""What holds for every page and route."""

import pytest

from tests.closeout.visits import visit_everything
from tests.house import House
from tests.tour import MARKUP, Tour


@pytest.mark.one_database("A page asks the same questions of either.")
@pytest.mark.slow
def test_query_counts_do_not_grow_with_the_rows_shown(visits):
    with House() as house:
        larger_visits = visit_everything(Tour(house, members=16, positions=30))
    grown = [
        (small.role, small.pattern, small.query_count, large.query_count)
        for small, large in zip(visits, larger_visits, strict=True)
        if large.query_count > small.query_count
    ]
    assert grown == []


def test_users_text_stays_text_under_a_strict_policy_and_nothing_is_cached(visits):
    pages = [visit for visit in visits if visit.is_page]
    assert sum("&lt;b&gt;" in page.text for page in pages) > 10
    for page in pages:
        assert MARKUP not in page.text, (page.role, page.pattern)
        assert " style=" not in page.text, (page.role, page.pattern)
        policy = page.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")
        assert "no-store" in page.headers["Cache-Control"]


def test_a_committee_member_from_a_bidding_firm_sees_no_other_bid_and_no_tolerance(tour, house):
    committee = house.browser("committee", "B")
    secrets = ("25,000,000", "380,000,000", "fence", "Alder &")
    for _, address in tour.addresses():
        if address.startswith("/statements/"):
            continue  # a settled waterfall is every member's to read
        response = committee.get(address)
        assert not any(secret.encode() in response.content for secret in secrets), address
    case = f"/house/defaults/{tour.default.pk}/"
    committee.post(f"{case}advice/", {"text": "Void it."})
    assert "Void it." in committee.get(case).text
    assert "Void it." in house.browser("auditor").get(case).text
    assert "fence" in house.browser("auditor").get(f"/house/rounds/{tour.closed.pk}/").text
