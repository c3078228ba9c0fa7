import math

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov
from scipy.stats import norm, poisson

from riskcore import ConvergenceError, InputError, find_root
from riskcore.families import Fixed, Normal

METHODS = ["saa", "rm-sa", "pr-sa"]
CRUDE, CRUDE_PAIR = Fixed(Normal(), 0.0), Fixed(Normal(), np.zeros(2))
A = np.array([[2.0, 5.0], [-1.0, 0.5]])
VAR_AND_CVAR = np.array([norm.isf(0.001), norm.pdf(norm.isf(0.001)) / 0.001])


class ToFirst(Normal):
    def tune(self, theta, jacobian):
        return theta[0]


def run(F, family, target, **options):
    return find_root(F, family, target, **{"start": 1, "bounds": (-20, 20), "samples": 4000, "rng": 1} | options)


def holds(found, exact):
    return np.all(np.abs(found.value - exact) <= 4 * found.std_error)


def linear(x, theta):
    return A @ theta - x


def excess(x, theta):
    return np.maximum(x - theta, 0)


def var_and_cvar(x, theta):
    return np.column_stack([x > theta[0], (x > theta[0]) * (x - theta[1])])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("F", "family", "target", "exact"),
    [
        (excess, Normal(), norm.pdf(3) - 3 * norm.sf(3), 3.0),
        (linear, Fixed(Normal(), np.array([0.2, 0.1])), [7, -0.5], np.ones(2)),
    ],
    ids=["one", "two"],
)
def test_errors_have_the_size_that_is_reported(F, family, target, exact, method):
    runs = [run(F, family, target, start=0, method=method, samples=2000, rng=seed) for seed in range(80)]
    scores = np.array([(found.value - exact) / found.std_error for found in runs])
    assert np.sqrt(np.mean(scores**2, axis=0)) == pytest.approx(1, abs=0.2)
    assert np.mean([(found.ci_low <= exact) & (exact <= found.ci_high) for found in runs]) >= 0.9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("F", "target", "exact"),
    [
        (lambda x, theta: x > theta, 1e-5, norm.isf(1e-5)),
        (lambda x, theta: x <= theta, 1e-5, norm.ppf(1e-5)),
        (lambda x, theta: -excess(x, theta), 3 * norm.sf(3) - norm.pdf(3), 3.0),
    ],
    ids=["falling step", "rising step", "rising kink"],
)
@pytest.mark.parametrize("start", [-15, 0, 15])
def test_the_function_may_rise_fall_or_jump_from_any_start(F, target, exact, start, method):
    found = run(F, Normal(), target, start=start, method=method)
    assert holds(found, exact)
    assert found.std_error < 0.015
    assert isinstance(found.value, float)


@pytest.mark.parametrize("method", METHODS)
def test_a_perfect_sampler_leaves_only_rounding(method):
    found = run(lambda x, theta: np.exp(theta * x), Normal(), math.exp(2), bounds=(0, 5), method=method)
    assert holds(found, 2.0)
    assert found.std_error < 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_var_and_cvar_as_one_root(method):
    found = run(var_and_cvar, ToFirst(), [0.001, 0], method=method, samples=8000)
    assert holds(found, VAR_AND_CVAR)
    assert np.all(found.std_error < 0.009)
    assert found.value.shape == found.ci_low.shape == (2,)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("jacobian", [None, lambda x, theta: np.broadcast_to(A, (len(x), 2, 2))])
def test_the_covariance_is_the_sandwich(jacobian, method):
    found = run(linear, CRUDE_PAIR, [7, -0.5], samples=40_000, method=method, jacobian=jacobian)
    assert 40_000 * found.covariance == pytest.approx(np.linalg.inv(A.T @ A), rel=0.12)


def test_rm_sa_reports_its_own_covariance():
    gamma = np.array([[3.0, 1.0], [0.0, 5.0]]) @ np.linalg.inv(A)
    found = run(linear, CRUDE_PAIR, [7, -0.5], samples=20_000, method="rm-sa", step_constant=gamma, batch_size=20)
    theorem = solve_continuous_lyapunov(gamma @ A - np.eye(2) / 2, gamma @ gamma.T)
    assert 20_000 * found.covariance == pytest.approx(theorem, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_tune_is_given_the_jacobian(method):
    seen = []

    class Watching(Normal):
        def tune(self, theta, jacobian):
            seen.append(jacobian)
            return np.zeros(2)

    run(linear, Watching(), [7, -0.5], method=method)
    assert seen[0] is None
    assert seen[-1] == pytest.approx(A)


@pytest.mark.parametrize("method", METHODS)
def test_the_units_of_equations_and_coordinates_do_not_matter(method):
    rows, columns = np.array([1e-6, 1e5]), np.array([1e7, 1e-4])
    bounds = (-20 * columns, 20 * columns)
    found = run(
        lambda x, t: rows * linear(x, t / columns), CRUDE_PAIR, rows * [7, -0.5], start=0, bounds=bounds, method=method
    )
    assert holds(found, columns)
    assert np.all(found.std_error < 0.02 * columns)


def test_the_delta_method():
    found = run(linear, CRUDE_PAIR, [7, -0.5], samples=40_000)
    product, gradient = found.delta_method(lambda theta: theta[0] * theta[1] ** 2), np.array([1.0, 2.0])
    assert holds(product, 1.0)
    assert 40_000 * product.std_error**2 == pytest.approx(gradient @ np.linalg.inv(A.T @ A) @ gradient, rel=0.06)


@pytest.mark.parametrize("truncation", [(-1, 2), lambda n: (0, min(n / 500, 2))])
def test_the_parameter_stays_in_its_truncation_set(truncation):
    seen = []

    class Watching(Normal):
        def sample(self, parameter, size, rng):
            seen.append(parameter)
            return super().sample(parameter, size, rng)

    assert holds(run(lambda x, theta: x > theta, Watching(), 0.001, truncation=truncation), norm.isf(0.001))
    assert max(seen) == seen[-1] == 2


@pytest.mark.parametrize("method", METHODS)
class TestNoNumber:
    @pytest.mark.parametrize("bounds", [(0, 2.9), (3.3, 9)])
    def test_a_root_outside_the_bounds(self, bounds, method):
        with pytest.raises(ConvergenceError, match="within the bounds"):
            run(lambda x, theta: x > theta, Normal(), 0.001, start=bounds[0], bounds=bounds, method=method)

    def test_one_coordinate_outside_the_bounds(self, method):
        with pytest.raises(ConvergenceError, match="within the bounds"):
            run(linear, CRUDE_PAIR, [7, -0.5], start=0, bounds=(-5, [5, 0.8]), method=method)

    @pytest.mark.parametrize(
        "F",
        [
            lambda x, theta: theta.sum() - x,
            lambda x, theta: theta[0] - x,
            lambda x, theta: np.column_stack([theta.sum() - x[:, 0], 2 * (theta.sum() - x[:, 0])]),
        ],
    )
    def test_a_singular_jacobian(self, F, method):
        with pytest.raises(ConvergenceError, match="singular"):
            run(F, CRUDE_PAIR, [0, 0], method=method)

    def test_a_function_that_ignores_theta(self, method):
        with pytest.raises(ConvergenceError):
            run(lambda x, theta: x, CRUDE, 0, method=method)

    def test_a_sampler_that_misses_where_the_function_is_not_zero(self, method):
        def F(x, theta):
            return np.column_stack([x > theta[0], theta[0] + excess(x, theta[0]) / 0.001 - theta[1]])

        with pytest.raises(ConvergenceError, match="wherever the function is not zero"):
            run(F, ToFirst(), [0.001, 0], method=method, samples=20_000)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [0.02, 0.05])
def test_rare_hits_are_no_heavy_tail(level):
    for seed in range(10):
        assert holds(run(lambda x, theta: (x > theta) - level, CRUDE, 0, samples=1000, rng=seed), norm.isf(level))


def test_doubtful_weights_give_a_warning():
    with pytest.warns(RuntimeWarning, match="too narrow"):
        run(lambda x, theta: theta * np.ones_like(x), Fixed(Normal(), 2.0), 1, samples=20_000)


class Counts:
    """Poisson with mean 5."""

    def tune(self, theta, jacobian):
        return max(np.ravel(theta)[0], 5)

    def sample(self, mean, size, rng):
        x = rng.poisson(mean, size)
        return x, x * math.log(5 / mean) + mean - 5


@pytest.mark.parametrize("method", METHODS)
def test_a_root_on_a_jump_is_exact(method):
    for seed in range(4):
        found = run(lambda x, theta: x > theta, Counts(), 0.7 * poisson.sf(14, 5), method=method, rng=seed)
        assert (found.ci_low, found.ci_high) == pytest.approx((15, 15), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_interval_spans_two_jumps_that_the_draws_cannot_tell_apart(method):
    runs = [run(lambda x, t: x > t, Counts(), 0.995 * poisson.sf(14, 5), method=method, rng=seed) for seed in range(8)]
    assert {round(found.value) for found in runs} == {14, 15}
    assert all(found.ci_low <= 15 <= found.ci_high and found.std_error < 1.2 for found in runs)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("wrong", [A.T, -A, 1.5 * A], ids=["transposed", "negated", "scaled"])
def test_a_wrong_jacobian_is_refused(wrong, method):
    with pytest.raises(InputError, match="jacobian: disagrees"):
        run(linear, CRUDE_PAIR, [7, -0.5], method=method, jacobian=lambda x, _: np.broadcast_to(wrong, (len(x), 2, 2)))


def test_a_smoothed_jacobian_of_a_step_is_accepted():
    found = run(lambda x, theta: x > theta, Normal(), 0.001, jacobian=lambda x, theta: -norm.pdf(x, theta, 0.05))
    assert holds(found, norm.isf(0.001))


def test_an_equation_stated_by_its_common_side_is_told_the_cure():
    with pytest.raises(ConvergenceError, match="rare side"):
        run(lambda x, theta: x <= theta, Normal(), 0.999, bounds=(0, 6))
