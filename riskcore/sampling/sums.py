"""The exponential twist that takes a sum of independent, tabulated terms to a threshold."""

import math

import numpy as np

from riskcore.arrays import Floats
from riskcore.compiled import kernel
from riskcore.pricing.compiled import exp, routine

_STEPS = 30
_NEAR = 0.15


@routine
def _cumulants(terms: Floats, chances: Floats, cap: float, tops: Floats, twist: float) -> tuple[float, float, float]:
    """The sum's cumulant function at `twist`, and its mean and variance under that twist."""
    total, first, second = np.zeros(tops.size), np.zeros(tops.size), np.zeros(tops.size)
    for cell in range(chances.size):
        row, chance = terms[cell], chances[cell]
        for term in range(tops.size):
            below = (row[term] if row[term] < cap else cap) - tops[term]
            weight = chance * exp(twist * below)
            total[term] += weight
            first[term] += weight * below
            second[term] += weight * below * below
    cumulant = mean = variance = 0.0
    for term in range(tops.size):
        cumulant += math.log(total[term]) + twist * tops[term]
        mean += first[term] / total[term] + tops[term]
        variance += second[term] / total[term] - (first[term] / total[term]) ** 2
    return cumulant, mean, max(variance, 0.0)


@kernel
def twist_sum(terms: Floats, chances: Floats, cap: float, need: float) -> tuple[float, float]:
    """The twist under which the sum has mean `need`, and roughly the chance that it gets there untwisted.

    `terms` is (cells, terms), and each is capped at `cap`. Both results are zero if the sum cannot reach `need`.
    """
    tops = terms[0].copy()
    for cell in range(chances.size):
        for term in range(tops.size):
            tops[term] = min(max(tops[term], terms[cell, term]), cap)
    cumulant, mean, variance = _cumulants(terms, chances, cap, tops, 0.0)
    if mean >= need or cap <= 0:
        return 0.0, 0.5
    if tops.sum() <= need or variance == 0:
        return 0.0, 0.0
    twist, low, high = 0.0, 0.0, math.inf
    # A rare, severe term makes the mean rise exponentially, and a full Newton step would land far beyond the root.
    stride = 6 / max(tops.max(), 1e-300)
    for _ in range(_STEPS):
        low, high = (twist, high) if mean < need else (low, twist)
        newton = twist + min((need - mean) / max(variance, 1e-300), stride + twist)
        twist = newton if low < newton < high else (low + min(high, 2 * low + stride)) / 2
        cumulant, mean, variance = _cumulants(terms, chances, cap, tops, twist)
        if abs(mean - need) < _NEAR * math.sqrt(variance) or cumulant - twist * need < -60:
            break
    return twist, math.exp(min(cumulant - twist * need, 0.0)) / (2 + twist * math.sqrt(2 * math.pi * variance))
