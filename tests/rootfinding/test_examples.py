"""The scripts in examples/, run as they stand, against closed forms and quadrature."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

pytestmark = pytest.mark.filterwarnings("error")


def example(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"), run_name="__main__")


def assert_close(found, exact, relative_error):
    assert np.all(np.abs(found.value - exact) <= 3.5 * found.std_error)
    assert np.all(found.std_error <= relative_error * np.abs(exact))


def test_own_family_finds_the_gamma_quantile():
    assert_close(example("own_family")["total"], stats.gamma.isf(1e-6, 10), 0.002)


def test_best_hedge_minimises_the_normal_cvar():
    def sd(hedge):
        return math.sqrt(100 - 32 * hedge + 4 * hedge**2)

    z = stats.norm.isf(0.001)
    hedge = optimize.minimize_scalar(lambda h: h + sd(h) * stats.norm.pdf(z) / 0.001, bounds=(0, 10)).x
    names = example("best_hedge")
    assert_close(names["best"], [hedge + z * sd(hedge), hedge], 0.005)
    assert_close(names["net_of_cost"], z * sd(hedge), 0.002)


def test_shortfall_risk_agrees_with_quadrature():
    def call(spot, strike, years):
        d = (np.log(spot / strike) + 0.05 * years) / (0.3 * math.sqrt(years)) + 0.15 * math.sqrt(years)
        return spot * stats.norm.cdf(d) - strike * math.exp(-0.05 * years) * stats.norm.cdf(d - 0.3 * math.sqrt(years))

    def strangle(spot, years):
        return call(spot, 115, years) + call(spot, 90, years) - spot + 90 * math.exp(-0.05 * years)

    z, step = np.linspace(-10, 10, 20_001, retstep=True)
    losses = 100 * (strangle(100 * np.exp(0.3 * math.sqrt(10 / 252) * z), 0.25 - 10 / 252) - strangle(100, 0.25))
    mass = stats.norm.pdf(z) * step
    exact = optimize.brentq(lambda m: mass @ np.maximum(losses - m, 0) ** 2 / 2 - 1, 0, 5000)
    assert_close(example("shortfall_risk")["capital"], exact, 0.005)
