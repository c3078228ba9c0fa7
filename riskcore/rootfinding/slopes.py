"""The Jacobian of a sample equation, by differences whose widths follow the noise.

F may jump, as an indicator does, and then a narrow difference sees no draw cross and returns zero. So every width
here is measured by what it does: it must move the equation by a few of its standard errors. That needs no scale.
"""

import math
from dataclasses import dataclass

import numpy as np

from riskcore.arrays import Floats
from riskcore.rootfinding.equation import SampleEquation, effective_draws, standard_errors

_SINGULAR = 1e-7  # reciprocal condition number, after scaling, that differences cannot tell from zero


@dataclass(frozen=True)
class Linearisation:
    """A sample equation near one θ."""

    jacobian: Floats
    inverse: Floats
    singular: bool
    std_errors: Floats
    """Of θ, by the sandwich J⁻¹ΣJ⁻ᵀ/n."""
    support: float
    """Effective number of draws behind the equation that has fewest. A rare event's hit counts for about four."""


def linearise(sample: SampleEquation, theta: Floats, near: Linearisation | None = None) -> Linearisation:
    """The user's Jacobian or a refined difference. `near` is an earlier answer, which saves the search for widths."""
    terms = sample.terms(theta)
    centred = terms - terms.mean(axis=1, keepdims=True)
    given = sample.given_jacobian(theta)
    if given is not None:
        return _assemble(given, terms, np.abs(centred) + np.abs(given @ sample.box.resolution(theta))[:, None])
    if near is not None and not near.singular:
        refined = _refine(sample, theta, terms, centred, near.jacobian)
        if not refined.singular:
            return refined
    rough = _refine(sample, theta, terms, centred, secants(sample, theta))
    return rough if rough.singular else _refine(sample, theta, terms, centred, rough.jacobian)


def secants(sample: SampleEquation, theta: Floats) -> Floats:
    """A rough Jacobian that needs no prior knowledge, and sees across regions where F is flat."""
    rows = np.ones(len(theta), dtype=bool)
    columns = [_widening_secant(sample, theta, j, rows) for j in range(len(theta))]
    jacobian = np.column_stack([slopes for slopes, _ in columns])
    if len(theta) > 1:
        # An equation with little noise ends each widening before a noisier one has moved.
        for i in np.flatnonzero(~np.any([moved for _, moved in columns], axis=0)):
            alone = np.arange(len(theta)) == i
            jacobian[i] = [_widening_secant(sample, theta, j, alone)[0][i] for j in range(len(theta))]
    return jacobian


def invert(jacobian: Floats) -> tuple[Floats, bool]:
    """The pseudo-inverse and whether the matrix is singular, both free of the units of its rows and columns."""
    if jacobian.size == 1:
        flat = abs(jacobian[0, 0]) < 1e-150
        return np.zeros((1, 1)) if flat else 1 / jacobian, flat
    rows, columns = np.ones(len(jacobian)), np.ones(len(jacobian))
    for _ in range(8):
        rows = _or_one(np.abs(jacobian / columns).sum(axis=1))
        columns = _or_one(np.abs(jacobian / rows[:, None]).sum(axis=0))
    left, sizes, right = np.linalg.svd(jacobian / rows[:, None] / columns)
    kept = sizes > _SINGULAR * sizes[0]
    inverse = (right[kept].T / sizes[kept]) @ left[:, kept].T
    return inverse / columns[:, None] / rows, not kept.all()


def reach(jacobian: Floats, errors: Floats) -> Floats:
    """How far each coordinate moves, alone, before some equation changes by its standard error. 0 if none does."""
    unmoved = np.full(jacobian.shape, np.inf)
    distances = np.divide(errors[:, None], np.abs(jacobian), out=unmoved, where=np.abs(jacobian) > 1e-150).min(axis=0)
    return np.where(np.isfinite(distances), distances, 0.0)


def _refine(sample: SampleEquation, theta: Floats, terms: Floats, centred: Floats, guess: Floats) -> Linearisation:
    """Narrow differences where they are precise, as for smooth F, and wide ones elsewhere."""
    errors, draws = standard_errors(terms), effective_draws(centred)
    narrow = np.maximum(2 * reach(guess, errors), sample.box.resolution(theta))
    # Widths that shrink as n^−1/5 balance a density estimate's bias and noise.
    wide = np.maximum(
        max(2.0, 0.6 * draws[draws > 0].min(initial=sample.size) ** 0.3) * standard_errors(invert(guess)[0] @ terms),
        narrow,
    )
    jacobian, activity = np.empty_like(guess), np.abs(centred)
    for j in range(len(theta)):
        above, below, width = _straddle(sample, theta, j, narrow[j])
        change = above - below
        activity += np.abs(change)
        jacobian[:, j] = change.mean(axis=1) / width
        unclear = (np.abs(jacobian[:, j]) * width <= errors) | (effective_draws(change) < draws / 4)
        if unclear.any():
            above, below, width = _straddle(sample, theta, j, wide[j])
            jacobian[unclear, j] = (above - below)[unclear].mean(axis=1) / width
    return _assemble(jacobian, terms, activity)


def _assemble(jacobian: Floats, terms: Floats, activity: Floats) -> Linearisation:
    inverse, singular = invert(jacobian)
    return Linearisation(jacobian, inverse, singular, standard_errors(inverse @ terms), effective_draws(activity).min())


def _widening_secant(sample: SampleEquation, theta: Floats, j: int, watched: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Column j at the first width that moves a watched equation clearly, and which equations moved."""
    enough = min(4.0, math.sqrt(sample.size))
    half = sample.box.resolution(theta)[j]
    while True:
        above, below, width = _straddle(sample, theta, j, half)
        change = (above - below).mean(axis=1)
        scores = np.abs(change) / _or_one(np.hypot(standard_errors(above), standard_errors(below)) / math.sqrt(2))
        best = scores[watched].max()
        if best >= enough or half >= sample.box.high[j] - sample.box.low[j]:
            return change / width, scores >= enough / 2
        half *= 16 if best == 0 else min(1.5 * enough / max(best, 1e-9), 256)


def _straddle(sample: SampleEquation, theta: Floats, j: int, half: float) -> tuple[Floats, Floats, float]:
    """The terms at θ ± half·eⱼ, kept within the bounds, and the distance between the two points."""
    move = np.where(np.arange(len(theta)) == j, half, 0.0)
    above, below = sample.box.project(theta + move), sample.box.project(theta - move)
    return sample.terms(above), sample.terms(below), above[j] - below[j]


def _or_one(scales: Floats) -> Floats:
    return np.where(scales > 0, scales, 1.0)
