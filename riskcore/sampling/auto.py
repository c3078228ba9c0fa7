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
from riskcore.sampling.shares import first_shares, fitted_shares
from riskcore.sampling.twist import Twist

_HINTS = 12
_HEAVY = 0.03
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
        self._pilots: list[Drawn] = []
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

    def learn(self, pilot: Sequence[Drawn], threshold: float, spread: float) -> None:
        """Revise the mixture from a pilot that put VaR at `threshold`, where probability falls by e over `spread`."""
        self._pilots = [*self._pilots, *pilot]
        u, s, weights, excess = _in_tail(pilot, threshold)
        share = weights / max(weights.sum(), 1e-300) + weights * excess / max(weights @ excess, 1e-300)
        heavy = np.argsort(-share)[:_HINTS]
        heavy = heavy[share[heavy] > max(2 * _HEAVY, 20 / max(share.size, 1))]
        if heavy.size or abs(threshold - self._ways.threshold) > spread:
            hints = np.vstack([u[heavy], self._ways.points]) @ self.rotation.T
            self._adopt(self.search.find(threshold, hints))
        u, s, weights, excess = _in_tail(self._pilots, threshold)
        mixture = self.tune(threshold)
        ratios = mixture.ratios(u, s, mixture.twist.statistic(u, s))
        self._shares = fitted_shares(self._ways.importance, ratios, weights, excess)

    def _adopt(self, found: Ways) -> None:
        apart = np.linalg.norm(found.points, axis=1) > _SHORTEST_SHIFT
        points = found.points[apart] @ self.rotation
        self._ways = Ways(points, found.importance[apart], found.slide[apart], found.threshold)
        self._shares = first_shares(self._ways.importance)


def _in_tail(pilots: Sequence[Drawn], threshold: float) -> tuple[Floats, Floats, Floats, Floats]:
    """u, s, weight and excess of the scenarios that reach the threshold."""
    parts = []
    for pilot in pilots:
        hit = pilot.values >= threshold
        parts.append((pilot.draws.u[hit], pilot.draws.s[hit], pilot.ratios[hit], pilot.values[hit] - threshold))
    u, s, weights, excess = (np.concatenate(column) for column in zip(*parts, strict=True))
    return u, s, weights, excess
