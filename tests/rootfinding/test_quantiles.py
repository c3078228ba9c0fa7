import math

import numpy as np
import pytest
from scipy import stats

from riskcore import ConvergenceError, estimate_quantile
from riskcore.families import Exponential, Fixed, Normal, Pareto

METHODS = ["saa", "rm-sa", "pr-sa"]
CRUDE = Fixed(Normal(), 0.0)


def run(family, p, h=lambda x: x, **options):
    return estimate_quantile(h, family, p, **{"start": 1, "bounds": (-1e4, 1e4), "samples": 8000, "rng": 1} | options)


def holds(found, exact):
    return abs(found.value - exact) <= 4 * found.std_error


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("family", "p", "exact"),
    [
        (Normal(), 0.9999, stats.norm.ppf(0.9999)),
        (Normal(), 1e-6, stats.norm.ppf(1e-6)),
        (Pareto(2), 0.9999, 100.0),
        (CRUDE, 0.9, stats.norm.ppf(0.9)),
    ],
)
def test_intervals_cover_at_their_rate(family, p, exact, method):
    runs = [run(family, p, method=method, rng=seed) for seed in range(300)]
    assert 0.91 <= np.mean([found.ci_low <= exact <= found.ci_high for found in runs]) <= 0.985


@pytest.mark.parametrize("method", METHODS)
def test_the_variance_is_that_of_the_sampler_tuned_to_the_unknown_quantile(method):
    q = stats.norm.ppf(0.999)
    theorem = (math.exp(q * q) * stats.norm.sf(2 * q) - 1e-6) / stats.norm.pdf(q) ** 2
    errors = [run(Normal(), 0.999, method=method, samples=16000, rng=seed).value - q for seed in range(200)]
    assert 0.7 < 16000 * np.mean(np.square(errors)) / theorem < 1.4


def test_rm_sa_reports_its_own_variance():
    q, gamma_f = stats.norm.ppf(0.9), 4.0
    density = stats.norm.pdf(q)
    found = run(CRUDE, 0.9, method="rm-sa", step_constant=gamma_f / density, samples=200_000)
    theorem = (gamma_f / density) ** 2 * 0.09 / (2 * gamma_f - 1)
    assert 200_000 * found.std_error**2 == pytest.approx(theorem, rel=0.1)


def test_an_iterate_still_on_its_way_gets_an_interval_that_shows_it():
    q = stats.norm.ppf(0.99)
    slow = {"method": "rm-sa", "step_constant": 1 / stats.norm.pdf(q), "pilot": 0, "start": 5, "bounds": (0, 5)}
    runs = [run(Normal(), 0.99, samples=3000, rng=seed, **slow) for seed in range(40)]
    assert np.mean([found.value for found in runs]) > q + 0.02
    assert np.mean([found.ci_low <= q <= found.ci_high for found in runs]) >= 0.9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [-30, -9, 0, 8, 500])
def test_any_start_will_do(start, method):
    found = run(Normal(), 0.999, start=start, bounds=(-math.inf, math.inf), method=method)
    assert holds(found, stats.norm.ppf(0.999))
    assert found.std_error < 0.009


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_units_do_not_matter(scale, method):
    found = run(Normal(0, scale), 0.999, start=0, bounds=(0, 9 * scale), method=method)
    assert holds(found, scale * stats.norm.ppf(0.999))
    assert found.std_error < 0.009 * scale


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("batch_size", [7, 250, 10**6])
def test_any_batch_size_spends_exactly_the_budget(batch_size, method):
    sizes = []

    def h(x):
        sizes.append(len(x))
        return x

    found = run(Exponential(2), 0.999, h, method=method, batch_size=batch_size, samples=3001)
    assert holds(found, math.log(1000) / 2)
    assert sum(sizes) == found.samples == 3001
    assert sizes[-2] == batch_size or batch_size > 3001


@pytest.mark.parametrize("method", METHODS)
def test_a_long_run_far_in_the_tail(method):
    found = run(Normal(), 1e-12, samples=600_000, method=method)
    assert holds(found, stats.norm.ppf(1e-12))
    assert found.std_error < 0.0006


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("p", [0.1, 0.75])
def test_with_equal_weights_it_is_the_order_statistic(p, tail):
    found = run(CRUDE, p, tail=tail, samples=1000)
    assert found.value == np.quantile(np.random.default_rng(1).standard_normal(1000), p, method="inverted_cdf")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("p", "exact"), [(0.995, 2.0), (0.005, -3.0)])
def test_a_quantile_on_an_atom_is_exact(p, exact, method):
    found = run(Normal(), p, np.floor, method=method)
    assert (found.ci_low, found.value, found.ci_high) == (exact, exact, exact)


def test_the_seed_decides_the_result():
    assert run(Normal(), 0.99).value == run(Normal(), 0.99, rng=np.random.default_rng(1)).value
    assert run(Normal(), 0.99).value != run(Normal(), 0.99, rng=2).value


def test_the_interval_follows_its_level():
    found = run(Normal(), 0.99, ci_level=0.8)
    assert found.ci_high - found.value == pytest.approx(1.2815516 * found.std_error)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("p", "bounds"), [(0.999, (0, 3)), (0.999, (3.2, 9)), (0.001, (-3, 0)), (0.001, (5, 9))])
def test_a_quantile_outside_the_bounds_is_an_error(p, bounds, method):
    with pytest.raises(ConvergenceError, match="within the bounds"):
        run(Normal(), p, start=bounds[0], bounds=bounds, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_draws_that_never_reach_the_tail_are_an_error(method):
    with pytest.raises(ConvergenceError, match="too few draws"):
        run(CRUDE, 0.99999, method=method)


def test_a_step_constant_too_small_for_the_theorem_is_an_error():
    with pytest.raises(ConvergenceError, match="step_constant"):
        run(Normal(), 0.999, method="rm-sa", step_constant=1)
