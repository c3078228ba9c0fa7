"""A mixture of the original law, a twist, and mean shifts: how to draw from it, and its likelihood ratio."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.compiled import kernel
from riskcore.sampling.ranks import Ranker, normal_ranker, twist_ranker
from riskcore.sampling.twist import Twist

ORIGINAL, TWIST, FIRST_SHIFT = 0, 1, 2


@kernel
def _place(noise: Floats, s: Floats, component: Ints, means: Floats, twist_sd: Floats, along: Floats) -> None:
    """Turn standard normal noise into scenarios u in place, and note each one's noise along its component's mean."""
    for i in range(noise.shape[0]):
        row, mean, scatter = noise[i], means[component[i]], 1.0 / s[i]
        if component[i] == TWIST:
            for j in range(row.size):
                row[j] = mean[j] + row[j] * twist_sd[j] * scatter
        else:
            for j in range(row.size):
                along[i] += row[j] * mean[j]
                row[j] = mean[j] + row[j] * scatter


@dataclass(frozen=True)
class Mixture:
    """`shares` are the chances of the original law, the twist, and each of `shifts`, in that order."""

    twist: Twist
    shifts: Floats
    shares: Floats

    @cached_property
    def _means(self) -> Floats:
        return np.vstack([np.zeros(self.twist.mean.size), self.twist.mean, self.shifts])

    @cached_property
    def _lengths(self) -> Floats:
        return np.linalg.norm(self._means, axis=1)

    @cached_property
    def _tilts(self) -> Floats:
        # A shift is the twist of a linear loss whose threshold it touches.
        return np.concatenate([[0.0, self.twist.tilt], -(self._lengths[FIRST_SHIFT:] ** 2) / 2])

    @cached_property
    def ranker(self) -> Ranker:
        return twist_ranker(self.twist)

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
        """Scenarios u, their s, their log weights, and ranks to stratify on.

        The original law takes the first stretch of the ranks. The twist takes the next, ordered by its quadratic. The
        shifts share the last, each ordered along its own direction.
        """
        edges = np.cumsum(self.shares)
        ranks = rng.random(size)
        component = np.minimum(np.searchsorted(edges, ranks, side="right"), edges.size - 1)
        s = self.twist.mixing.draw(self._tilts[component], rng)
        u = rng.standard_normal((size, self.twist.mean.size))
        along = np.zeros(size)
        _place(u, s, component, self._means, self.twist.sd, along)
        statistic = self.twist.statistic(u, s)
        twisted, shifted = np.flatnonzero(component == TWIST), np.flatnonzero(component >= FIRST_SHIFT)
        ranks[twisted] = edges[ORIGINAL] + self.shares[TWIST] * self.ranker.ranks(statistic[twisted], rng)
        along = along[shifted] / self._lengths[component[shifted]]
        ranks[shifted] = edges[TWIST] + (1 - edges[TWIST]) * normal_ranker().ranks(along, rng)
        return u, s, -np.log(self.shares @ self.ratios(u, s, statistic)), ranks

    def ratios(self, u: Floats, s: Floats, statistic: Floats) -> Floats:
        """Each component's density over the original one, as (components, scenarios)."""
        logs = np.empty((self.shares.size, s.size))
        logs[ORIGINAL] = 0.0
        logs[TWIST] = self.twist.log_ratio(statistic, s)
        tilts, shifted = self._tilts[FIRST_SHIFT:, None], logs[FIRST_SHIFT:]
        np.matmul(self.shifts, u.T, out=shifted)
        shifted += tilts
        shifted *= s**2
        shifted += self.twist.mixing.log_ratio(s, tilts)
        return np.exp(np.clip(logs, -300.0, 300.0, out=logs), out=logs)
