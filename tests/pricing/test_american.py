import itertools

import numpy as np
import pytest

from tests.pricing.support import HORIZON, black_scholes, loss_of, option, quantlib_american, tree_american, valued


def american(right, spot, strike, years, vol, rate, dividend, kind="american"):
    return valued(option(kind, right, strike, years, implied_vol=vol), rate, spot=spot, dividend_yield=dividend)


def test_haugs_example():
    # Haug, The Complete Guide to Option Pricing Formulas (1998), page 24, by QuantLib's high-precision engine.
    found = [american("call", spot, 100, 0.1, 0.15, 0.1, 0.1).value for spot in (90, 100, 110)]
    assert found == pytest.approx([0.020498, 1.876453, 10.010527], abs=2e-4)


def test_agrees_with_quantlib_on_random_inputs():
    rng = np.random.default_rng(6)
    for _ in range(200):
        vol, years = np.exp(rng.uniform(np.log([0.02, 0.003]), np.log([1.5, 15]))).tolist()
        rate, dividend = (rng.uniform(0, 0.15, 2) * (rng.random(2) > 0.15)).tolist()
        spot = 100 * float(np.exp(rng.normal() * min(vol * years**0.5, 0.7)))
        case = str(rng.choice(["call", "put"])), spot, 100.0, years, vol, rate, dividend
        assert american(*case).value == pytest.approx(quantlib_american(*case), abs=2e-5 * 100), case


@pytest.mark.parametrize(
    "case",
    [
        ("call", 120, 100, 2, 0.2, -0.02, 0.0),  # One boundary, because of the negative rate alone.
        ("put", 80, 100, 3, 0.25, 0.0, -0.04),
        ("put", 90, 100, 5, 0.08, -0.005, -0.03),  # Two boundaries that never meet.
        ("put", 70, 100, 5, 0.25, -0.01, -0.03),  # Two that do.
        ("put", 24, 100, 1, 0.15, -0.01, -0.04),  # Below the lower one.
        ("call", 130, 100, 2, 0.1, -0.03, -0.01),
    ],
)
def test_agrees_with_a_tree_at_negative_rates(case):
    assert american(*case).value == pytest.approx(tree_american(*case), abs=2e-5 * 100)
    assert american(*case).value > american(*case, kind="european").value + 5e-5 * 100


@pytest.mark.parametrize(("rate", "dividend"), [(0.05, 0.0), (0.03, 0.1), (0, 0), (-0.02, 0), (-0.01, -0.05)])
@pytest.mark.parametrize("vol", [0.0, 1e-5])
def test_with_no_volatility_the_best_date_is_chosen(rate, dividend, vol):
    dates = np.linspace(0, 5, 20_001)
    for (right, sign), spot in itertools.product([("call", 1), ("put", -1)], [18.0, 35.0, 90.0, 110.0, 300.0]):
        best = max(0, (sign * (spot * np.exp(-dividend * dates) - 100 * np.exp(-rate * dates))).max())
        assert american(right, spot, 100, 5, vol, rate, dividend).value == pytest.approx(best, abs=2e-5 * 100)


@pytest.mark.parametrize(("rate", "dividend"), [(0.08, 0.0), (0.02, 0.07), (-0.01, -0.04), (-0.03, 0.0)])
@pytest.mark.parametrize(("years", "vol"), [(1e-8, 0.3), (0.01, 0.01), (1.0, 0.3), (30.0, 2.0)])
@pytest.mark.parametrize(("right", "sign"), [("call", 1), ("put", -1)])
def test_is_never_below_intrinsic_or_european_value(rate, dividend, years, vol, right, sign):
    position = option("american", right, 100, years, implied_vol=vol)
    loss = loss_of([position], [{"dividend_yield": dividend}], years=0.0, rate=rate)
    spots = np.geomspace(5, 2000, 1501)
    values = loss.book.value - loss(np.log(spots / 100)[:, None])
    floor = np.maximum(sign * (spots - 100), black_scholes(right, spots, 100, years, vol, rate, dividend))
    assert (values >= floor - 1e-9).all()
    assert (sign * np.diff(values) >= -1e-5 * 100).all()


@pytest.mark.parametrize(("right", "spot"), [("put", 100), ("put", 80), ("put", 70), ("call", 115)])
def test_greeks_are_the_derivatives_of_quantlibs_price(right, spot):
    def price(move=0.0, vol=0.3, years=1.0):
        return quantlib_american(right, spot + move, 100, years, vol, 0.06, 0.03)

    found = american(right, spot, 100, 1.0, 0.3, 0.06, 0.03)
    assert found.delta == pytest.approx((price(0.1) - price(-0.1)) / 0.2, abs=2e-4)
    assert found.gamma == pytest.approx((price(0.2) - 2 * price() + price(-0.2)) / 0.04, rel=0.01)
    assert found.vega == pytest.approx((price(vol=0.301) - price(vol=0.299)) / 0.002, rel=0.005)
    assert found.theta_per_year == pytest.approx((price(years=0.99) - price(years=1.01)) / 0.02, abs=0.03)


def test_an_option_to_exercise_now_has_the_greeks_of_its_payoff():
    found = american("put", 50, 100, 1.0, 0.3, 0.06, 0.0)
    assert (found.value, found.delta, found.gamma, found.vega, found.theta_per_year) == (50, -1, 0, 0, 0)


@pytest.mark.parametrize(("right", "dividend"), [("put", 0.0), ("put", 0.08), ("call", 0.03)])
def test_a_volatility_factor_moves_the_boundary(right, dividend):
    factors = [{"vol_factor": "V", "dividend_yield": dividend}, {"name": "V", "kind": "volatility"}]
    loss = loss_of([option("american", right, 105, 1.0)], factors)
    moves = np.array(list(itertools.product([-0.3, 0.0, 0.2], [-2.5, -1.0, 0.0, 0.3, 1.5])))
    spots, vols = (np.exp(moves) * [100, 0.3]).T
    later = [quantlib_american(right, s, 105, 1 - HORIZON, v, 0.05, dividend) for s, v in zip(spots, vols, strict=True)]
    np.testing.assert_allclose(loss.book.value - loss(moves), later, rtol=0, atol=1e-5 * 105)
