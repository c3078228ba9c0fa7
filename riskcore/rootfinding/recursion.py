"""Stochastic approximation of an upper quantile: the recursion of the paper's Algorithm 4, and its variance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.compiled import kernel
from riskcore.rootfinding.simulation import Batch


@dataclass(frozen=True)
class Steps:
    """Step n is `constant / (n + delay) ** exponent`. Whatever is None is chosen from the draws."""

    constant: float | None = None
    exponent: float | None = None
    burn_in: int = 0
    """Iterates left out of the Polyak-Ruppert average."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The projection set."""


class _Leg(NamedTuple):
    size: float
    constant: float
    noise: float
    """Variance of one increment."""


@kernel
def _iterate(
    values: Floats,
    weights: Floats,
    targets: Floats,
    iterate: float,
    constant: float,
    exponent: float,
    first: float,
    skip: int,
    low: float,
    high: float,
) -> tuple[float, float, float]:
    """The last iterate, the sum of iterates after the first `skip`, and the sum of squared increments."""
    total = squares = 0.0
    for i in range(values.size):
        increment = (weights[i] if values[i] >= iterate else 0.0) - targets[i]
        step = constant / (first + i if exponent == 1.0 else (first + i) ** exponent)
        iterate = min(max(iterate + step * increment, low), high)
        squares += increment * increment
        if i >= skip:
            total += iterate
    return iterate, total, squares


@kernel
def _propagate(
    legs: Floats, density: float, variance: float, exponent: float, delay: float, burn_in: int
) -> tuple[float, float]:
    """Variances of the last iterate and of the sum of iterates, for the recursion linearised at the root.

    As n grows they give the theorems' γ²σ²/(2γf − 1) and σ²/f²; at finite n they also hold the start's error.
    """
    covariance = sum_variance = 0.0
    n = 0
    for leg in range(legs.shape[0]):
        for _ in range(int(legs[leg, 0])):
            n += 1
            step = legs[leg, 1] / (n + delay if exponent == 1.0 else (n + delay) ** exponent)
            keep = max(1.0 - step * density, 0.0)
            variance = keep * keep * variance + step * step * legs[leg, 2]
            if n > burn_in:
                sum_variance += 2 * keep * covariance + variance
                covariance = keep * covariance + variance
    return variance, sum_variance


class Recursion:
    """q ← q + γₙ(weight·1{h ≥ q} − tail), for the last iterate (Robbins-Monro) or the average (Polyak-Ruppert)."""

    def __init__(
        self, tail: float, start: float, *, averaged: bool, steps: Steps, start_error: float = 0.0, delay: float = 0.0
    ) -> None:
        """`delay` is the number of draws that `start`, with standard error `start_error`, is worth."""
        self.iterate = start
        self._tail, self._averaged, self._steps = tail, averaged, steps
        self._exponent = float(steps.exponent or (0.75 if averaged else 1.0))
        self._start_error, self._delay = start_error, float(delay)
        self._count = 0
        self._total = 0.0
        self._legs: list[_Leg] = []

    @property
    def value(self) -> float:
        averaged = self._count - self._steps.burn_in
        return self._total / averaged if self._averaged and averaged > 0 else self.iterate

    def advance(self, batch: Batch, density: float, noise: float) -> None:
        """Take one step for each draw. `density` and `noise`, an increment's variance, come from earlier draws."""
        size, strata = batch.values.size, batch.counts.size
        constant = self._steps.constant
        if constant is None:
            # 1/density is the best constant at exponent 1. At lower exponents, steps stay near that size until the
            # tail probability has begun to be known, which takes noise/tail² draws.
            constant = max(noise / self._tail**2, 1.0) ** (self._exponent - 1) / density
        targets = np.full(size, self._tail)
        if strata > 1:
            # Removing each stratum's mean changes no batch total, and keeps uneven steps from undoing the strata.
            hits = batch.weights * (batch.values >= self.iterate)
            targets += (np.bincount(batch.strata, hits, strata) / np.maximum(batch.counts, 1))[batch.strata]
            targets -= hits.mean()
        low, high = map(float, self._steps.bounds)
        first, skip = self._count + self._delay + 1, self._steps.burn_in - self._count
        start, constant = float(self.iterate), float(constant)
        self.iterate, total, squares = _iterate(
            batch.values, batch.weights, targets, start, constant, self._exponent, first, skip, low, high
        )
        self._count += size
        self._total += total
        self._legs.append(_Leg(size, constant, squares / (size - strata + 1)))

    def std_error(self, density: float) -> float:
        burn_in, legs = self._steps.burn_in, np.array(self._legs, float).reshape(-1, 3)
        last, summed = _propagate(legs, density, self._start_error**2, self._exponent, self._delay, burn_in)
        if self._averaged and self._count > burn_in:
            return math.sqrt(summed) / (self._count - burn_in)
        return math.sqrt(last)
