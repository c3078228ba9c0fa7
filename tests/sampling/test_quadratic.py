"""The diagonal quadratic against chi-square and normal closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from riskcore.sampling.inversion import tail_measures
from riskcore.sampling.mixing import GAUSSIAN, StudentT
from riskcore.sampling.quadratic import DiagonalQuadratic
from riskcore.sampling.twist import Twist

CHI_SQUARE = DiagonalQuadratic(0.0, np.zeros(5), np.ones(5))
LINEAR = DiagonalQuadratic(1.0, np.array([3.0, 4.0]), np.zeros(2))
# (u + 1)² in each of three coordinates.
NONCENTRAL = DiagonalQuadratic(3.0, np.full(3, 2.0), np.ones(3))
LAWS = [(CHI_SQUARE, stats.chi2(5)), (LINEAR, stats.norm(1, 5)), (NONCENTRAL, stats.ncx2(3, 3))]


def test_psi_and_its_second_derivative_are_the_chi_square_cumulants():
    assert CHI_SQUARE.psi(0.2) == pytest.approx(-2.5 * math.log(0.6))
    assert CHI_SQUARE.psi_second(0.2) == pytest.approx(10 / 0.6**2)


def test_the_twist_for_a_threshold_has_its_closed_form():
    assert CHI_SQUARE.twist_for(20.0) == pytest.approx((1 - 5 / 20) / 2)
    assert LINEAR.twist_for(16.0) == pytest.approx(15 / 25)
    assert LINEAR.twist_for(0.0) == 0


def test_a_threshold_beyond_a_bounded_quadratic_gets_a_large_finite_twist():
    assert 1e6 < (-CHI_SQUARE).twist_for(1.0) < math.inf


@pytest.mark.parametrize(("quadratic", "law"), LAWS)
@pytest.mark.parametrize("tail", [0.5, 1e-2, 1e-4, 1e-9])
def test_inversion_gives_the_exact_quantile_and_the_chernoff_bounds_hold_it(quadratic, law, tail):
    var, cvar = tail_measures(quadratic, tail)
    low, high = quadratic.chernoff_bounds(tail)
    assert var == pytest.approx(law.isf(tail), rel=1e-6)
    assert cvar == pytest.approx(law.expect(lb=var, ub=var + 200, epsabs=0) / tail, rel=1e-5)
    assert low <= var <= high


@pytest.mark.parametrize("mixing", [GAUSSIAN, StudentT(8.0)], ids=["gaussian", "student-t"])
def test_the_twist_centres_its_statistic_on_the_threshold(mixing):
    law = Twist.of(NONCENTRAL, NONCENTRAL.twist_for(30.0, mixing), mixing)
    rng = np.random.default_rng(1)
    # The exponential tilt itself, without the heavier tail that draws are given.
    s = np.ones(200_000) if mixing is GAUSSIAN else np.sqrt(rng.standard_gamma(4, 200_000) / (3 - law.tilt))
    statistic = law.statistic(law.mean + law.sd * rng.standard_normal((s.size, 3)) / s[:, None], s)
    assert law.threshold == pytest.approx(30.0)
    assert abs(statistic.mean()) < 4 * stats.sem(statistic)
