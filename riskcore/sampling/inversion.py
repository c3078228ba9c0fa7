"""The exact tail of a Gaussian quadratic, by inverting its characteristic function.

P(Q > x) = ∫ exp(ψ(α) − α(x − a₀)) dα / (2πiα) along any upward path right of zero. Passing through the saddle point
keeps the relative error small however far out x is. Bending the path makes the integrand die out even in one dimension,
where on a straight path it hardly decays.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from riskcore.sampling.quadratic import DiagonalQuadratic

_STEP = 0.1
_BLOCK = 48
_BLOCKS = 8
_BEND = 0.5
_NEGLIGIBLE = 1e-13


class _Tail(NamedTuple):
    probability: float
    density: float
    excess: float


def tail_measures(quadratic: DiagonalQuadratic, tail: float) -> tuple[float, float]:
    """The x with P(Q > x) = `tail`, and the mean of Q beyond it."""
    if quadratic.sd == 0:
        return quadratic.constant, quadratic.constant
    unit = DiagonalQuadratic(0.0, quadratic.linear / quadratic.sd, quadratic.square / quadratic.sd)
    low, high = unit.chernoff_bounds(tail)
    low, high = low - 1e-9, high + 1e-9
    x = unit.aim(unit.twist_for_rate(NormalDist().inv_cdf(tail) ** 2 / 2)).threshold
    for _ in range(80):
        found = _tail(unit, x)
        low, high = (x, high) if found.probability > tail else (low, x)
        usable = found.probability > 0 and found.density > 0
        miss = math.log(found.probability / tail) if usable else math.inf
        step = miss * found.probability / found.density if usable else math.inf
        if abs(miss) < 1e-5 or high - low < 1e-9:
            break
        x = x + step if low < x + step < high else (low + high) / 2
    value = x + step if abs(miss) < 1e-5 else x
    beyond = max(x + found.excess / tail, value)
    return quadratic.constant + quadratic.sd * value, quadratic.constant + quadratic.sd * beyond


def _tail(unit: DiagonalQuadratic, x: float) -> _Tail:
    # Any crossing point gives the same integral, so it may keep clear of the poles and of huge, ill-rounded values.
    saddle = min(max(unit.twist_for(x), unit.twist_at(0.7)), unit.twist_at(1e6))
    width = min(saddle, unit.psi_second(saddle) ** -0.5)
    curved = unit.square != 0
    far_slope = -float(np.sum(unit.linear[curved] ** 2 / unit.square[curved])) / 4 - x
    natural = -math.copysign(_BEND, far_slope)
    best = (math.inf, _Tail(0.0, 0.0, 0.0))
    for bend in (natural, -natural, 0.0):
        best = min(best, _integrate(unit, x, saddle, width, bend))
        if best[0] < 1e-9:
            break
    return best[1]


def _integrate(unit: DiagonalQuadratic, x: float, saddle: float, width: float, bend: float) -> tuple[float, _Tail]:
    """The trapezoid rule on a hyperbola, and a gauge of its relative error."""
    peak = float(unit.psi(saddle)) - saddle * x
    sums, coarse, cut = np.zeros(3), 0.0, math.inf
    for block in range(_BLOCKS):
        t = _STEP * np.arange(block * _BLOCK, (block + 1) * _BLOCK)
        path = saddle + width * (bend * (np.cosh(t) - 1) + 1j * np.sinh(t))
        exponent = unit.psi(path) - path * x - peak
        if exponent.real[0] > 20:
            return math.inf, _Tail(0.0, 0.0, 0.0)
        terms = np.exp(np.minimum(exponent.real, 50) + 1j * exponent.imag) * (bend * np.sinh(t) + 1j * np.cosh(t))
        terms *= np.where(t == 0, 0.5, 1.0) * width / path
        dead = np.flatnonzero(np.abs(terms) < _NEGLIGIBLE)
        end = dead[0] + 1 if dead.size else _BLOCK
        terms, path = terms[:end], path[:end]
        sums += [terms.imag.sum(), (terms * path).imag.sum(), (terms / path).imag.sum()]
        coarse, cut = coarse + 2 * terms.imag[::2].sum(), abs(terms[-1])
        if dead.size:
            break
    # Halving the step squares the trapezoid rule's error.
    error = ((coarse - sums[0]) / sums[0]) ** 2 + cut / abs(sums[0]) if sums[0] else math.inf
    return error, _Tail(*(sums * _STEP / math.pi * math.exp(min(peak, 50))).tolist())
