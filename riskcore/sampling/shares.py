"""How much of the mixture each component gets, learned from pilot scenarios."""

from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.sampling.mixture import FIRST_SHIFT, ORIGINAL, TWIST, Mixture

DEFENSIVE = 0.1
"""The original law's share. No weight can exceed its inverse, whatever the search missed."""

_RESERVE, _RARE, _MOST_RESERVED = 0.2, 0.003, 0.3
_PRODUCT_RESERVE = 0.04
# The fractions tried, of what is left, that go to the shifts instead of the twist.
_EXTRA = np.array([0.02, 0.07, 0.17, 0.35, 0.55, 0.75, 0.94])
_PASSES = 12
_NEIGHBOURS = 16


class Pilot(NamedTuple):
    """Scenarios with the weights that they were drawn with."""

    u: Floats
    s: Floats
    own: Floats
    weights: Floats
    losses: Floats


def first_shares(importance: Floats, *, with_product: bool = False) -> Floats:
    """Before any pilot: equal parts for the twist, the ways and any product law. Rare ways get enough to be seen."""
    part = (1 - DEFENSIVE) / (3 if with_product else 2)
    return _shares(np.append(part * _cautious(importance), [part] * with_product))


def fitted_shares(mixture: Mixture, pilot: Pilot, threshold: float) -> Floats:
    """Shares for the components of `mixture` that make the product of the variances of VaR and CVaR least."""
    hit, importance, points = pilot.losses >= threshold, mixture.ways.importance, mixture.ways.points
    if not hit.any() or mixture.shares.size == FIRST_SHIFT:
        return first_shares(importance, with_product=mixture.product is not None)
    if mixture.product:
        # It can hold the whole tail, and is stratified along the common move.
        importance, points = np.append(importance, 1.0), np.vstack([points, mixture.product.axes[0, : points.shape[1]]])
    statistic = mixture.twist.statistic(pilot.u, pilot.s)
    ratios = mixture.ratios(pilot.u, pilot.s, pilot.own)
    excess = np.maximum(pilot.losses - threshold, 0.0)
    reserve = _reserve(mixture)
    among = _among_shifts(importance, ratios[:, hit], pilot.weights[hit], excess[hit])
    candidates = reserve + np.outer(_EXTRA * (1 - DEFENSIVE - reserve.sum()), among)

    likeliest = points[((reserve + among)[:, None] * ratios[FIRST_SHIFT:]).argmax(axis=0)]
    along = (
        pilot.s * np.einsum("ij,ij->i", pilot.u - likeliest, likeliest) / np.linalg.norm(likeliest, axis=1).clip(1e-9)
    )
    twisted = np.outer(1 - DEFENSIVE - candidates.sum(axis=1), ratios[TWIST])
    shifted = candidates @ ratios[FIRST_SHIFT:]
    y = np.array([hit, excess / (excess.max() or 1.0)])[:, None] / (DEFENSIVE + twisted + shifted)
    variance = DEFENSIVE * y**2 @ pilot.weights
    variance += _within_strata(y, pilot.weights * twisted, statistic)
    variance += _within_strata(y, pilot.weights * shifted, along)
    return _shares(candidates[np.log(np.maximum(variance, 1e-300)).sum(axis=0).argmin()])


def _reserve(mixture: Mixture) -> Floats:
    """What each way to lose gets whatever the pilot saw.

    Strata shrink the error so far that a way with a ten-thousandth of the tail can exceed it. Such a way must be drawn
    often enough to show in the estimate and its variance, unless a twist already reaches it.
    """
    points, importance = mixture.ways.points, mixture.ways.importance
    s = 1 / mixture.twist.mixing.noise(mixture.ways.tilts)
    ratios = mixture.ratios(points, s, mixture.product.coordinates(points, s, None) if mixture.product else points)
    itself, others = np.diagonal(ratios[FIRST_SHIFT:]), 10 * ratios[TWIST] + (ratios[-1] if mixture.product else 0.0)
    reserve = _RESERVE * np.sqrt(np.minimum(importance, _RARE)) * itself / (itself + others)
    reserve *= min(1.0, _MOST_RESERVED / (reserve.sum() or 1.0))
    return np.append(reserve, _PRODUCT_RESERVE) if mixture.product else reserve


def _among_shifts(importance: Floats, ratios: Floats, weights: Floats, excess: Floats) -> Floats:
    """Proportions that minimise the second moments of the tail probability and the excess, by multiplicative steps."""
    shares = first_shares(importance)
    for _ in range(_PASSES):
        density = shares @ ratios
        burden = weights / density
        burden = burden / burden.sum() + burden * excess**2 / (burden @ excess**2 or 1.0)
        shares[TWIST:] *= (ratios[TWIST:] @ (burden / density)) ** 0.75
        shares[TWIST:] = np.maximum(shares[TWIST:] * ((1 - shares[ORIGINAL]) / shares[TWIST:].sum()), 1e-12)
    # A pilot too small to visit every way to lose must not starve those it missed.
    cautious = _cautious(importance)
    doubt = max(0.15, 1 / (1 + weights.size * float(cautious @ cautious) / 20))
    return (1 - doubt) * shares[FIRST_SHIFT:] / shares[FIRST_SHIFT:].sum() + doubt * cautious


def _within_strata(y: Floats, weights: Floats, statistic: Floats) -> Floats:
    """The variance of y (terms, candidates, scenarios) that is left after stratifying on `statistic`."""
    order = np.argsort(statistic)
    y, weights = y.take(order, axis=-1), weights.take(order, axis=-1)
    starts = np.arange(0, order.size, _NEIGHBOURS)
    sums = np.add.reduceat(y * weights, starts, axis=-1)
    explained = sums**2 / np.maximum(np.add.reduceat(weights, starts, axis=-1), 1e-300)
    return (y**2 * weights).sum(axis=-1) - explained.sum(axis=-1)


def _shares(shifts: Floats) -> Floats:
    return np.concatenate([[DEFENSIVE, 1 - DEFENSIVE - shifts.sum()], shifts])


def _cautious(importance: Floats) -> Floats:
    return np.sqrt(importance) / np.sqrt(importance).sum()
