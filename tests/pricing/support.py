"""Short ways to write books, and reference pricers that share no code with riskcore."""

import numpy as np
import QuantLib as ql
from scipy.special import ndtr

import riskcore
from riskcore.pricing.book import compile_book
from riskcore.pricing.loss import Loss

HORIZON = 10 / 252


def option(kind="european", right="call", strike=100.0, years=0.5, quantity=1.0, underlying="A", **more):
    if kind == "digital":
        more.setdefault("payout", 10.0)
    fields = {"right": right, "strike": strike, "maturity_years": years, "quantity": quantity}
    return {"type": kind, "underlying": underlying, **fields, **more}


def stock(quantity=1.0, underlying="A", **more):
    return {"type": "stock", "underlying": underlying, "quantity": quantity, **more}


def inputs(positions, factors=({},), rate=0.05, **market):
    """Each factor is A at 100 with a volatility of 30%, unless it says otherwise."""
    factors = [{"name": "A", "spot": 100.0, "vol": 0.3} | factor for factor in factors]
    return (
        riskcore.Portfolio.model_validate({"positions": positions}),
        riskcore.Market.model_validate({"rate": rate, "factors": factors, **market}),
    )


def valued(position, rate=0.05, **factor):
    return riskcore.value(*inputs([position], [factor], rate)).positions[0]


def loss_of(positions, factors=({},), lognormal=True, years=HORIZON, **market):
    return Loss(compile_book(*inputs(positions, factors, **market)), years, lognormal)


def black_scholes(right, spot, strike, years, vol, rate=0.05, dividend=0.0, payout=None):
    sign, sd = 1 if right == "call" else -1, vol * np.sqrt(years)
    forward, discount = spot * np.exp((rate - dividend) * years), np.exp(-rate * years)
    d1 = np.log(forward / strike) / sd + sd / 2
    if payout is not None:
        return payout * discount * ndtr(sign * (d1 - sd))
    return discount * sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - sd)))


def quantlib_american(right, spot, strike, years, vol, rate, dividend):
    """QuantLib counts whole days, so time is rescaled to make the maturity one year."""
    today, days = ql.Date(1, 1, 2021), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, dividend * years, days)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate * years, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), vol * years**0.5, days)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
    contract = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
    contract.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme()))
    return contract.NPV()


def tree_american(right, spot, strike, years, vol, rate, dividend, steps=3000):
    """A binomial tree with even odds, whose last step is Black-Scholes so that its error does not oscillate."""
    sign, step = 1 if right == "call" else -1, years / steps
    jump = vol * np.sqrt(step)
    drift = (rate - dividend) * step - np.log(np.cosh(jump))
    spots = spot * np.exp((steps - 1) * drift + jump * np.arange(1 - steps, steps, 2))
    values = np.maximum(black_scholes(right, spots, strike, step, vol, rate, dividend), sign * (spots - strike))
    while len(values) > 1:
        spots = spots[:-1] * np.exp(jump - drift)
        values = np.maximum(np.exp(-rate * step) * (values[1:] + values[:-1]) / 2, sign * (spots - strike))
    return values[0]


def random_book(rng, names, each, kinds=("european", "digital"), vol_factor=False):
    """Positions and factors, with maturities from inside the horizon to two years."""
    factors = [
        {"name": f"F{i}", "spot": rng.uniform(20, 200), "vol": rng.uniform(0.15, 0.5), "dividend_yield": i % 3 / 40}
        | ({"vol_factor": "V"} if vol_factor and i % 4 != 3 else {})
        for i in range(names)
    ]
    positions = [stock(rng.normal(), factor["name"]) for factor in factors]
    for factor in factors * each:
        strike, years = factor["spot"] * rng.uniform(0.8, 1.2), float(np.exp(rng.uniform(-4, 0.7)))
        kind, right = str(rng.choice(kinds)), str(rng.choice(["call", "put"]))
        positions.append(option(kind, right, strike, years, rng.normal(), factor["name"]))
    if vol_factor:
        factors.append({"name": "V", "kind": "volatility", "spot": None, "vol": 0.9})
    return positions, factors
