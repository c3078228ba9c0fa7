"""What every stochastic approximation here shares: the size of its steps, and the variance they leave."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from riskcore.arrays import Floats
from riskcore.compiled import kernel
from riskcore.errors import ConvergenceError

Gain = TypeVar("Gain", float, Floats)

_STRAY = 3.0
# Runs of steps this much shorter than the run so far are taken as one, which changes a variance by about 0.1%.
_LUMPS = 2048


def step_exponent(given: float | None, *, averaged: bool) -> float:
    return float(given or (0.75 if averaged else 1.0))


def automatic_constant(inverse_slope: Gain, dilution: float, exponent: float) -> Gain:
    """The γ of steps γ/n^exponent, where it takes `dilution` draws to make one effective draw.

    The inverse slope is the best constant at exponent 1. At lower exponents, steps stay near that size until the
    equation has begun to be known.
    """
    return max(dilution, 1.0) ** (exponent - 1) * inverse_slope


def check_rate(rates: Floats, exponent: float) -> None:
    """Refuse a user's step constant γ under which the central limit theorem fails. `rates` is γJ."""
    least = 0.5 if exponent == 1 else 0.0
    slowest = np.linalg.eigvals(rates).real.min()
    if slowest <= least:
        raise ConvergenceError(
            f"`step_constant` times the slope at the root is {slowest:.3g} in its slowest direction, and SA has an "
            f"interval only above {least:g}; leave `step_constant` out, or give a larger one"
            + (" or a matrix" if len(rates) > 1 else "")
        )


def widened(own: Floats, gap: Floats, sandwich: Floats) -> Floats:
    """SA's `own` covariance, unless it ended further from the root of its own draws than that allows.

    That root is efficient, so its error, of covariance `sandwich`, is independent of the `gap` between the two. The
    gap's variance is then the difference of theirs, and a gap beyond it is a remainder of the start to be added.
    """
    expected = np.diag(own) - np.diag(sandwich)
    return own if (gap**2 <= _STRAY**2 * expected).all() else sandwich + np.outer(gap, gap)


class Leg(NamedTuple):
    """A run of draws under one step constant γ, a d × d matrix."""

    size: int
    constant: Floats
    noise: Floats
    """Covariance of one draw's increment."""


class Schedule(NamedTuple):
    """Draw n takes a step γ / (n + delay) ** exponent, and enters the average if n > burn_in."""

    exponent: float
    delay: float
    burn_in: int
    averaged: bool
    stepwise: bool
    """Whether the iterate moves at every draw, or once at the end of each leg."""


def covariance(legs: Sequence[Leg], schedule: Schedule, jacobian: Floats, start: Floats) -> Floats:
    """Of an SA estimate, from the recursion linearised at the root. `start` is the first iterate's covariance.

    As n grows this gives the theorems' limits: J⁻¹ΣJ⁻ᵀ for the average, and for the last iterate the V that solves
    (γJ − ½)V + V(γJ − ½)ᵀ = γΣγᵀ, or γ²σ²/(2γf − 1). At finite n those limits are too small, and this is not.
    """
    if not legs:
        return start
    sizes, constants, noises = (np.array(column) for column in zip(*legs, strict=True))
    rates = constants @ jacobian
    radii = np.abs(np.linalg.eigvals(rates) if len(jacobian) > 1 else rates[:, 0]).max(axis=1)
    last, summed = _propagate(
        sizes, rates, radii, constants @ noises @ constants.transpose(0, 2, 1), np.ascontiguousarray(start),
        float(schedule.exponent), float(schedule.delay), schedule.burn_in, schedule.stepwise,
    )  # fmt: skip
    counted = int(sizes.sum()) - schedule.burn_in
    return summed / counted**2 if schedule.averaged and counted > 0 else last


@kernel
def _propagate(
    sizes: np.ndarray,
    rates: Floats,
    radii: Floats,
    noises: Floats,
    start: Floats,
    exponent: float,
    delay: float,
    burn_in: int,
    stepwise: bool,
) -> tuple[Floats, Floats]:
    """Covariances of the last iterate e and of the sum s of iterates, under e ← (I − step·rate)e + step·noise."""
    d = start.shape[0]
    last, cross, summed = start.copy(), np.zeros((d, d)), np.zeros((d, d))
    keep, work = np.empty((d, d)), np.empty((d, d))
    n = 0
    for leg in range(sizes.size):
        end = n + sizes[leg]
        while n < end:
            size = min(max(n // _LUMPS, 1), end - n) if stepwise else end - n
            n += size
            step = (n + delay) ** -exponent
            # A step that overshoots is ended by the projection, which also forgets all that came before.
            pull = step * size / max(step * size * radii[leg], 1.0)
            weight = min(max(n - burn_in, 0), size)
            for i in range(d):
                for j in range(d):
                    keep[i, j] = (i == j) - pull * rates[leg, i, j]
            _multiply(keep, cross, work)
            cross, work = work, cross
            _multiply(keep, last, work)
            for i in range(d):
                for j in range(d):
                    last[i, j] = step * step * size * noises[leg, i, j]
                    for k in range(d):
                        last[i, j] += work[i, k] * keep[j, k]
                    summed[i, j] += weight * (cross[i, j] + cross[j, i] + weight * last[i, j])
            for i in range(d):
                for j in range(d):
                    cross[i, j] += weight * last[i, j]
    return last, summed


@kernel
def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    """numba's own product would load SciPy's BLAS, and allocate at every step."""
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = 0.0
            for k in range(len(out)):
                out[i, j] += left[i, k] * right[k, j]
