"""Batch size 1 against literal transcriptions of the paper's algorithms, on the same random numbers."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from riskcore import estimate_quantile, find_root
from riskcore.families import Normal

N = 400
EXACT = {"samples": N, "rng": 7, "batch_size": 1}


def draw(alpha, rng):
    """X from N(α, I), and its likelihood ratio."""
    x = alpha + rng.standard_normal(np.shape(alpha))
    return x, math.exp(np.sum(alpha**2 / 2 - alpha * x))


def growing(n):
    edge = math.sqrt(math.log(5 * n**0.9))
    return -edge, edge


def excess(x, theta):
    return np.maximum(x - theta, 0) - 0.01 * theta


def test_saa_is_algorithm_1():
    rng, xs, ratios, alpha = np.random.default_rng(7), [], [], 1.0
    for n in range(1, N + 1):
        x, ratio = draw(alpha, rng)
        xs, ratios = np.append(xs, x), np.append(ratios, ratio)
        theta = brentq(lambda t, x=xs, w=ratios: np.mean(excess(x, t) * w) - 0.02, -50, 50, xtol=1e-13)
        alpha = np.clip(theta, *growing(n + 1))

    found = find_root(excess, Normal(), 0.02, start=1, bounds=(-50, 50), truncation=growing, **EXACT)
    assert found.value == pytest.approx(theta, abs=1e-7)


@pytest.mark.parametrize(("method", "exponent"), [("rm-sa", 1.0), ("pr-sa", 0.8)])
def test_sa_is_algorithm_2(method, exponent):
    rng, thetas = np.random.default_rng(7), [0.5]
    for n in range(1, N + 1):
        x, ratio = draw(thetas[-1], rng)
        # The paper's F rises with θ.
        thetas.append(np.clip(thetas[-1] - 9 / n**exponent * (-excess(x, thetas[-1]) * ratio + 0.02), 0, 2))

    steps = {"method": method, "step_constant": 9, "step_exponent": exponent, "burn_in": 30}
    found = find_root(excess, Normal(), 0.02, start=0.5, bounds=(0, 2), **steps, **EXACT)
    assert found.value == pytest.approx(thetas[-1] if method == "rm-sa" else np.mean(thetas[31:]), abs=1e-12)


def test_saa_quantile_is_algorithm_3():
    rng, xs, ratios, q = np.random.default_rng(7), [], [], -0.5
    for n in range(1, N + 1):
        x, ratio = draw(np.clip(q, *growing(n)), rng)
        xs, ratios = np.append(xs, x), np.append(ratios, ratio)
        q = xs[(xs[None, :] <= xs[:, None]) @ ratios / n >= 0.001].min()

    found = estimate_quantile(lambda x: x, Normal(), 0.001, start=-0.5, bounds=(-9, 9), truncation=growing, **EXACT)
    assert found.value == pytest.approx(q, abs=1e-12)


@pytest.mark.parametrize("sign", [1, -1], ids=["lower", "upper"])
@pytest.mark.parametrize(("method", "exponent"), [("rm-sa", 1.0), ("pr-sa", 0.9)])
def test_sa_quantile_is_algorithm_4(method, exponent, sign):
    p, gamma, bounds = 0.01, 1 / norm.pdf(norm.ppf(0.01)), sorted([0, -3 * sign])
    rng, qs = np.random.default_rng(7), [-2.0 * sign]
    for n in range(1, N + 1):
        x, ratio = draw(qs[-1], rng)
        beyond = x <= qs[-1] if sign == 1 else x >= qs[-1]
        qs.append(np.clip(qs[-1] - sign * gamma / n**exponent * (beyond * ratio - p), *bounds))

    steps = {"method": method, "step_constant": gamma, "step_exponent": exponent, "burn_in": 100}
    level = p if sign == 1 else 1 - p
    found = estimate_quantile(lambda x: x, Normal(), level, start=qs[0], bounds=bounds, **steps, **EXACT)
    assert found.value == pytest.approx(qs[-1] if method == "rm-sa" else np.mean(qs[101:]), abs=1e-7)


A = np.array([[2.0, 0.7], [-0.4, 1.0]])


def system(x, theta):
    return (A @ theta) * (1 + 0.1 * x**2) - x


def system_slope(x, theta):
    return (1 + 0.1 * x**2)[:, :, None] * A


class ByJacobian(Normal):
    def tune(self, theta, jacobian):
        return np.zeros(2) if jacobian is None else 0.1 * theta + 0.05 * jacobian[0]


@pytest.mark.parametrize("method", ["saa", "rm-sa", "pr-sa"])
def test_two_dimensions_are_algorithms_a1_and_a2(method):
    rng, target, alpha, thetas = np.random.default_rng(7), np.array([1.0, 0.5]), np.zeros(2), [np.zeros(2)]
    xs, ratios = np.empty((0, 2)), []
    for n in range(1, N + 1):
        x, ratio = draw(alpha, rng)
        xs, ratios = np.vstack([xs, x]), np.append(ratios, ratio)
        jacobian = np.tensordot(ratios, system_slope(xs, None), 1) / n
        if method == "saa":
            thetas.append(np.linalg.solve(jacobian, target + ratios @ xs / n))
        else:
            thetas.append(np.clip(thetas[-1] - 0.8 / n**0.9 * (system(x, thetas[-1]) * ratio - target), -9, 9))
        alpha = ByJacobian().tune(thetas[-1], jacobian)

    steps = {"method": method, "step_constant": 0.8, "step_exponent": 0.9, "burn_in": 0, "jacobian": system_slope}
    found = find_root(system, ByJacobian(), target, start=[0, 0], bounds=(-9, 9), **steps, **EXACT)
    assert found.value == pytest.approx(np.mean(thetas[1:], axis=0) if method == "pr-sa" else thetas[-1], abs=1e-7)
