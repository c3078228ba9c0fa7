"""Values of American options.

A call is a put with spot and strike exchanged, and rate and yield too (McDonald and Schroder's symmetry).
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats, Ints
from riskcore.pricing import european
from riskcore.pricing.compiled import exp, inlined, kernel
from riskcore.pricing.contracts import Bends, Options, Sensitivities, distinct
from riskcore.pricing.exercise import SCRATCH, put_terms, scheme, solve

# The premium, and the error in it, grow with max(|rate|, |yield|)·maturity. Up to each limit: times, nodes.
_GRADES = ((0.15, 6, 16), (0.8, 8, 32), (3.0, 12, 64), (np.inf, 16, 128))
_STEPPING_NODES = 48
_LEAST_VOL = 1e-9
_LOG_RANGE = 250.0
_NONE, _NO_INDEX = np.empty(0), np.empty(0, dtype=np.int64)


def _as_puts(options: Options) -> tuple[Floats, Floats]:
    call = options.sign > 0
    return np.where(call, options.dividend, options.rate), np.where(call, options.rate, options.dividend)


def exercised_early(options: Options) -> NDArray[np.bool_]:
    """Where the right to exercise early is worth anything. Elsewhere an American option is a European one."""
    rate, dividend = _as_puts(options)
    return ((rate > 0) | (dividend < rate)) & (options.maturity > 0)


@kernel
def _add_values(
    contracts: Floats,
    group: Ints,
    plan: Floats,
    fine: Floats,
    regions: Floats,
    kept: Floats,
    starts: Ints,
    order: Ints,
    log_growth: Floats,
    growth: Floats,
    vol_scale: Floats,
    out: Floats,
) -> None:
    """Visit each group's points in `order`, which puts equal volatilities together, since they share a boundary.

    `regions` and `kept` hold each contract's solution at its own volatility. With no points, this fills them.
    """
    work, terms = np.empty((8, plan.shape[1])), np.empty((6, max(plan.shape[1], 2 * fine.shape[1])))
    r = q = vol = years = -1.0
    count, lower, upper = 0, 0.0, 0.0
    filling = len(starts) == 0
    for c in range(len(contracts)):
        sign, spot, strike, size = contracts[c, 4], contracts[c, 5], contracts[c, 6], contracts[c, 7]
        log_moneyness = np.log(spot / strike)
        first, last = (0, 1) if filling else (starts[group[c]], starts[group[c] + 1])
        for place in range(first, last):
            point = order[place] if len(order) else place
            scale = vol_scale[point] if len(vol_scale) else 1.0
            wanted = max(contracts[c, 3] * scale, _LEAST_VOL)
            if wanted != vol or contracts[c, 0] != r or contracts[c, 1] != q or contracts[c, 2] != years:
                r, q, years, vol = contracts[c, 0], contracts[c, 1], contracts[c, 2], wanted
                if filling or scale != 1 or regions[c, 2] > kept.shape[2]:
                    count, lower, upper = solve(r, q, vol, years, plan, fine, work, terms)
                else:
                    lower, upper, count = regions[c, 0], regions[c, 1], int(regions[c, 2])
                    _copy(kept[c], terms, count)
            if filling:
                regions[c, 0], regions[c, 1], regions[c, 2] = lower, upper, count
                _copy(terms, kept[c], min(count, kept.shape[2]))
                continue
            level = spot * growth[point]
            value = max(sign * (level - strike), 0.0)
            log_spot = min(max(-sign * (log_moneyness + log_growth[point]), -_LOG_RANGE), _LOG_RANGE)
            if not lower <= log_spot <= upper:
                held, premium = put_terms(terms, count, log_spot, exp(log_spot))
                value = max(value, (held + max(premium, 0.0)) * (level if sign > 0 else strike))
            out[point] += size * value


@inlined
def _copy(source: Floats, target: Floats, count: int) -> None:
    for row in range(SCRATCH):
        for j in range(count):
            target[row, j] = source[row, j]


class Americans:
    """Groups of options that may be exercised early, ready to be valued at many spots and volatilities."""

    def __init__(self, options: Options, sizes: Floats, group: Ints, groups: int) -> None:
        rate, dividend = _as_puts(options)
        columns = [rate, dividend, options.maturity, options.vol, options.sign, options.spot, options.strike, sizes]
        reach = np.maximum(np.abs(rate), np.abs(dividend)) * options.maturity
        grade = np.searchsorted([limit for limit, _, _ in _GRADES], reach)
        stepping = (rate < 0) | ((dividend < 0) & (grade > 0))
        # Neighbours that differ only in strike then share a boundary.
        order = np.argsort(distinct(*columns[:4])[1], kind="stable")
        table, kind = np.column_stack(columns), 2 * grade + stepping
        regions = np.empty((len(options), 2))
        self._batches: list[tuple[Floats, Ints, Floats, Floats, Floats, Floats]] = []
        for each in np.unique(kind):
            rows = order[kind[order] == each]
            _, times, nodes = _GRADES[each // 2]
            found = np.empty((len(rows), 3))
            kept = np.empty((len(rows), SCRATCH, max(nodes, 2 * _STEPPING_NODES * (each % 2))))
            batch = table[rows], group[rows], scheme(times, nodes), scheme(1, _STEPPING_NODES), found, kept
            _add_values(*batch, _NO_INDEX, _NO_INDEX, _NONE, _NONE, _NONE, _NONE)
            self._batches.append(batch)
            regions[rows] = found[:, :2]

        self.regions: Floats = np.sort(-options.sign[:, None] * regions, axis=1)
        """For each option at its own volatility, the two values of ln(S'/S) between which it is exercised."""
        self.regions -= np.log(options.spot / options.strike)[:, None]
        centre = np.log(options.strike / options.spot) - (options.rate - options.dividend) * options.maturity
        self.bends = Bends(group, centre, options.vol * np.sqrt(options.maturity))
        self.edges = Bends(np.repeat(group, 2), self.regions.ravel(), np.zeros(self.regions.size))
        _, each_times, each_nodes = np.array(_GRADES)[grade].T
        self.cost: Floats = np.bincount(group, np.where(rate < 0, 400.0, 15 + 4 * each_nodes), groups)
        """Rough nanoseconds for one point of each group."""
        self.boundary_cost: Floats = np.bincount(
            group, np.where(rate < 0, 3e6, 10 * each_times**2 * each_nodes), groups
        )
        """The same for finding its boundaries at another volatility."""

    def add_values(self, starts: Ints, log_growth: Floats, growth: Floats, vol_scale: Floats, out: Floats) -> None:
        """Add each group's value at its points to `out`. An empty `vol_scale` holds volatility fixed."""
        order = _NO_INDEX
        if len(vol_scale):
            order = np.lexsort((vol_scale, np.repeat(np.arange(len(starts) - 1), np.diff(starts))))
        for batch in self._batches:
            _add_values(*batch, starts, order, log_growth, growth, vol_scale, out)


def _singly(options: Options) -> Americans:
    return Americans(options, np.ones(len(options)), np.arange(len(options)), len(options))


def _values(pricer: Americans, growth: Floats) -> Floats:
    """Each group's values at its own row of S'/S."""
    out, flat = np.zeros(growth.size), growth.ravel()
    pricer.add_values(np.arange(len(growth) + 1) * growth.shape[1], np.log(flat), flat, _NONE, out)
    return out.reshape(growth.shape)


def prices(options: Options) -> Floats:
    """The value of each option."""
    return _values(_singly(options), np.ones((len(options), 1)))[:, 0]


def sensitivities(options: Options) -> Sensitivities:
    """The European Greeks, plus differences of the premium over three spots and three volatilities."""
    spot, vol, pricer = options.spot, options.vol, _singly(options)
    base, value = european.sensitivities(options), _values(pricer, np.ones((len(options), 1)))[:, 0]
    step = (0.02 * vol * np.sqrt(options.maturity)).clip(1e-5, 0.01)
    growth = 1 + step[:, None] * np.array([-1.0, 0.0, 1.0])
    # Gamma jumps at the boundary, so next to it the differences are taken on the side where the option is held.
    inside = (pricer.regions[:, :1] <= np.log(growth)) & (np.log(growth) <= pricer.regions[:, 1:])
    exercised, lean = inside[:, 1], inside[:, 0] * 1.0 - inside[:, 2]
    growth += (lean * step)[:, None]

    def premium(scale: float) -> tuple[Floats, Floats, Floats]:
        """Its level, slope and curvature in the spot, at a multiple of the volatility."""
        moved = replace(options, vol=vol * scale)
        values = _values(pricer if scale == 1 else _singly(moved), growth)
        low, middle, high = (values[:, i] - european.prices(replace(moved, spot=spot * growth[:, i])) for i in range(3))
        slope, bend, unit = (high - low) / 2, high - 2 * middle + low, step * spot
        return middle - lean * slope + lean**2 * bend / 2, (slope - lean * bend) / unit, bend / unit**2

    bump = 0.02
    down, level, up = premium(1 - bump), premium(1), premium(1 + bump)
    per_vol = np.where(vol > 1e-6, 1 / (bump * np.maximum(vol, 1e-6)), 0.0)
    delta, gamma = base.delta + level[1], (base.gamma + level[2]).clip(0)
    vega = (base.vega + (up[0] - down[0]) * per_vol / 2).clip(0)
    vanna = base.vanna + (up[1] - down[1]) * per_vol / 2
    volga = base.volga + (up[0] - 2 * level[0] + down[0]) * per_vol**2
    # Where it is held the option obeys the Black-Scholes equation, and more time is never worth less.
    theta = options.rate * value - (options.rate - options.dividend) * spot * delta - 0.5 * (vol * spot) ** 2 * gamma
    others = (np.where(exercised, 0.0, greek) for greek in (gamma, vega, theta.clip(max=0), vanna, volga))
    return Sensitivities(value, np.where(exercised, options.sign, delta), *others)
