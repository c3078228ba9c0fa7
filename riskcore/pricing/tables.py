"""Loss tables: a scenario then costs a few nanoseconds an underlying, however many options it has."""

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats, Ints
from riskcore.pricing.baskets import Baskets
from riskcore.pricing.compiled import inlined, kernel
from riskcore.pricing.contracts import starts_of
from riskcore.pricing.fitting import TERMS, Ranges, fit

_BUCKETS = 256
_ROWS = 64
_LOOKUP_COST, _FLOATING_LOOKUP_COST = 3.0, 12.0
_LEAST_SD = 1e-9
_WIDEST = 40.0
# A cell's record fills one cache line: its right edge, its middle, then its polynomial in the distance from the middle.
# With a volatility factor the polynomials are elsewhere, and the record says where, how many, and 2 over its width.
_RIGHT, _MIDDLE, _FIRST, _STRIPS, _SCALE = range(5)


@inlined
def _quintic(coefficients: Floats, row: int, first: int, t: float) -> float:
    value = coefficients[row, first + TERMS - 1]
    for power in range(TERMS - 2, -1, -1):
        value = value * t + coefficients[row, first + power]
    return value


@inlined
def _find(cells: Floats, guide: NDArray[np.uint32], table: int, move: float, bucket: float) -> np.uint64:
    bucket = bucket if bucket > 0 else 0.0
    cell = np.uint64(guide[table, np.uint64(np.int64(bucket if bucket < _BUCKETS + 1 else _BUCKETS + 1))])
    while move > cells[cell, _RIGHT]:
        cell += np.uint64(1)
    return cell


@kernel
def _look_up(
    x: Floats,
    places: Ints,
    frames: Floats,
    guide: NDArray[np.uint32],
    cells: Floats,
    patches: Floats,
    out: Floats,
    missed: Ints,
) -> int:
    """Add to `out` what the tables cover. List the rest in `missed`, as table·n + row, and return how many."""
    misses = 0
    for first in range(0, len(x), _ROWS):
        for table in range(len(places)):
            column, vol_column, target = np.uint64(places[table, 0]), places[table, 1], np.uint64(places[table, 2])
            low, density = frames[table, 0], frames[table, 1]
            rows = range(np.uint64(first), np.uint64(min(first + _ROWS, len(x))))
            if len(patches) == 0:
                for row in rows:
                    move = x[row, column]
                    cell = _find(cells, guide, table, move, (move - low) * density + 1)
                    loss = _quintic(cells, cell, _FIRST, move - cells[cell, _MIDDLE])
                    if loss == loss:
                        out[row, target] += loss
                    else:
                        missed[misses] = table * len(x) + np.int64(row)
                        misses += 1
                continue
            for row in rows:
                move = x[row, column]
                cell = _find(cells, guide, table, move, (move - low) * density + 1)
                height = ((x[row, vol_column] if vol_column >= 0 else 0.0) - frames[table, 2]) * frames[table, 3]
                loss = np.nan
                if 0 <= height < 1 and cells[cell, _STRIPS] > 0:
                    height *= cells[cell, _STRIPS]
                    strip = np.floor(height)
                    patch = np.uint64(np.int64(cells[cell, _FIRST] + strip))
                    t, v = (move - cells[cell, _MIDDLE]) * cells[cell, _SCALE], 2 * (height - strip) - 1
                    loss = 0.0
                    for power in range(TERMS - 1, -1, -1):
                        loss = loss * v + _quintic(patches, patch, power * TERMS, t)
                if loss == loss:
                    out[row, target] += loss
                else:
                    missed[misses] = table * len(x) + np.int64(row)
                    misses += 1
    return misses


def _aligned(rows: int) -> Floats:
    """Rows of 8 NaNs, each in one cache line."""
    spare = np.full(8 * rows + 8, np.nan)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + 8 * rows].reshape(rows, 8)


class _Set:
    """The tables of groups that all have a volatility factor, or all have none."""

    def __init__(self, baskets: Baskets, ranges: Ranges, floating: bool, tolerance: float) -> None:
        self._baskets, self._group, self._floating = baskets, ranges.group, floating
        cells, first, polynomials = fit(baskets, ranges, floating, tolerance)
        tables, half = np.arange(len(ranges.group)), (cells.right - cells.left) / 2
        # Each table begins and ends with a cell of NaNs, for the moves outside its range.
        row = np.arange(len(half)) + 2 * cells.table + 1
        starts = starts_of(cells.table, len(tables)) + 2 * np.arange(len(tables) + 1)
        self._cells = _aligned(starts[-1])
        self._cells[starts[:-1], _RIGHT], self._cells[starts[1:] - 1, _RIGHT] = ranges.low, np.inf
        self._cells[row, _RIGHT], self._cells[row, _MIDDLE] = cells.right, cells.left + half
        if floating:
            self._cells[row, _FIRST : _SCALE + 1] = np.column_stack([first, cells.strips, 1 / half])
        else:
            self._cells[row, _FIRST:] = polynomials[first, 0] / np.maximum(half, 1e-30)[:, None] ** np.arange(TERMS)
        self._patches = polynomials.reshape(-1, TERMS**2) if floating else np.empty((0, TERMS**2))

        # The guide gives, for each of many even buckets, the first cell that reaches into it.
        density = _BUCKETS / ranges.span
        ends = np.ceil((cells.right - ranges.low[cells.table]) * density[cells.table] - 1e-9).astype(np.int64) + 1
        passed = np.bincount(
            cells.table * (_BUCKETS + 2) + ends.clip(1, _BUCKETS + 1), minlength=len(tables) * (_BUCKETS + 2)
        )
        guide = np.cumsum(passed.reshape(len(tables), -1), axis=1) + starts[:-1, None] + 1
        guide[:, 0] = starts[:-1]
        self._guide = guide.astype(np.uint32)
        self._frames = np.column_stack([ranges.low, density, ranges.vol_low, 1 / ranges.vol_span])
        self.cost = len(tables) * (_FLOATING_LOOKUP_COST if floating else _LOOKUP_COST)

    def add(self, x: Floats, columns: Ints, vol_columns: Ints, out: Floats) -> None:
        targets = self._group if out.shape[1] > 1 else np.zeros_like(self._group)
        places = np.column_stack([columns[self._group], vol_columns[self._group], targets])
        step = max(_ROWS, 2**20 // len(places))
        missed = np.empty(min(step, len(x)) * len(places), dtype=np.int64)
        for start in range(0, len(x), step):
            part, losses = x[start : start + step], out[start : start + step]
            count = _look_up(part, places, self._frames, self._guide, self._cells, self._patches, losses, missed)
            if count:
                table, row = np.divmod(np.sort(missed[:count]), len(part))
                column, vol_column, target = places[table].T
                vol_moves = np.where(vol_column >= 0, part[row, vol_column], 0.0) if self._floating else None
                starts = starts_of(self._group[table], len(self._baskets))
                np.add.at(losses, (row, target), self._baskets.at(starts, part[row, column], vol_moves))


def _pays(baskets: Baskets, floating: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return ~floating | (baskets.cost > _FLOATING_LOOKUP_COST)


class Tables:
    """Each group's loss, interpolated over `reach` standard deviations of its moves. A `vol_sd` of NaN is none."""

    def __init__(self, baskets: Baskets, sd: Floats, vol_sd: Floats, reach: float, tolerance: float) -> None:
        floating, group = ~np.isnan(vol_sd), np.arange(len(baskets))
        sd, vol_sd = np.maximum(sd, _LEAST_SD), np.fmax(vol_sd, _LEAST_SD)
        # Staggered cells keep the errors of like underlyings apart even when they move as one.
        stagger = (group + 1) * 0.6180339887498949 % 1
        extent, vol_extent = np.minimum(reach * sd, _WIDEST), np.minimum(reach * vol_sd, _WIDEST)
        low, span = -extent * (1 + stagger / 8), extent * 2.125
        # Prices are not smooth where volatility reaches zero.
        vol_low = -vol_extent if baskets.lognormal else np.maximum(-vol_extent, -0.98)
        ranges = Ranges(group, low, span, sd, vol_low, vol_extent - vol_low, vol_sd)
        pays = _pays(baskets, floating)
        kinds = [(kind, pays & (floating == kind)) for kind in (False, True)]
        self._sets = [_Set(baskets, ranges[chosen], kind, tolerance) for kind, chosen in kinds if chosen.any()]
        self.left_out: Ints = np.flatnonzero(~pays)
        """The groups that are as quick to price exactly, and that `add` leaves out."""
        self.cost = float(sum(each.cost for each in self._sets))
        """Rough nanoseconds for one scenario."""

    def add(self, x: Floats, columns: Ints, vol_columns: Ints, out: Floats) -> None:
        """Add the losses in scenarios x to `out`, which has a column for each group or one for their total."""
        x = np.ascontiguousarray(x, dtype=np.float64)
        for each in self._sets:
            each.add(x, columns, vol_columns, out)


def building_cost(baskets: Baskets, floating: NDArray[np.bool_], accuracy: float) -> float:
    """Rough nanoseconds to build tables whose tolerance is `accuracy` times the book's gross size."""
    fineness = (1e-8 / min(max(accuracy, 1e-13), 1e-6)) ** (1 / TERMS)
    curved = np.where(baskets.boundary_cost > 0, 2.0, 1.0) * fineness
    points = np.where(floating, 6000 * curved**2, 200 * curved)
    each = points * (baskets.cost + 25) + floating * 100 * curved * baskets.boundary_cost
    return 1e6 + float(each[_pays(baskets, floating)].sum())
