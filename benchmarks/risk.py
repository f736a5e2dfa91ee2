"""Full revaluation, against QuantLib doing the same sums."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import QuantLib as ql

from benchmarks.measuring import Figure, fastest, in_own_house, peak_megabytes
from risk.model.black import Floats
from risk.model.options import Options, revalue

SERIES, SCENARIOS, SPOT = 2_000, 10_000, 4_000.0
SAMPLED = 25  # scenarios for the slow yardsticks, whose cost for each value is the same however many there are


def measure() -> Iterator[Figure]:
    found = in_own_house("benchmarks.risk.race")
    yield Figure("revaluation_vs_quantlib", found["ours"] / found["npv"], at_least=200)
    yield Figure("revaluation_vs_black_formula_loop", found["ours"] / found["loop"], at_least=15)
    yield Figure("revaluation_megabytes", found["megabytes"], at_most=500)
    yield Figure("revaluation_largest_difference", found["difference"], at_most=1e-9)
    yield Figure("european_options_per_second", found["ours"])
    yield Figure("american_options_per_second", found["american"])


def _book() -> tuple[Options, Floats, Floats]:
    """Tenors of up to five years. Volatility moves for those of three years or more, as in the shortfall."""
    random, ones = np.random.default_rng(1), np.ones(SERIES)
    years, never = random.integers(30, 5 * 365, SERIES) / 365, ones == 0
    sign, strike = random.choice([-1.0, 1.0], SERIES), SPOT * random.uniform(0.6, 1.4, SERIES)
    volatility = random.uniform(0.12, 0.45, SERIES)
    options = Options(
        sign,
        SPOT * ones,
        strike,
        years,
        0.03 * ones,
        0.015 * ones,
        volatility,
        0 * ones,
        0 * ones,
        never,
        years >= 3,
        never,
    )
    return options, random.uniform(1, 1_000, SERIES), np.exp(random.normal(0, (0.02, 0.1), (SCENARIOS, 2)))


def race() -> dict[str, float]:
    options, units, moves = _book()
    today, basis = ql.Date(1, 1, 2001), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    spot = ql.SimpleQuote(SPOT)
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, rate, basis)) for rate in (0.015, 0.03)]
    rows = []
    for i in range(SERIES):
        one, quote = options[i], ql.SimpleQuote(options.volatility[i])
        kind, smile = int(one.sign), ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(quote), basis)
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(kind, one.strike), ql.EuropeanExercise(today + round(float(one.years) * 365))
        )
        process = ql.BlackScholesMertonProcess(ql.QuoteHandle(spot), *curves, ql.BlackVolTermStructureHandle(smile))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        figures = (
            units[i],
            one.strike,
            one.forward,
            one.volatility,
            np.sqrt(one.years),
            np.exp(-0.03 * one.years),
            one.damping * one.long_tenor,
        )
        rows.append((option, quote, kind, *map(float, figures)))
    worth: dict[str, Floats | list[float]] = {}

    def ours() -> None:
        worth["ours"] = revalue(options, units, moves, moving=options.long_tenor)[:SAMPLED]

    def npv() -> None:
        totals = worth["npv"] = []
        for level, jump in moves[:SAMPLED].tolist():
            spot.setValue(SPOT * level)
            for _, quote, _, _, _, _, volatility, _, _, power in rows:
                if power:
                    quote.setValue(volatility * jump**power)
            totals.append(sum(row[3] * row[0].NPV() for row in rows))

    def loop() -> None:
        worth["loop"] = [
            sum(
                held
                * ql.blackFormula(kind, strike, forward * level, root * (vol * jump**power if power else vol), discount)
                for _, _, kind, held, strike, forward, vol, root, discount, power in rows
            )
            for level, jump in moves[:SAMPLED].tolist()
        ]

    def american() -> None:
        some = replace(options, american=options.years > 0)[:20]
        revalue(some, units[:20], moves[:500], moving=some.long_tenor)

    counts = {"ours": SERIES * SCENARIOS, "npv": SERIES * SAMPLED, "loop": SERIES * SAMPLED, "american": 20 * 500}
    rates = {
        name: count / took
        for (name, count), took in zip(counts.items(), fastest(ours, npv, loop, american, times=5), strict=True)
    }
    difference = max(float(np.max(np.abs(np.divide(worth[name], worth["ours"]) - 1))) for name in ("npv", "loop"))
    return rates | {"megabytes": peak_megabytes(), "difference": difference}
