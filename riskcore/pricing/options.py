"""Values and Greeks of options of any style."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from riskcore.arrays import Floats
from riskcore.pricing import european
from riskcore.pricing.american import Americans, exercised_early
from riskcore.pricing.contracts import AMERICAN, Options, Sensitivities


def early_exercise(options: Options) -> NDArray[np.bool_]:
    """Which options need the American pricer."""
    return (options.style == AMERICAN) & exercised_early(options)


def prices(options: Options) -> Floats:
    """The value of each option."""
    values, early = european.prices(options), early_exercise(options)
    if early.any():
        values[early] = _values(_singly(options[early]), np.ones((early.sum(), 1)))[:, 0]
    return values


def sensitivities(options: Options, *, in_vol: bool = True) -> Sensitivities:
    """The value and Greeks of each option. Without `in_vol`, vega, vanna and volga are the European ones."""
    greeks, early = european.sensitivities(options), early_exercise(options)
    if early.any():
        for every, own in zip(greeks, _american_sensitivities(options[early], in_vol), strict=True):
            every[early] = own
    return greeks


def _singly(options: Options) -> Americans:
    return Americans(options, np.ones(len(options)), np.arange(len(options)), np.zeros(len(options), dtype=bool))


def _values(pricer: Americans, growth: Floats) -> Floats:
    """Each group's values at its own row of S'/S."""
    out, flat = np.zeros(growth.size), growth.ravel()
    pricer.add_values(np.arange(len(growth) + 1) * growth.shape[1], np.log(flat), flat, np.empty(0), out)
    return out.reshape(growth.shape)


def _american_sensitivities(options: Options, in_vol: bool) -> Sensitivities:
    """The European Greeks, plus differences of the premium over three spots and three volatilities."""
    spot, vol, pricer = options.spot, options.vol, _singly(options)
    base, value = european.sensitivities(options), _values(pricer, np.ones((len(options), 1)))[:, 0]
    step = (0.05 * vol * np.sqrt(options.maturity)).clip(1e-5, 0.03)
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
    level = premium(1)
    down, up = (premium(1 - bump), premium(1 + bump)) if in_vol else (level, level)
    per_vol = np.where(vol > 1e-6, 1 / (bump * np.maximum(vol, 1e-6)), 0.0)
    delta, gamma = base.delta + level[1], (base.gamma + level[2]).clip(0)
    vega = (base.vega + (up[0] - down[0]) * per_vol / 2).clip(0)
    vanna = base.vanna + (up[1] - down[1]) * per_vol / 2
    volga = base.volga + (up[0] - 2 * level[0] + down[0]) * per_vol**2
    # Where it is held the option obeys the Black-Scholes equation, and more time is never worth less.
    theta = options.rate * value - (options.rate - options.dividend) * spot * delta - 0.5 * (vol * spot) ** 2 * gamma
    others = (np.where(exercised, 0.0, greek) for greek in (gamma, vega, theta.clip(max=0), vanna, volga))
    return Sensitivities(value, np.where(exercised, options.sign, delta), *others)
