"""A twist of each factor's own curve, given the common move: the two steps of Glasserman and Li (2005).

Given the common move, the loss is nearly a sum of independent terms, so it can be twisted term by term with no
quadratic in between. That reaches tails in which several names jump at once, or none moves at all. A severe curve
would take the whole twist for itself, so there are layers in which the curves are capped lower and lower.
"""

import math

import numpy as np

from riskcore.arrays import Floats
from riskcore.checkpoints import checkpoint
from riskcore.sampling.cells import normal_cells
from riskcore.sampling.common import own_losses, split_moves
from riskcore.sampling.model import LossModel, highest_rate
from riskcore.sampling.product_law import Grid, ProductLaw
from riskcore.sampling.sums import twist_sum

# As multiples of what the terms must add up to.
_CAPS = np.array([1.5, 0.4, 0.1])
# States are left to the other components once they are e to this power rarer than the level.
_BEYOND = 9.0
_WIDTH, _MIXING_WIDTH = 0.4, 0.7
# Under 1, so that rare states are drawn often enough to show in the variance.
_CAUTION = 0.7
_MOST_ENTRIES = 2**23


class ProductTwist:
    """Tabulates the curves in each state once, then gives the law for any threshold near the level `tail`."""

    def __init__(self, model: LossModel, rotation: Floats, tail: float) -> None:
        """The law's scenarios are those that `rotation` turns into the model's u."""
        self._mixing, self._least = model.mixing, tail * math.exp(-_BEYOND)
        split = split_moves(model)
        self._axes = np.hstack([split.axes[:, : model.dimension] @ rotation, split.axes[:, model.dimension :]])
        reach = math.sqrt(2 * (highest_rate(tail) + _BEYOND))
        self._grid = grid = Grid(
            normal_cells(_MIXING_WIDTH, 0.0 if math.isinf(model.mixing.shape) else reach),
            normal_cells(_WIDTH, reach if split.common.any() else 0.0),
            normal_cells(_WIDTH, reach),
        )
        self._chances = np.outer(grid.mixing.chances, grid.common.chances).ravel()
        self._levels: dict[int, float] = {}
        self._terms: dict[int, Floats] = {}
        scatters = 1 / model.mixing.at_score(grid.mixing.centres)
        offsets, central = np.outer(grid.own.centres, split.own), np.abs(grid.own.centres) < 1
        for state in np.flatnonzero(self._chances > self._least).tolist():
            scatter, common = scatters[state // grid.common.size], grid.common.centres[state % grid.common.size]
            level, added = own_losses(model.loss, scatter * common * split.common, scatter * offsets)
            typical = added[central].mean(axis=0)
            self._levels[state] = level + typical.sum()
            self._terms[state] = np.ascontiguousarray((added - typical)[:, model.sd > 0])
        self.points = len(self._terms) * (grid.own.size + 2)
        """Scenarios revalued."""

    def law(self, threshold: float) -> ProductLaw | None:
        """None if the curves never reach `threshold`."""
        own = self._grid.own.chances
        caps, twists, reaches = np.zeros((3, self._chances.size, _CAPS.size))
        for state, terms in self._terms.items():
            checkpoint()
            need = threshold - self._levels[state]
            caps[state] = _CAPS * (need - min(float((own @ terms).sum()), 0.0))
            twists[state], reaches[state] = np.transpose([twist_sum(terms, own, cap, need) for cap in caps[state]])
        twists, reaches = self._at_best_edge(twists, reaches)

        mass = self._chances[:, None] * reaches
        states = np.argsort(-mass.max(axis=1))[: _MOST_ENTRIES // (len(self._axes) * own.size * _CAPS.size)]
        states = np.sort(states[mass[states].max(axis=1) > self._least])
        if not states.size:
            return None
        tables = np.empty((states.size, len(self._axes) - 1, own.size, _CAPS.size))
        for table, state in zip(tables, states.tolist(), strict=True):
            logs = np.minimum(self._terms[state].T[:, None, :], caps[state, :, None]) * twists[state, :, None]
            logs -= logs.max(axis=2, keepdims=True)
            table[:] = (logs - np.log(np.exp(logs) @ own)[..., None]).transpose(0, 2, 1)
        chances = mass[states] ** _CAUTION
        return ProductLaw(self._axes, self._mixing, self._grid, states, chances / chances.sum(), tables)

    def _at_best_edge(self, twists: Floats, reaches: Floats) -> tuple[Floats, Floats]:
        """The loss can change a good deal across a state, so meet its most promising neighbour half way."""
        state = np.arange(len(twists))
        cell = state % self._grid.common.size
        near = np.array([state, state - (cell > 0), state + (cell < self._grid.common.size - 1)])
        best, layers = np.take_along_axis(near.T, reaches[near].argmax(axis=0), axis=1), np.arange(_CAPS.size)
        promise = reaches[best, layers]
        return (twists + twists[best, layers]) / 2, np.sqrt(promise * np.maximum(reaches, promise / 100))
