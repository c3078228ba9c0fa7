"""The quadratic refitted to the full loss where the tail lies.

Today's Greeks describe the loss near today's prices, and say little about an option that expires at the horizon.
The loss is a sum of one curve for each underlying, so each curve is fitted by least squares over the range that the
twist gives its factor. The twist is then moved to the new fit, until the two agree.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.pricing.greeks import Quadratic
from riskcore.pricing.loss import Loss
from riskcore.sampling.model import LossModel
from riskcore.sampling.quadratic import DiagonalQuadratic, diagonalise
from riskcore.sampling.twist import Twist

_MOST_PASSES = 5
_SETTLED = 0.1


class Fit(NamedTuple):
    """A quadratic in v, where the model's u = rotation @ v."""

    quadratic: DiagonalQuadratic
    rotation: Floats


def fit_everyday(model: LossModel) -> Fit:
    """The best quadratic under the original law."""
    return Fit(*diagonalise(_least_squares(model.loss, np.zeros(model.sd.size), model.sd), model.loading))


def fit_tail(model: LossModel, fit: Fit, rate: float) -> Fit:
    """Starting from `fit`, the best quadratic under its own twist of Chernoff exponent `rate`."""
    mean, sd = np.zeros(model.sd.size), model.sd
    unit = np.where(model.sd > 0, model.sd, 1.0)
    for done in range(_MOST_PASSES if model.dimension <= 200 else 2):
        law = Twist.of(fit.quadratic, fit.quadratic.twist_for_rate(rate, model.mixing), model.mixing)
        loading = model.loading @ fit.rotation
        new_mean, new_sd = loading @ law.mean, np.sqrt(loading**2 @ law.sd**2) * model.mixing.noise(law.tilt)
        if np.max((np.abs(new_mean - mean) + np.abs(new_sd - sd)) / unit, initial=0.0) < _SETTLED:
            break
        # Full steps can swing for ever across a curve that flattens, such as a digital's.
        pace = 0.7 if done else 1.0
        mean, sd = mean + pace * (new_mean - mean), sd + pace * (new_sd - sd)
        fit = Fit(*diagonalise(_least_squares(model.loss, mean, sd), model.loading))
    return fit


@cache
def _design(with_vol: bool) -> tuple[Floats, Floats, Floats]:
    """Standard spot and volatility moves, and the map from losses there to coefficients of 1, a, a², b, b², ab."""
    a, b = (grid.ravel() for grid in np.meshgrid(np.linspace(-3.2, 3.2, 25), [-1.7, 0.0, 1.7] if with_vol else [0.0]))
    root_weight = np.exp(-(a**2 + b**2) / 4)
    terms = np.column_stack([np.ones(a.size), a, a**2, b, b**2, a * b])
    return a, b, np.linalg.pinv(terms * root_weight[:, None]) * root_weight


def _least_squares(loss: Loss, mean: Floats, sd: Floats) -> Quadratic:
    """The loss as a quadratic in the moves, fitted where they are normal(mean, sd²)."""
    size = mean.size
    level, slope, square = _expand_greeks(loss, mean)
    spot, vol = loss.spot_index, loss.vol_index
    if spot.size:
        has_vol = vol >= 0
        a, b, solve = _design(bool(has_vol.any()))
        vol_moves = mean[vol] + np.outer(b, sd[vol]) if has_vol.any() else None
        one, by_a, by_aa, by_b, by_bb, by_ab = solve @ loss.curves(mean[spot] + np.outer(a, sd[spot]), vol_moves)
        per_sd = np.divide(1.0, sd, out=np.zeros(size), where=sd > 0)
        level += one.sum()
        slope[spot] += by_a * per_sd[spot]
        square[spot, spot] += by_aa * per_sd[spot] ** 2
        spot, vol = spot[has_vol], vol[has_vol]
        np.add.at(slope, vol, by_b[has_vol] * per_sd[vol])
        np.add.at(square, (vol, vol), by_bb[has_vol] * per_sd[vol] ** 2)
        cross = by_ab[has_vol] * per_sd[spot] * per_sd[vol] / 2
        square[spot, vol] += cross
        square[vol, spot] += cross
    bend = square @ mean
    return Quadratic(float(level - slope @ mean + mean @ bend), slope - 2 * bend, square)


def _expand_greeks(loss: Loss, at: Floats) -> tuple[float, Floats, Floats]:
    """Value, slope and half the Hessian, at the moves `at`, of the Greeks positions' loss."""
    greeks = loss.greeks
    change, growth = (np.expm1(at), np.exp(at)) if loss.lognormal else (at, np.ones(at.size))
    square = np.zeros((at.size, at.size)) if greeks.square is None else greeks.square * np.outer(growth, growth)
    bend = np.zeros(at.size) if greeks.square is None else greeks.square @ change
    slope = (greeks.linear + 2 * bend) * growth
    if loss.lognormal:
        square[np.diag_indices(at.size)] += slope / 2
    return greeks.constant + float((greeks.linear + bend) @ change), slope, square
