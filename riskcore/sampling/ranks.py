"""Exactly uniform ranks to stratify on: the distribution function of a statistic, applied to its draws."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.sampling.quadratic import DiagonalQuadratic
from riskcore.sampling.twist import Twist

_CELLS = 4096
# Leaves e⁻²³ of the probability outside the grid.
_REACH = 23.0
_PROBES = np.geomspace(0.02, 30.0, 24)


class Ranker(NamedTuple):
    """The distribution function, on a grid, of a statistic plus normal noise of standard deviation `blur`."""

    start: float
    step: float
    blur: float
    cumulative: Floats

    def ranks(self, statistic: Floats, rng: np.random.Generator) -> Floats:
        blurred = statistic + self.blur * rng.standard_normal(statistic.size) if self.blur else statistic
        cell = np.clip((blurred - self.start) / self.step, 0, self.cumulative.size - 2).astype(np.int64)
        # A fresh uniform within the cell makes the rank uniform with no interpolation error.
        below = self.cumulative[cell]
        return below + (self.cumulative[cell + 1] - below) * rng.random(statistic.size)


@cache
def normal_ranker() -> Ranker:
    edges = np.linspace(-6.5, 6.5, 1301)
    return Ranker(edges[0], edges[1] - edges[0], 0.0, np.array([math.erfc(-e / math.sqrt(2)) / 2 for e in edges]))


def twist_ranker(law: Twist) -> Ranker:
    """For `law.statistic` under `law`, by Fourier inversion.

    A quadratic's characteristic function can decay too slowly to invert on a grid. A blur two cells wide makes it
    vanish within the grid's frequencies, so the probabilities are exact for any quadratic. It costs little.
    """
    given = law.quadratic
    # In the standard normal noise e of z = s·mean + sd·e, the statistic is s²·centre + Σ s·bᵢeᵢ + λᵢeᵢ².
    centre = given.constant + law.mean @ (given.linear + given.square * law.mean) - law.threshold
    noise = DiagonalQuadratic(0.0, (given.linear + 2 * given.square * law.mean) * law.sd, given.square * law.sd**2)
    if noise.sd == 0:
        return Ranker(0.0, 1.0, 0.0, np.array([0.0, 1.0]))

    def cumulant(argument: Any) -> Any:
        gain, spread = noise.psi_parts(argument)
        return spread + law.mixing.drawn_cumulant(law.tilt, gain + argument * centre)

    typical = 1 / float(law.mixing.noise(law.tilt))
    scale = math.hypot(*(noise.linear * typical), *(noise.square * math.sqrt(2)))
    probes = np.concatenate([_PROBES / 1000, _PROBES]) / scale
    with np.errstate(invalid="ignore", divide="ignore"):
        high = float(np.nanmin((cumulant(probes) + _REACH) / probes))
        low = -float(np.nanmin((cumulant(-probes) + _REACH) / probes))
    step = (high - low) / (_CELLS - 32)
    start, blur = low - 16 * step, 2 * step
    frequency = 2 * math.pi / (step * _CELLS) * np.arange(_CELLS // 2 + 1)
    spectrum = np.zeros(frequency.size, complex)
    first = 1
    while first < frequency.size:
        part = slice(first, 2 * first + 48)
        turn = 1j * frequency[part]
        function = np.exp(cumulant(turn) - turn * start + (turn * blur) ** 2 / 2)
        # The second factor integrates the density over a cell.
        spectrum[part] = function * -np.expm1(-turn * step) / (turn * step)
        first = frequency.size if abs(function[-1]) < 1e-11 else part.stop
    spectrum[0] = 1.0
    cells = np.maximum(np.fft.irfft(spectrum.conj(), _CELLS), 0.0)
    return Ranker(start, step, blur, np.append(0.0, np.cumsum(cells) / cells.sum()))
