"""Estimates and approximations against textbook distributions."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.quadrature import price
from tests.risk.support import book, greeks_book, option, reference, run, stock, z_score


@pytest.mark.parametrize("sampler", ["auto", "twist"])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999, 1 - 1e-9])
def test_a_linear_gaussian_book_has_the_normal_quantile(level, sampler):
    request = greeks_book([[4, 1], [1, 9]], delta={"A": 2, "B": -1})
    (measure,) = run(request, confidence=level, sampler=sampler, samples=16_000).measures
    sd, z = np.sqrt(16 + 9 - 4), stats.norm.ppf(level)
    var, cvar = sd * z, sd * stats.norm.pdf(z) / (1 - level)
    assert abs(z_score(measure.var, var)) < 4
    assert abs(z_score(measure.cvar, cvar)) < 4
    for _, shortcut in measure.approximations:
        assert (shortcut.var, shortcut.cvar) == pytest.approx((var, cvar), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("freedom", [2.5, 4, 30])
def test_a_linear_student_t_book_has_the_t_quantile(freedom):
    request = greeks_book([[4, 1], [1, 9]], delta={"A": 2, "B": -1})
    (measure,) = run(request, confidence=0.999, model="student-t", degrees_of_freedom=freedom, samples=32_000).measures
    scale, t = np.sqrt(21 * (freedom - 2) / freedom), stats.t.ppf(0.999, freedom)
    assert abs(z_score(measure.var, scale * t)) < 4
    assert abs(z_score(measure.cvar, scale * stats.t.pdf(t, freedom) * (freedom + t**2) / (freedom - 1) / 0.001)) < 4


def test_a_stock_has_the_lognormal_quantile():
    (measure,) = run(book(stock(3)), confidence=0.999).measures
    z = stats.norm.ppf(0.001)
    assert abs(z_score(measure.var, 300 * (1 - np.exp(0.06 * z)))) < 4
    assert abs(z_score(measure.cvar, 300 * (1 - np.exp(0.06**2 / 2) * stats.norm.cdf(z - 0.06) / 0.001))) < 4


@pytest.mark.parametrize("rate", [0.05, -0.01])
def test_a_short_call_loses_most_at_the_spot_s_own_quantile(rate):
    call = option(-10, strike=110)
    later = 100 * np.exp(0.06 * stats.norm.ppf(0.9999))
    (measure,) = run(book(call, rate=rate), confidence=0.9999).measures
    assert abs(z_score(measure.var, price(call, 100, 0.3, rate) - price(call, later, 0.3, rate, 0.04))) < 4


@pytest.mark.parametrize("size", [1, 2, 7])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("level", [0.6, 0.999])
def test_a_pure_gamma_book_is_chi_square(size, sign, level):
    names = [chr(65 + index) for index in range(size)]
    request = greeks_book(np.eye(size), gamma={name: {name: -2 * sign} for name in names})
    (measure,) = run(request, confidence=level, samples=16_000).measures
    x = stats.chi2.ppf(level if sign > 0 else 1 - level, size)
    beyond = stats.chi2.sf(x, size + 2) if sign > 0 else stats.chi2.cdf(x, size + 2)
    var, cvar = sign * x, sign * size * beyond / (1 - level)
    exact = measure.approximations.delta_gamma
    assert (exact.var, exact.cvar) == pytest.approx((var, cvar), rel=1e-4, abs=1e-8)
    assert abs(z_score(measure.var, var)) < 4
    assert abs(z_score(measure.cvar, cvar)) < 4
    matched = measure.approximations.delta_gamma_normal.var
    assert matched == pytest.approx(sign * size + np.sqrt(2 * size) * stats.norm.ppf(level))


@pytest.mark.parametrize("name", ["greeks-indefinite", "greeks-long-gamma", "greeks-singular-covariance"])
def test_delta_gamma_is_exact_for_a_book_of_greeks(name):
    request, exact = reference(name, 0.9999)
    found = run(request, samples=1000).measures[0].approximations.delta_gamma
    assert (found.var, found.cvar) == pytest.approx((exact["var"], exact["cvar"]), rel=1e-5)


def test_the_tail_curve_follows_the_normal_tail():
    curve = run(greeks_book([[1]], delta={"A": 1}), confidence=[0.99, 0.9999], samples=32_000).diagnostics.tail_curve
    loss, probability, low, high = np.array([[p.loss, p.probability, p.ci_low, p.ci_high] for p in curve]).T
    assert loss[0] < stats.norm.ppf(0.99) < stats.norm.ppf(0.9999) < loss[-1]
    assert np.all(np.abs(probability - stats.norm.sf(loss)) <= high - low)
    assert np.median(high / low) < 1.1
