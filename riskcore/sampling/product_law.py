"""A law under which, given a state, the factors' own moves are independent: its draws and its likelihood ratio.

Every coordinate is cut into cells. The law changes the cells' chances and nothing within a cell, so its ratio is exact
however roughly the chances were chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats, Ints
from riskcore.compiled import kernel
from riskcore.sampling.cells import Cells
from riskcore.sampling.mixing import Mixing


class Grid(NamedTuple):
    """A state is a cell of the mixing variable's normal score and a cell of the common move, numbered row by row."""

    mixing: Cells
    common: Cells
    own: Cells


class ProductLaw(NamedTuple):
    """Each state that can be drawn has a row of tables, in several layers."""

    axes: Floats
    """Orthogonal: axes @ (s·u, then standard normal noise that moves nothing) is `own`, the common and own moves."""
    mixing: Mixing
    grid: Grid
    states: Ints
    """Each row's state, rising."""
    chances: Floats
    """(rows, layers)"""
    own_log_ratios: Floats
    """(rows, factors, cells, layers): each own cell's chance over its original one."""

    def coordinates(self, u: Floats, s: Floats, rng: np.random.Generator | None) -> Floats:
        """`own` for scenarios from another law. With no `rng` the noise is zero."""
        size = u.shape[1]
        own = u @ self.axes[:, :size].T * s[:, None]
        if rng is not None:
            own += rng.standard_normal((len(u), len(self.axes) - size)) @ self.axes[:, size:].T
        return own

    def draw(self, ranks: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """`own` and s for each uniform rank, which picks the state and the layer."""
        grid = self.grid
        picked = np.searchsorted(np.cumsum(self.chances)[:-1], ranks, side="right")
        row, layer = np.divmod(picked, self.chances.shape[1])
        mixing_cell, common_cell = np.divmod(self.states[row], grid.common.size)
        uniforms = rng.random((ranks.size, len(self.axes) - 1))
        own_cell = _pick(self.own_log_ratios, grid.own.chances, row, layer, np.argsort(picked), uniforms)
        own = np.column_stack([grid.common.draw(common_cell, rng), grid.own.draw(own_cell, rng)])
        return own, self.mixing.at_score(grid.mixing.draw(mixing_cell, rng))

    def ratios(self, own: Floats, s: Floats) -> Floats:
        """This law's density over the original one."""
        grid = self.grid
        mixing_cell = np.searchsorted(self.mixing.at_score(grid.mixing.edges), s)
        common_cell = np.searchsorted(grid.common.edges, own[:, 0])
        state = mixing_cell * grid.common.size + common_cell
        row = np.minimum(np.searchsorted(self.states, state), self.states.size - 1)
        row[self.states[row] != state] = -1
        drawn = _densities(self.own_log_ratios, self.chances, row, own, grid.own.edges)
        return drawn / (grid.mixing.chances[mixing_cell] * grid.common.chances[common_cell])


@kernel
def _pick(log_ratios: Floats, chances: Floats, row: Ints, layer: Ints, order: Ints, uniforms: Floats) -> Ints:
    """Each factor's cell, by inverting its distribution. Draws that are neighbours in `order` share their tables."""
    cells = np.zeros(uniforms.shape, np.int64)
    cumulative = np.empty((chances.size, uniforms.shape[1]))
    latest = (-1, -1)
    for i in order:
        if (row[i], layer[i]) != latest:
            latest = (row[i], layer[i])
            for factor in range(uniforms.shape[1]):
                total = 0.0
                for cell in range(chances.size):
                    total += chances[cell] * math.exp(log_ratios[row[i], factor, cell, layer[i]])
                    cumulative[cell, factor] = total
        picked, uniform = cells[i], uniforms[i]
        for below in cumulative[:-1]:
            for factor in range(uniform.size):
                picked[factor] += below[factor] <= uniform[factor]
    return cells


@kernel
def _densities(log_ratios: Floats, chances: Floats, row: Ints, own: Floats, edges: Floats) -> Floats:
    out, logs = np.zeros(row.size), np.empty(chances.shape[1])
    first, per_cell, last = edges[0], 1 / (edges[1] - edges[0]), float(edges.size)
    for i in range(row.size):
        if row[i] >= 0:
            logs[:] = 0.0
            for factor in range(log_ratios.shape[1]):
                cell = int(min(max((own[i, factor + 1] - first) * per_cell + 1, 0.0), last))
                for layer in range(logs.size):
                    logs[layer] += log_ratios[row[i], factor, cell, layer]
            for layer in range(logs.size):
                out[i] += chances[row[i], layer] * math.exp(min(logs[layer], 300.0))
    return out
