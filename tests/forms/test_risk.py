"""The forms of the market and of valuations."""

from datetime import date
from decimal import Decimal

from closeout.sample.market import chain, history
from defaults.models import Drill, Lot
from defaults.simulation import INDEX_LEVEL
from risk.models import DailyClose, Snapshot, Valuation
from risk.moves import worst_episodes
from risk.services import market
from tests.forms.browser import submits, upload
from tests.house import DAY


@submits("market-quotes", "market-dealer-quotes")
def test_a_chain_is_kept_as_it_came_and_dealer_quotes_make_a_new_snapshot(operator):
    preview = operator.open("market-quotes").press("Review", file=upload(chain(DAY)))
    assert not Snapshot.objects.exists()
    preview.press("Load")
    snapshot = Snapshot.objects.get()
    assert (snapshot.day, snapshot.index, snapshot.loaded_by) == (DAY, INDEX_LEVEL, "first")
    assert snapshot.chain == chain(DAY)

    quotes = "expiry,strike,implied_volatility\n2025-03-21,4000,24%\n2025-03-21,5000,21.5%\n"
    operator.open("market-dealer-quotes").press("Review", file=upload(quotes)).press("Load")
    assert Snapshot.objects.count() == 2
    assert market.current().dealer_quotes == [(date(2025, 3, 21), 4000, 0.24), (date(2025, 3, 21), 5000, 0.215)]


@submits("market-history")
def test_history_is_loaded_after_its_preview(operator):
    closes = history(DAY)[-110:]
    rows = [f"{close.day},{close.level},{close.volatility}" for close in closes]
    table = "\n".join(["date,spx_close,vix_close", *rows])
    preview = operator.open("market-history").press("Review", file=upload(table))
    assert DailyClose.history() == []
    preview.press("Load")
    assert DailyClose.history() == closes


@submits("valuation-new")
def test_a_file_is_valued_from_the_snapshot_chosen(tour, operator):
    oldest = Snapshot.objects.earliest("id")
    portfolio = "underlying,type,strike,expiry,quantity\nSPX,put,3000.5,2021-12-17,-700\n"
    operator.open("valuation-new").press("Value", file=upload(portfolio, name="book.csv"), snapshot=oldest.pk)
    valuation = Valuation.objects.latest("id")
    assert (valuation.title, valuation.snapshot, valuation.asked_by) == ("book.csv", oldest, "first")
    assert [(holding.strike, holding.quantity) for holding in valuation.holdings] == [(Decimal("3000.5"), -700)]


@submits("valuation-account")
def test_an_account_is_valued_as_it_stands_in_the_book(tour, operator):
    operator.open("valuation-account").press("Value", member="D", account="firm")
    valuation = Valuation.objects.latest("id")
    assert (valuation.title, valuation.snapshot) == ("D: firm account", market.current())
    held = {holding.series: holding.quantity for holding in valuation.holdings}
    assert held == {"OTC 0": -7, "OTC 1": -7, "OTC 2": -7}


@submits("lot-value")
def test_a_lot_is_valued_again(tour, operator):
    operator.open("lot-value", tour.draft.pk).press("Value")
    valuation = Lot.objects.get(auction=tour.draft).valuation
    assert valuation != tour.valuation
    assert (valuation.asked_by, list(valuation.holdings)) == ("first", tour.holdings)


@submits("drill-new")
def test_an_episode_takes_the_place_of_a_drills_shock(tour, operator):
    episode = worst_episodes(DailyClose.history())[0]
    portfolio = "underlying,type,strike,expiry,quantity\nSPX,put,3000,2021-12-17,-700\n"
    form = operator.open("drill-new")
    form.press("Start the drill", member="B", episode=f"{episode.first} {episode.last}", file=upload(portfolio))
    drill = Drill.objects.latest("id")
    assert (drill.episode_from, drill.episode_to, drill.shock_ppm) == (episode.first, episode.last, 0)
