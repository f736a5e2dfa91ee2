"""The forms that only ask: searches, and what if."""

import re

from common.documents import Money, words
from defaults.services import what_if
from risk.moves import Move
from risk.services import market
from tests.forms.browser import submits
from tests.house import everything_stored

# For each list: what is typed, a cell that must stay, and one that must go.
SEARCHES = {
    "members": ("alder", ">A<", ">B<"),
    "margins": ("b", ">B<", ">A<"),
    "people": ("colleague", ">colleague<", ">committee-house<"),
    "positions": ("basket", ">BASKET</a>", ">EURJPY</a>"),
    "series-list": ("eurjpy", ">EURJPY<", ">BASKET<"),
    "trades": ("T1", ">T1<", ">T2<"),
    "ledger": ("member:B", "member:B", "member:C"),
    "audit": ("default.advice", ">Default advice<", ">Default flow<"),
}


def tables_of(page):
    return "".join(re.findall("(?s)<table.*?</table>", page.text))


@submits(*SEARCHES)
def test_a_search_keeps_the_rows_that_match_and_drops_the_others(tour, administrator):
    for name, (typed, kept, dropped) in SEARCHES.items():
        everything = administrator.open(name)
        assert dropped in tables_of(everything), name
        found = tables_of(everything.press("Find", q=typed))
        assert kept in found, name
        assert dropped not in found, name


@submits("what-if")
def test_what_if_shows_the_figures_of_the_move_typed_and_changes_nothing(tour, operator):
    form = operator.open("what-if")
    before = everything_stored()
    page = form.press("Work it out", index="-25", volatility="50", discount="12.5")
    assert everything_stored() == before

    assert "index −25.0%, volatility index +50%, and a discount of 12.5%" in page.text
    move = Move(level=0.75, volatility=1.5)
    failures = what_if.failures(market.current(), move, 125_000, actor=tour.house.person("auditor").actor)
    worst = failures[0].reckoning
    assert worst.result.loss > 0
    assert words(Money(worst.account.nav)) in tables_of(page)
    assert words(Money(worst.result.loss)) in tables_of(page)
