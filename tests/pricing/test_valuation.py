import itertools
import math

import numpy as np
import pytest

import riskcore
from tests.pricing.support import black_scholes, inputs, option, stock, valued


def test_published_values():
    # Haug, The Complete Guide to Option Pricing Formulas (1998), page 88.
    digital = option("digital", "put", 80, 0.75, payout=10)
    assert valued(digital, 0.06, vol=0.35, dividend_yield=0.06).value == pytest.approx(2.6710, abs=5e-5)


@pytest.mark.parametrize("kind", ["european", "digital"])
@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("rate", [0.05, -0.02])
def test_greeks_are_the_derivatives_of_the_closed_form(kind, right, rate):
    def price(spot=100.0, vol=0.3, years=0.7):
        return -300 * black_scholes(right, spot, 95, years, vol, rate, 0.01, 10 if kind == "digital" else None)

    found = valued(option(kind, right, 95, 0.7, -3, multiplier=100), rate, dividend_yield=0.01)
    assert found.value == pytest.approx(price(), rel=1e-13)
    assert found.delta == pytest.approx((price(100.001) - price(99.999)) / 0.002, rel=1e-7)
    assert found.gamma == pytest.approx((price(100.02) - 2 * price() + price(99.98)) / 0.02**2, rel=1e-5)
    assert found.vega == pytest.approx((price(vol=0.30001) - price(vol=0.29999)) / 2e-5, rel=1e-7)
    assert found.theta_per_year == pytest.approx((price(years=0.69999) - price(years=0.70001)) / 2e-5, rel=1e-6)


def test_an_option_on_a_futures_price_follows_black_76():
    at_the_money = math.exp(-0.05 * 0.5) * 100 * math.erf(0.3 * math.sqrt(0.5) / 2 / math.sqrt(2))
    for right in ("call", "put"):
        assert valued(option(right=right), kind="future").value == pytest.approx(at_the_money, rel=1e-13)


def test_a_future_is_worth_nothing_and_moves_with_the_forward():
    future = {"type": "future", "underlying": "A", "quantity": 2, "multiplier": 50}
    direct = valued(future, kind="future")
    assert (direct.value, direct.delta, direct.theta_per_year) == (0, 100, 0)
    on_spot = valued(future | {"maturity_years": 2}, dividend_yield=0.01)
    assert on_spot.value == 0
    assert on_spot.delta == pytest.approx(100 * math.exp(0.08))
    assert on_spot.theta_per_year == pytest.approx(-0.04 * 100 * 100 * math.exp(0.08))


def test_a_greeks_position_reports_its_response_to_a_rise_in_all_its_factors():
    greeks = {"type": "greeks", "quantity": 2, "delta": {"A": 1.5, "B": -1}, "theta_per_day": 1}
    greeks["gamma"] = {"A": {"A": -0.3, "B": 0.1}}
    found = riskcore.value(*inputs([greeks], [{}, {"name": "B", "spot": 7}])).positions[0]
    assert (found.value, found.delta, found.gamma, found.theta_per_year) == pytest.approx((0, 1, -0.2, 730))


def test_an_expiry_date_counts_actual_365():
    dated = option(years=None, expiry="2025-03-14")
    found = riskcore.value(*inputs([dated, stock(2, id="hedge")], as_of="2024-12-31"))
    assert found.value == pytest.approx(black_scholes("call", 100, 100, 73 / 365, 0.3) + 200)
    assert [position.id for position in found.positions] == ["0", "hedge"]


@pytest.mark.parametrize("kind", ["european", "american"])
def test_at_expiry_or_after_an_option_is_worth_its_payoff(kind):
    assert valued(option(kind, "put", 110, 0)).value == pytest.approx(10)
    settled = riskcore.value(*inputs([option(kind, "put", 110, -0.1)]))
    assert (settled.value, settled.positions[0].delta) == (10, 0)
    assert [notice.code for notice in settled.warnings] == ["option_expired"]


def test_a_digital_that_ends_on_its_strike_pays_nothing():
    assert [valued(option("digital", right, 100, 0)).value for right in ("call", "put")] == [0, 0]


def test_with_no_volatility_an_option_is_worth_its_discounted_forward_payoff():
    found = valued(option(strike=101, years=1), vol=0.0)
    assert (found.value, found.delta, found.gamma) == pytest.approx((100 - 101 * math.exp(-0.05), 1, 0))


@pytest.mark.parametrize("spot", [1e-18, 100.0, 1e18])
@pytest.mark.parametrize(("rate", "dividend"), [(0, 0), (0.99, -0.99), (-0.99, 0.99), (-0.01, -0.03), (1e-300, 0.02)])
def test_every_number_is_finite_at_the_limits_of_the_input(spot, rate, dividend):
    grid = itertools.product(
        ["european", "digital", "american"],
        ["call", "put"],
        [1e-18, 100.0, 1e18],
        [0, 1e-300, 1e-9, 100],
        [0, 1e-300, 1e-7, 9.99],
    )
    positions = [option(*row[:4], 1e18, multiplier=1e18, implied_vol=row[4]) for row in grid]
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        found = riskcore.value(*inputs(positions, [{"spot": spot, "dividend_yield": dividend}], rate))
    assert min(position.value for position in found.positions) >= 0
    assert math.isfinite(found.value)
