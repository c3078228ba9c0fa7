"""Whether `find_root`'s 95% intervals hold, in one and two dimensions, from a start far from the root."""

import numpy as np
from scipy.stats import norm

import riskcore
from benchmarks.paper.cases import METHODS
from riskcore.families import Normal

SAMPLES = 4_000
_TAIL = 0.001
_VAR = norm.isf(_TAIL)
_CVAR = norm.pdf(_VAR) / _TAIL


class _ShiftToVar(Normal):
    def tune(self, theta, jacobian):
        return theta[0]


def _excess(x, theta):
    return np.maximum(x - theta, 0)


def _var_and_cvar(x, theta):
    beyond = x > theta[0]
    return np.column_stack([beyond, beyond * (x - theta[1])])


def intervals_hold(number):
    """One run of each method on each problem. Results are keyed by (quantity, method)."""
    held = {}
    for index, method in enumerate(METHODS):
        common = {"bounds": (0, 9), "method": method, "samples": SAMPLES, "rng": [number, 200 + index]}
        one = riskcore.find_root(_excess, Normal(), norm.pdf(3) - 3 * norm.sf(3), start=1, **common)
        two = riskcore.find_root(_var_and_cvar, _ShiftToVar(), [_TAIL, 0], start=[1, 1], **common)
        gap = two.delta_method(lambda theta: theta[1] - theta[0])
        for quantity, low, exact, high in (
            ("1-D root: a stop-loss level", one.ci_low, 3.0, one.ci_high),
            ("2-D root: VaR", two.ci_low[0], _VAR, two.ci_high[0]),
            ("2-D root: CVaR", two.ci_low[1], _CVAR, two.ci_high[1]),
            ("2-D root: CVaR − VaR, by the delta method", gap.ci_low, _CVAR - _VAR, gap.ci_high),
        ):
            held[quantity, method] = low <= exact <= high
    return held
