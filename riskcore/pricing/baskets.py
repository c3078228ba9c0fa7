"""Exact losses of groups of positions, each group on one underlying."""

from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.pricing.contracts import Options
from riskcore.pricing.european import Europeans

# A level may grow 1e43-fold. Past that it is held, so that losses and their squares stay finite.
_MOST_LOG_GROWTH = 100.0
_MOST_GROWTH = float(np.exp(_MOST_LOG_GROWTH))
_LOG_OF_ZERO = -1e30
VOL_SCALE_RANGE = (1e-12, 1e6)
_FIXED = np.empty(0)


def returns(moves: Floats, lognormal: bool) -> Floats:
    """S'/S − 1, not floored."""
    return np.expm1(np.minimum(moves, _MOST_LOG_GROWTH)) if lognormal else moves.clip(-_MOST_GROWTH, _MOST_GROWTH)


def growths(moves: Floats, lognormal: bool) -> Floats:
    """S'/S, floored at zero."""
    return np.exp(np.minimum(moves, _MOST_LOG_GROWTH)) if lognormal else (1 + moves).clip(0, _MOST_GROWTH)


def _log_growths(moves: Floats, lognormal: bool) -> Floats:
    if lognormal:
        return moves.clip(_LOG_OF_ZERO, _MOST_LOG_GROWTH)
    with np.errstate(divide="ignore"):
        return np.maximum(np.log1p(moves.clip(-1, _MOST_GROWTH)), _LOG_OF_ZERO)


class Holdings(NamedTuple):
    """Options in groups."""

    options: Options
    sizes: Floats
    group: Ints


class Baskets:
    """Groups of positions whose loss is `today` − `slope`·S'/S − the value of their options at the horizon."""

    def __init__(self, today: Floats, slope: Floats, holdings: Holdings, lognormal: bool) -> None:
        self.holdings, self.lognormal = holdings, lognormal
        self._today, self._slope = today, slope
        options, sizes, group = holdings
        self._pricers = [Europeans(options, -sizes, group, len(today))]
        self.cost: Floats = 5.0 + self._pricers[0].cost
        """Rough nanoseconds for one point of each group."""

    def __len__(self) -> int:
        return len(self._today)

    def at(self, starts: Ints, moves: Floats, vol_moves: Floats | None) -> Floats:
        """Losses at a vector of points, of which group g has those from `starts[g]` to `starts[g + 1]`."""
        growth, counts = growths(moves, self.lognormal), np.diff(starts)
        out = np.repeat(self._today, counts) - np.repeat(self._slope, counts) * growth
        if len(self.holdings.sizes):
            log_growth = _log_growths(moves, self.lognormal)
            scale = _FIXED if vol_moves is None else growths(vol_moves, self.lognormal).clip(*VOL_SCALE_RANGE)
            for pricer in self._pricers:
                pricer.add_values(starts, log_growth, growth, scale, out)
        return out

    def across(self, x: Floats, columns: Ints, vol_columns: Ints | None) -> Floats:
        """Losses (groups, n) in the scenarios x (n, m), given each group's columns of x; −1 is no volatility factor."""
        vol_moves = None
        if vol_columns is not None:
            vol_moves = x.T[vol_columns]
            vol_moves[vol_columns < 0] = 0.0
            vol_moves = vol_moves.ravel()
        starts = np.arange(len(self) + 1) * len(x)
        return self.at(starts, x.T[columns].ravel(), vol_moves).reshape(len(self), len(x))
