"""The default sampler: a mixture of the original law, a twist refitted in the tail, and whatever that twist lacks.

It adds a cloud about each way to lose and, where the loss is far from quadratic, a twist of each factor's own curve.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from riskcore.arrays import Floats
from riskcore.rootfinding.simulation import Drawn
from riskcore.sampling.mixture import Mixture
from riskcore.sampling.model import LossModel, Scenarios, highest_rate, typical_rate
from riskcore.sampling.product import ProductTwist
from riskcore.sampling.refit import Fit, fit_tail
from riskcore.sampling.search import TailSearch
from riskcore.sampling.shares import Pilot, first_shares, fitted_shares
from riskcore.sampling.twist import Twist
from riskcore.sampling.ways import APART, TOLERATED, Ways, distinct
from riskcore.sampling.wings import Wings

_HINTS = 12
_HEAVY = 0.05
_MOST_SLIDE = 0.25
_SHORTEST_SHIFT = 0.25
_WORTH_A_PRODUCT = 1e-4
_CHEAP_PRODUCT = 256


class AutoFamily:
    """A Family for the level `tail`. `tune` aims the twist and slides the clouds; `learn` revises the mixture."""

    def __init__(self, model: LossModel, everyday: Fit, tail: float) -> None:
        self._model, self._mixing, self._tail = model, model.mixing, tail
        fit = fit_tail(model, everyday, typical_rate(tail))
        self._quadratic, self.rotation = fit.quadratic, fit.rotation
        self._loading = model.loading @ self.rotation
        # However poor the fit, the twist stays about as far out as the level itself.
        self._least, typical, self._most = (
            self._quadratic.twist_for_rate(rate, self._mixing)
            for rate in (typical_rate(tail) / 2, typical_rate(tail), highest_rate(tail))
        )
        self._search = TailSearch(model, everyday, tail)
        self._wings = Wings(model, fit, self._most, tail)
        self._product: ProductTwist | None = None
        self._pilots: list[Pilot] = []
        self.start = max(self._quadratic.aim(typical, self._mixing).threshold, self._search.line_quantile())
        self._survey(self.start, None)

    @property
    def ways(self) -> int:
        return len(self._ways.points)

    @property
    def search_points(self) -> int:
        """Scenarios revalued at places that were chosen, not drawn."""
        return self._search.points + (self._product.points if self._product else 0)

    def tune(self, theta: float, jacobian: Any = None) -> Mixture:
        ways = self._ways
        growth = 1 + np.clip((theta - self._surveyed) * ways.slide, -_MOST_SLIDE, _MOST_SLIDE)
        slid = ways._replace(points=ways.points * growth[:, None], tilts=ways.tilts * growth**2)
        return Mixture(self._twist_for(theta), slid, self._product_law, self._shares)

    def sample(self, parameter: Mixture, size: int, rng: np.random.Generator) -> tuple[Scenarios, Floats, Floats]:
        u, s, own, log_weights, ranks = parameter.draw(size, rng)
        return Scenarios(u @ self._loading.T, u, s, own), log_weights, ranks

    def learn(self, drawn: Sequence[Drawn], threshold: float, spread: float) -> None:
        """Revise the mixture from a pilot that put VaR at `threshold`, where probability falls by e over `spread`."""
        latest = _joined([Pilot(p.draws.u, p.draws.s, p.draws.own, p.ratios, p.values) for p in drawn])
        heavy = _heavy(latest, threshold)
        if len(heavy) or abs(threshold - self._surveyed) > spread:
            self._survey(threshold, np.vstack([heavy @ self.rotation.T, self._peaks]))
        # A pilot that was drawn with no product law lacks the coordinates to judge one by.
        self._pilots = [pilot for pilot in [*self._pilots[-1:], latest] if pilot.own.size or not self._product_law]
        if self._pilots:
            self._shares = fitted_shares(self.tune(threshold), _joined(self._pilots), threshold)

    def _twist_for(self, threshold: float) -> Twist:
        twist = min(max(self._quadratic.twist_for(threshold, self._mixing), self._least), self._most)
        return Twist.of(self._quadratic, twist, self._mixing)

    def _survey(self, threshold: float, hints: Floats | None) -> None:
        """Find the ways to lose at `threshold`, and give them their first shares."""
        twist = self._twist_for(threshold)
        peaks = self._search.find(threshold, hints)
        self._peaks, self._surveyed = peaks.points, threshold
        peaks = peaks._replace(points=peaks.points @ self.rotation)
        wings = self._wings.find(threshold, twist.twist)
        self._ways = self._unlike(peaks.joined(wings.take(np.argsort(-wings.importance))))
        if self._product is None and self._needs_product(twist, threshold, peaks, wings):
            self._product = ProductTwist(self._model, self.rotation, self._tail)
        self._product_law = self._product.law(threshold) if self._product else None
        self._shares = first_shares(self._ways.importance, with_product=self._product_law is not None)

    def _unlike(self, ways: Ways) -> Ways:
        """The ways whose clouds differ, in place or in spread, from the original law and from each earlier one."""
        spread = ways.twists * math.sqrt(2 * self._quadratic.square @ self._quadratic.square)
        away = np.flatnonzero(np.linalg.norm(ways.points, axis=1) > _SHORTEST_SHIFT)
        return ways.take(distinct(np.column_stack([ways.points, spread]), away, APART * self._mixing.noise(ways.tilts)))

    def _needs_product(self, twist: Twist, threshold: float, peaks: Ways, wings: Ways) -> bool:
        """Whether the quadratic is a poor guide: it overstates the whole tail, or understates a part that matters."""
        if self._model.dimension == 1 or not self._model.loss.spot_index.size:
            return False
        rate = self._quadratic.aim(self._quadratic.twist_for(threshold, self._mixing), self._mixing).rate
        if rate < typical_rate(self._tail) - TOLERATED or wings.importance.sum() > _WORTH_A_PRODUCT:
            return True
        # A peak has a cloud of its own, so this last sign is worth acting on only where that costs little.
        if self._model.dimension > _CHEAP_PRODUCT:
            return False
        fitted = twist.threshold + twist.statistic(peaks.points, np.ones(len(peaks.points)))
        residuals = self._model.loss(peaks.points @ self._loading.T) - fitted
        understated = twist.twist * residuals > TOLERATED * self._mixing.noise(peaks.tilts) ** 2
        return peaks.importance[understated].sum() > _WORTH_A_PRODUCT


def _joined(pilots: Sequence[Pilot]) -> Pilot:
    alike = [pilot for pilot in pilots if pilot.own.shape[1] == pilots[-1].own.shape[1]]
    return Pilot(*(np.concatenate(column) for column in zip(*alike, strict=True)))


def _heavy(pilot: Pilot, threshold: float) -> Floats:
    """Scenarios that carry far more than their share of the tail, and so may mark a way to lose that was missed."""
    hit = np.flatnonzero(pilot.losses >= threshold)
    weights, excess = pilot.weights[hit], pilot.losses[hit] - threshold
    share = np.maximum(weights / weights.sum(), weights * excess / (weights @ excess or 1.0))
    top = np.argsort(-share)[:_HINTS]
    return pilot.u[hit[top[share[top] > max(_HEAVY, min(20 / hit.size, 0.5))]]]
