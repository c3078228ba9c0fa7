"""The default sampler: the original law, a twist refitted in the tail, and a shift to each way to lose."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskcore.arrays import Floats
from riskcore.rootfinding.simulation import Drawn
from riskcore.sampling.mixture import Mixture
from riskcore.sampling.model import LossModel, Scenarios, highest_rate, typical_rate
from riskcore.sampling.refit import Fit, fit_tail
from riskcore.sampling.search import TailSearch, Ways
from riskcore.sampling.shares import Pilot, first_shares, fitted_shares
from riskcore.sampling.twist import Twist

_HINTS = 12
_HEAVY = 0.05
_MOST_SLIDE = 0.25
_SHORTEST_SHIFT = 0.25


class AutoFamily:
    """A Family for the level `tail`. `tune` aims the twist and slides the shifts; `learn` revises the mixture."""

    def __init__(self, model: LossModel, everyday: Fit, tail: float) -> None:
        self._mixing = model.mixing
        self._quadratic, self.rotation = fit_tail(model, everyday, typical_rate(tail))
        self._loading = model.loading @ self.rotation
        # However poor the fit, the twist stays about as far out as the level itself.
        self._least, typical, self._most = (
            self._quadratic.twist_for_rate(rate, self._mixing)
            for rate in (typical_rate(tail) / 2, typical_rate(tail), highest_rate(tail))
        )
        self.search = TailSearch(model, everyday, tail)
        self.start = max(float(self._quadratic.aim(typical, self._mixing).threshold), self.search.line_quantile())
        self._pilots: list[Pilot] = []
        self._adopt(self.search.find(self.start))

    @property
    def ways(self) -> int:
        return len(self._ways.points)

    def tune(self, theta: float, jacobian: Any = None) -> Mixture:
        twist = min(max(self._quadratic.twist_for(theta, self._mixing), self._least), self._most)
        growth = 1 + np.clip((theta - self._ways.threshold) * self._ways.slide, -_MOST_SLIDE, _MOST_SLIDE)
        law = Twist.of(self._quadratic, twist, self._mixing)
        return Mixture(law, self._ways.points * growth[:, None], self._shares)

    def sample(self, parameter: Mixture, size: int, rng: np.random.Generator) -> tuple[Scenarios, Floats, Floats]:
        u, s, log_weights, ranks = parameter.draw(size, rng)
        return Scenarios(u @ self._loading.T, u, s), log_weights, ranks

    def learn(self, drawn: Sequence[Drawn], threshold: float, spread: float) -> None:
        """Revise the mixture from a pilot that put VaR at `threshold`, where probability falls by e over `spread`."""
        latest = _joined([Pilot(part.draws.u, part.draws.s, part.ratios, part.values) for part in drawn])
        heavy = _heavy(latest, threshold)
        if len(heavy) or abs(threshold - self._ways.threshold) > spread:
            self._adopt(self.search.find(threshold, np.vstack([heavy, self._ways.points]) @ self.rotation.T))
        self._pilots.append(latest)
        pooled = _joined(self._pilots[-2:])
        self._shares = fitted_shares(self.tune(threshold), self._ways.importance, pooled, threshold)

    def _adopt(self, found: Ways) -> None:
        apart = np.linalg.norm(found.points, axis=1) > _SHORTEST_SHIFT
        points = found.points[apart] @ self.rotation
        self._ways = Ways(points, found.importance[apart], found.slide[apart], found.threshold)
        self._shares = first_shares(self._ways.importance)


def _joined(pilots: Sequence[Pilot]) -> Pilot:
    return Pilot(*(np.concatenate(column) for column in zip(*pilots, strict=True)))


def _heavy(pilot: Pilot, threshold: float) -> Floats:
    """Scenarios that carry far more than their share of the tail, and so may mark a way to lose that was missed."""
    hit = np.flatnonzero(pilot.losses >= threshold)
    weights, excess = pilot.weights[hit], pilot.losses[hit] - threshold
    share = np.maximum(weights / weights.sum(), weights * excess / (weights @ excess or 1.0))
    top = np.argsort(-share)[:_HINTS]
    return pilot.u[hit[top[share[top] > max(_HEAVY, min(20 / hit.size, 0.5))]]]
