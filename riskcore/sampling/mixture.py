"""A mixture of the original law, a twist, a cloud about each way to lose and a product law: draws and weights."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats, Ints
from riskcore.compiled import kernel
from riskcore.pricing.compiled import exp
from riskcore.sampling.product_law import ProductLaw
from riskcore.sampling.ranks import Ranker, normal_ranker, twist_ranker
from riskcore.sampling.twist import Twist
from riskcore.sampling.ways import Ways

ORIGINAL, TWIST, FIRST_SHIFT = 0, 1, 2


class _Components(NamedTuple):
    """Given s, s·u is normal(s·mean, sd²), so the log ratio is s²(slope·u + twist·Σλu² + level) + log_scale."""

    means: Floats
    sds: Floats
    tilts: Floats
    twists: Floats
    slopes: Floats
    levels: Floats
    log_scales: Floats
    lengths: Floats


@kernel
def _place(noise: Floats, s: Floats, component: Ints, means: Floats, sds: Floats, along: Floats) -> None:
    """Turn standard normal noise into scenarios u in place, and note each one's noise along its component's mean."""
    for i in range(noise.shape[0]):
        row, mean, sd, scatter = noise[i], means[component[i]], sds[component[i]], 1.0 / s[i]
        if component[i] >= FIRST_SHIFT:
            for j in range(row.size):
                along[i] += row[j] * mean[j]
        for j in range(row.size):
            row[j] = mean[j] + row[j] * sd[j] * scatter


@kernel
def _exponentiate(
    linear: Floats, square: Floats, s: Floats, twists: Floats, levels: Floats, log_scales: Floats
) -> None:
    """Turn each component's row of slope·u into its ratios, in place."""
    for k in range(twists.size):
        row, twist, level, log_scale = linear[k], twists[k], levels[k], log_scales[k]
        for i in range(s.size):
            power = s[i] * s[i] * (row[i] + twist * square[i] + level) + log_scale
            row[i] = exp(power if power > -300.0 else -300.0)


@dataclass(frozen=True)
class Mixture:
    """`shares` are the chances of the original law, the twist, each of `ways` and any `product`, in that order."""

    twist: Twist
    ways: Ways
    product: ProductLaw | None
    shares: Floats

    @cached_property
    def _components(self) -> _Components:
        law, ways = self.twist, self.ways
        means = np.vstack([np.zeros(law.mean.size), law.mean, ways.points])
        twists, tilts = np.append([0.0, law.twist], ways.twists), np.append([0.0, law.tilt], ways.tilts)
        precision = 1 - 2 * np.outer(twists, law.quadratic.square)
        slopes = means * precision
        levels, log_scales = -(means * slopes).sum(axis=1) / 2, np.log(precision).sum(axis=1) / 2
        lengths = np.linalg.norm(means, axis=1)
        return _Components(means, precision**-0.5, tilts, twists, slopes, levels, log_scales, lengths)

    @cached_property
    def ranker(self) -> Ranker:
        return twist_ranker(self.twist)

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The u, s and `own` of scenarios, their log weights, and ranks to stratify on.

        The original law takes the first stretch of the ranks. The twist takes the next, ordered by its quadratic. The
        ways share the next, each ordered along its own direction. The product law takes the last, ordered by state.
        """
        parts = self._components
        edges = np.cumsum(self.shares[: parts.tilts.size])
        ranks = rng.random(size)
        if self.product is None:
            u, s, ranks = self._draw_clouds(ranks, edges, rng)
            own = u[:, :0]
        else:
            by_product = ranks >= edges[-1]
            u, s, ranks[~by_product] = self._draw_clouds(ranks[~by_product], edges, rng)
            more, more_s = self.product.draw((ranks[by_product] - edges[-1]) / self.shares[-1], rng)
            more_u = more @ self.product.axes[:, : u.shape[1]] / more_s[:, None]
            own = _interleaved(self.product.coordinates(u, s, rng), more, by_product)
            u, s = _interleaved(u, more_u, by_product), _interleaved(s, more_s, by_product)
        return u, s, own, -np.log(self.shares @ self.ratios(u, s, own)), ranks

    def ratios(self, u: Floats, s: Floats, own: Floats) -> Floats:
        """Each component's density over the original one, as (components, scenarios)."""
        parts, ratios = self._components, np.empty((self.shares.size, s.size))
        logs = np.matmul(parts.slopes, u.T, out=ratios[: parts.tilts.size])
        if math.isfinite(self.twist.mixing.shape):
            logs += self.twist.mixing.log_ratio(s, parts.tilts[:, None]) / s**2
        _exponentiate(logs, self.twist.quadratic.terms(u)[1], s, parts.twists, parts.levels, parts.log_scales)
        if self.product:
            ratios[-1] = self.product.ratios(own, s)
        return ratios

    def _draw_clouds(self, ranks: Floats, edges: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """u, s and new ranks, from the component in whose stretch each of `ranks` lies."""
        parts = self._components
        component = np.minimum(np.searchsorted(edges, ranks, side="right"), edges.size - 1)
        s = self.twist.mixing.draw(parts.tilts[component], rng)
        u = rng.standard_normal((ranks.size, self.twist.mean.size))
        along = np.zeros(ranks.size)
        _place(u, s, component, parts.means, parts.sds, along)
        statistic = self.twist.statistic(u, s)
        twisted, shifted = np.flatnonzero(component == TWIST), np.flatnonzero(component >= FIRST_SHIFT)
        ranks[twisted] = edges[ORIGINAL] + self.shares[TWIST] * self.ranker.ranks(statistic[twisted], rng)
        along = along[shifted] / parts.lengths[component[shifted]]
        ranks[shifted] = edges[TWIST] + (edges[-1] - edges[TWIST]) * normal_ranker().ranks(along, rng)
        return u, s, ranks


def _interleaved(first: Floats, second: Floats, is_second: NDArray[np.bool_]) -> Floats:
    joined = np.empty((is_second.size, *first.shape[1:]))
    joined[~is_second], joined[is_second] = first, second
    return joined
