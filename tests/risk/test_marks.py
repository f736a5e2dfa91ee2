"""Marks against published tables, QuantLib and real chains."""

import csv
import random
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from common.portfolios import Holding
from risk.chain import read_chain
from risk.model.options import Options, revalue
from risk.model.surface import Surface
from risk.model.valuing import prices_after
from risk.moves import Move
from tests.support import public_data

CHAINS = ("spx_quotedata_2020-03-20.dat", "spx_quotedata_2022-06-10.csv")


def option(kind, spot, strike, years, rate, dividend, volatility, payout=0, american=False):
    figures = (1 if kind == "call" else -1, spot, strike, years, rate, dividend, volatility, 0, payout)
    return Options(*(np.array([float(x)]) for x in figures), *(np.array([x]) for x in (american, True, False)))


@pytest.mark.parametrize(
    ("table", "tolerance"), [("european_haug", 1e-4), ("cash_or_nothing_haug", 1e-4), ("american_ju_1999", 0.08)]
)
def test_published_values_are_matched(table, tolerance):
    rows = list(csv.DictReader(public_data("option-values", f"{table}.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        one = option(
            *(row[name] for name in "type spot strike t r q vol".split()),
            row.get("cash_payout", 0),
            "american" in table,
        )
        assert one.prices()[0] == pytest.approx(float(row["value"]), abs=tolerance), row


def in_quantlib(kind, strike, days, style, rate=0.04, volatility=0.25):
    today = ql.Date(1, 1, 2001)
    basis = ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, each, basis)) for each in (0.015, rate))
    smile = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), volatility, basis))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(4000)), *curves, smile)
    sign = ql.Option.Call if kind == "call" else ql.Option.Put
    payoff = ql.CashOrNothingPayoff(sign, strike, 100) if style == "fixed" else ql.PlainVanillaPayoff(sign, strike)
    american = style == "american"
    theirs = ql.VanillaOption(
        payoff, ql.AmericanExercise(today, today + days) if american else ql.EuropeanExercise(today + days)
    )
    theirs.setPricingEngine(
        ql.FdBlackScholesVanillaEngine(process, 600, 600) if american else ql.AnalyticEuropeanEngine(process)
    )
    return theirs


@pytest.mark.parametrize("style", ["european", "fixed", "american"])
@pytest.mark.parametrize(
    ("kind", "strike", "days"), [("put", 3600, 30), ("put", 4400, 1460), ("call", 4200, 365), ("call", 3000, 1825)]
)
def test_greeks_agree_with_quantlibs(style, kind, strike, days):
    payout = 100 if style == "fixed" else 0
    ours = option(kind, 4000, strike, days / 365, 0.04, 0.015, 0.25, payout, american=style == "american").greeks()
    theirs = in_quantlib(kind, strike, days, style)
    expected = {"delta": theirs.delta(), "gamma": theirs.gamma(), "theta": theirs.theta() / 365}
    if style == "american":  # its grid gives no vega or rho, so those are its prices a point apart
        for greek, name, level in (("vega", "volatility", 0.25), ("rho", "rate", 0.04)):
            up, down = (
                in_quantlib(kind, strike, days, style, **{name: level + step}).NPV() for step in (0.005, -0.005)
            )
            expected[greek] = up - down
    else:
        expected |= {"vega": theirs.vega() / 100, "rho": theirs.rho() / 100}
    assert {name: value[0] for name, value in ours.items()} == pytest.approx(
        expected, rel=0.02 if style == "american" else 0.002
    )


def test_an_american_option_has_a_price_where_both_rates_are_negative():
    american, european = (
        option("put", 100, 100, 2, -0.005, -0.01, 0.2, american=each).prices()[0] for each in (True, False)
    )
    assert european <= american < european * 1.01


@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("terms", [{}, {"payout": 100}, {"american": True}])
def test_revaluation_in_bulk_gives_the_same_values_as_pricing_one_move(kind, terms):
    one = option(kind, 4000, 3900, 4, 0.04, 0.015, 0.25, **terms)
    moves = [Move(0.9, 1.6), Move(1.05, 0.8)]
    worth = revalue(one, np.array([-3.0]), np.array(moves), moving=np.array([True]))
    assert worth.tolist() == pytest.approx([-3 * one.after(move).prices()[0] for move in moves], rel=1e-12)


@cache
def real_chain(name):
    return read_chain(public_data("market", name).read_bytes(), name=name)


@cache
def real_surface(name):
    return Surface(real_chain(name))


def held(kind, strike, expiry):
    return Holding("SPX", kind, Decimal(strike), expiry.day, "european", expiry.settlement, 1, 1, None)


def a_third(tables, pick):
    strikes = sorted({strike for quotes in tables for _, strike in quotes})
    return set(random.Random(1).sample(strikes, len(strikes) // 3) if pick == "random" else strikes[pick::3])


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("pick", [0, 1, 2, "random"])
@pytest.mark.parametrize("by_expiry", [True, False])
def test_with_a_third_of_the_strikes_removed_99_percent_are_marked_inside_their_bid_and_ask(name, pick, by_expiry):
    whole = real_chain(name)
    kept = {}
    removed = []
    gone_everywhere = a_third(whole.quotes.values(), pick)
    for expiry, quotes in whole.quotes.items():
        gone = a_third([quotes], pick) if by_expiry else gone_everywhere
        kept[expiry] = {key: quote for key, quote in quotes.items() if key[1] not in gone}
        removed += [
            (held(kind, strike, expiry), quote)
            for (kind, strike), quote in quotes.items()
            if strike in gone and expiry.day >= whole.day + timedelta(days=60)
            if abs(strike / whole.index - 1) <= 0.3 and (kind == "call") == (strike >= whole.index)
        ]
    prices = prices_after([holding for holding, _ in removed], Surface(replace(whole, quotes=kept)), Move())
    inside = np.mean([quote.bid <= price <= quote.ask for price, (_, quote) in zip(prices, removed, strict=True)])
    print(name, len(removed), inside)
    assert len(removed) > 500
    assert inside >= 0.99


@pytest.mark.parametrize("name", CHAINS)
def test_listed_options_in_and_out_of_the_money_are_marked_inside_their_own_quotes(name):
    chain = real_chain(name)
    listed = [(held(*key, expiry), quote) for expiry, quotes in chain.quotes.items() for key, quote in quotes.items()]
    prices = prices_after([holding for holding, _ in listed], real_surface(name), Move())
    assert np.mean([q.bid - 1e-6 <= p <= q.ask + 1e-6 for p, (_, q) in zip(prices, listed, strict=True)]) > 0.999


@pytest.mark.parametrize("name", CHAINS)
def test_total_variance_never_falls_with_time(name):
    surface = real_surface(name)
    years = np.linspace(0.002, 7, 3000)
    for moneyness in np.linspace(-1.5, 0.8, 24):
        variance = surface.volatility(years, np.full(len(years), moneyness))[0] ** 2 * years
        assert np.diff(variance).min() >= -1e-12
