"""The full loss along straight lines: each factor moving with all that is correlated to it, and the main components."""

from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.checkpoints import checkpoint
from riskcore.sampling.model import LossModel
from riskcore.sampling.refit import Fit

_SPACING = 0.4
_COMPONENTS = 6
_FINE = 9
_CELLS_AT_ONCE = 2**18


class Lines(NamedTuple):
    """`losses[i, k]` is the loss at u = steps[i, k]·directions[i]. Steps rise from far below zero to far above."""

    directions: Floats
    steps: Floats
    losses: Floats


def scan_lines(model: LossModel, fit: Fit, farthest_rate: float) -> Lines:
    """Revalue the book along every line, out to where the Chernoff exponent is `farthest_rate`."""
    moving = np.flatnonzero(model.sd > 0)
    quadratic = fit.quadratic
    curved = np.argsort(-quadratic.square)[:_COMPONENTS]
    directions = np.vstack(
        [
            model.loading[moving],
            np.eye(min(_COMPONENTS, model.dimension), model.dimension),
            fit.rotation[:, curved[quadratic.square[curved] > 0]].T,
            fit.rotation @ quadratic.linear,
        ]
    )
    lengths = np.linalg.norm(directions, axis=1)
    directions = directions[lengths > 0] / lengths[lengths > 0, None]
    count = int(np.sqrt(2 * farthest_rate) / _SPACING) + 1
    # Evenly spaced for Gaussian factors; for Student-t, at the moves that are as rare.
    grid = _SPACING / _FINE * (np.arange((2 * count + 1) * _FINE) - (count * _FINE + _FINE // 2))
    fine = np.sign(grid) * model.mixing.radius(grid**2 / 2)
    steps = np.tile(fine[_FINE // 2 :: _FINE], (len(directions), 1))
    _snap_to_peaks(model, moving, fine, steps)
    moves = directions @ model.loading.T
    losses = np.empty(steps.shape)
    stride = max(1, _CELLS_AT_ONCE // (steps.shape[1] * model.sd.size))
    for first in range(0, len(moves), stride):
        checkpoint()
        part = slice(first, first + stride)
        scenarios = (steps[part, :, None] * moves[part, None, :]).reshape(-1, model.sd.size)
        losses[part] = model.loss(scenarios).reshape(-1, steps.shape[1])
    return Lines(directions, steps, losses)


def _snap_to_peaks(model: LossModel, moving: np.ndarray, fine: Floats, steps: Floats) -> None:
    """Move a factor's steps onto any peak of its own curve between them, such as a short butterfly's."""
    spot = model.loss.spot_index
    if not spot.size:
        return
    own = model.loss.curves(np.outer(fine, model.sd[spot]), None).T
    peak = np.zeros(own.shape, bool)
    peak[:, 1:-1] = (own[:, 1:-1] > own[:, :-2]) & (own[:, 1:-1] >= own[:, 2:])
    heights = np.where(peak, own, -np.inf).reshape(spot.size, -1, _FINE)
    underlying, cell = np.nonzero(np.isfinite(heights).any(axis=2) & (model.sd[spot, None] > 0))
    steps[np.searchsorted(moving, spot[underlying]), cell] = fine[
        cell * _FINE + heights[underlying, cell].argmax(axis=1)
    ]
