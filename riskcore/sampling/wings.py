"""Ways to lose in which one underlying loses far more than the quadratic says, and the others supply the rest.

Take the loss as Q + rᵢ(xᵢ), where rᵢ is what the fit left of underlying i's curve. The twist gives xᵢ a known law, so
for each value of xᵢ the Chernoff bound on the rest says how much of the tail lies there, and which twist reaches it.
Unlike a search among single points, this counts what a crowd of small moves adds in many dimensions.
"""

import math

import numpy as np

from riskcore.arrays import Floats
from riskcore.sampling.model import LossModel, highest_rate
from riskcore.sampling.refit import Fit
from riskcore.sampling.ways import NEGLIGIBLE, TOLERATED, Ways

_TWISTS = 9
_SPACING = 0.2
_CELLS_A_WAY = 6


class Wings:
    """Tabulates each underlying's residual once, then finds these ways at any threshold near the level `tail`."""

    def __init__(self, model: LossModel, fit: Fit, most_twist: float, tail: float) -> None:
        self._mixing, self._quadratic, self._tail = model.mixing, fit.quadratic, tail
        reach = math.sqrt(2 * (highest_rate(tail) + NEGLIGIBLE))
        cells = 2 * _CELLS_A_WAY * math.ceil(reach / _SPACING / _CELLS_A_WAY)
        grid = _SPACING * (np.arange(cells) - (cells - 1) / 2)
        self._steps = np.sign(grid) * model.mixing.radius(grid**2 / 2)
        spot = model.loss.spot_index
        moving = model.sd[spot] > 0
        self._residuals = fit.curves.residuals(model.loss, np.outer(self._steps, model.sd[spot])).T[moving]
        self._directions = model.loading[spot[moving]] @ fit.rotation / model.sd[spot[moving], None]
        self._twists = most_twist * np.linspace(0.0, 1.0, _TWISTS)

    def find(self, threshold: float, twist: float) -> Ways:
        """The ways that the quadratic's own `twist` would sample too thinly, in the fit's coordinates."""
        neglected = twist * self._residuals > TOLERATED * self._mixing.noise(-(self._steps**2) / 2) ** 2
        names = np.flatnonzero(neglected.any(axis=1))
        if not names.size:
            return Ways(self._directions[:0], *np.zeros((4, 0)))
        directions = self._directions[names]
        twists, tilts, importance = self._weigh(directions, threshold - self._residuals[names])

        shape = (names.size, self._steps.size // _CELLS_A_WAY, _CELLS_A_WAY)
        importance = (importance * neglected[names]).reshape(shape)
        name, stretch = np.nonzero(importance.sum(axis=2) > math.exp(-NEGLIGIBLE))
        cell = stretch * _CELLS_A_WAY + importance[name, stretch].argmax(axis=1)
        twists, tilts, directions = twists[name, cell], tilts[name, cell], directions[name]

        # Each point is its twist's mean, given the underlying's move.
        variance = 1 / (1 - 2 * np.outer(twists, self._quadratic.square))
        means = twists[:, None] * self._quadratic.linear * variance
        pull = (self._steps[cell] - (directions * means).sum(axis=1)) / (directions**2 * variance).sum(axis=1)
        points = means + pull[:, None] * variance * directions
        return Ways(points, twists, tilts, np.minimum(importance[name, stretch].sum(axis=1), 1.0), np.zeros(cell.size))

    def _weigh(self, directions: Floats, needed: Floats) -> tuple[Floats, Floats, Floats]:
        """For each underlying and step, where Q must reach `needed`: the best twist, its tilt, and the importance."""
        quadratic, mixing = self._quadratic, self._mixing
        variance = 1 / (1 - 2 * np.outer(self._twists, quadratic.square))
        gain, spread = quadratic.psi_parts(self._twists)
        mean = (self._twists[:, None] * quadratic.linear * variance @ directions.T)[..., None]
        width = (variance @ directions.T**2)[..., None]
        gap = needed - quadratic.constant
        tilts = gain[:, None, None] - self._twists[:, None, None] * gap - (self._steps - mean) ** 2 / (2 * width)
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = spread[:, None, None] + mixing.cumulant(tilts) - np.log(mixing.noise(tilts) * np.sqrt(width))
        best = np.nan_to_num(logs, nan=np.inf).argmin(axis=0)
        tilt, bound = (np.take_along_axis(each, best[None], 0)[0] for each in (tilts, logs))

        # The bound exceeds the probability by about α√(2π) standard deviations of Q.
        sd = np.sqrt([quadratic.psi_second(twist) for twist in self._twists])
        slack = 1 + (self._twists * sd)[best] * math.sqrt(2 * math.pi)
        mass = np.exp(bound) * np.gradient(self._steps) / (math.sqrt(2 * math.pi) * slack)
        excess = mass * (np.maximum(quadratic.mean - needed, 0.0) + sd[best] / slack)
        share = np.maximum(mass / self._tail, excess / (excess.sum(axis=1).max(initial=0.0) or 1.0))
        return self._twists[best], tilt, share
