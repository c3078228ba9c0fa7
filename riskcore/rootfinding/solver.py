"""Solving a sample equation that may be flat, discontinuous or badly scaled.

Multiplied by J⁻¹, equation j depends mostly on θⱼ. Each sweep therefore solves the equations one at a time by
bracketing, which is as fast as Newton's method where F is smooth and still works where it is not.
"""

import math

import numpy as np
from scipy.optimize import brentq

from riskcore.arrays import Floats
from riskcore.rootfinding.equation import SampleEquation, standard_errors
from riskcore.rootfinding.slopes import invert, reach, secants

_SWEEPS = 40


def solve(
    sample: SampleEquation, theta: Floats, tolerance: float, jacobian: Floats | None = None
) -> tuple[Floats, bool]:
    """A root near `theta`, to `tolerance` standard errors, and True; or the closest approach found, and False."""
    best, stalls = math.inf, 0
    for _ in range(_SWEEPS):
        errors = standard_errors(sample.terms(theta))
        if jacobian is None:
            jacobian = secants(sample, theta)
        inverse, _ = invert(jacobian)
        unit = np.maximum(reach(jacobian, errors), sample.box.resolution(theta))
        before, crossed = theta, True
        for j in range(len(theta)):
            theta, found = _solve_coordinate(sample, theta, j, inverse[j], tolerance * unit[j])
            crossed &= found
        moved = (np.abs(theta - before) / unit).max()
        if len(theta) == 1 and moved <= 4:
            return theta, crossed
        misfit = _misfit(sample, theta, jacobian)
        # Where F jumps the misfit has a floor, so the sweeps also end once they stop gaining.
        stalls = stalls + 1 if misfit > best / 2 and (moved <= 4 or misfit < 1) else 0
        if misfit <= tolerance or moved <= tolerance or stalls == 3:
            return theta, misfit <= tolerance or (crossed and misfit < 1)
        if moved > 4 or misfit > 1:
            jacobian = None
        best = min(best, misfit)
    return theta, False


def _misfit(sample: SampleEquation, theta: Floats, jacobian: Floats) -> float:
    """The largest residual, in standard errors. An equation without noise is judged against rounding."""
    errors = standard_errors(sample.terms(theta)) + np.abs(jacobian) @ sample.box.resolution(theta)
    return (np.abs(sample.residual(theta)) / np.maximum(errors, 1e-300)).max()


def _solve_coordinate(
    sample: SampleEquation, theta: Floats, j: int, weights: Floats, precision: float
) -> tuple[Floats, bool]:
    """Move θⱼ to where `weights`·residual changes sign: in Newton's direction if it does so there, else the other."""
    known: dict[float, float] = {}

    def at(x: float) -> Floats:
        return np.where(np.arange(len(theta)) == j, x, theta)

    def excess(x: float) -> float:
        if x not in known:
            known[x] = float(weights @ sample.residual(at(x)))
        return known[x]

    origin = float(theta[j])
    initial = excess(origin)
    if initial == 0:
        return theta, bool(weights.any())
    least = max(precision, 4 * math.ulp(origin))
    for direction in (-math.copysign(1, initial), math.copysign(1, initial)):
        inner, step, growth = origin, max(1.25 * abs(initial), least), 2.0
        while (outer := min(max(origin + direction * step, sample.box.low[j]), sample.box.high[j])) != inner:
            if excess(outer) * math.copysign(1, initial) <= 0:
                return at(brentq(excess, inner, outer, xtol=least, maxiter=2000)), True
            inner, step, growth = outer, step * growth, growth * 1.2
    # Of equally close points the first probed is kept, which is the nearest: a flat F gives no reason to go further.
    return at(min(known, key=lambda x: abs(known[x]))), False
