"""The quadratic that steers sampling, in diagonal form: its cumulants, its twist I(x) and its Chernoff bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.pricing.greeks import Quadratic
from riskcore.sampling.mixing import GAUSSIAN, Mixing

_GRID = np.linspace(0.0, 1.0, 24)


class Aim(NamedTuple):
    """Where a twist α points."""

    threshold: Any
    """The x for which α = I(x)."""
    rate: Any
    """The Chernoff exponent there: P(Q ≥ x) ≤ exp(−rate)."""
    tilt: Any
    """What α does to the mixing variable."""


@dataclass(frozen=True)
class DiagonalQuadratic:
    """Q = a₀ + Σ bᵢuᵢ + λᵢuᵢ², for uncorrelated u of variance 1."""

    constant: float
    linear: Floats
    square: Floats

    @cached_property
    def mean(self) -> float:
        return self.constant + float(self.square.sum())

    @cached_property
    def sd(self) -> float:
        """The standard deviation, for Gaussian u."""
        return math.sqrt(self.linear @ self.linear + 2 * self.square @ self.square)

    def __neg__(self) -> "DiagonalQuadratic":
        return DiagonalQuadratic(-self.constant, -self.linear, -self.square)

    def psi_parts(self, twist: Any) -> tuple[Any, Any]:
        """½Σα²b²/(1 − 2αλ) and −½Σlog(1 − 2αλ), for real or complex α of any shape."""
        room = 1 - 2 * np.multiply.outer(twist, self.square)
        gain = twist**2 / 2 * (self.linear**2 / room).sum(axis=-1)
        if not np.iscomplexobj(room):
            return gain, -np.log(room).sum(axis=-1) / 2
        # NumPy's complex log is several times slower than its real parts.
        real, imag = np.ascontiguousarray(room.real), np.ascontiguousarray(room.imag)
        return gain, -np.log(real**2 + imag**2).sum(axis=-1) / 4 - 0.5j * np.arctan2(imag, real).sum(axis=-1)

    def psi(self, twist: Any) -> Any:
        """ψ(α) = log E[exp(α(Q − a₀))] for Gaussian u. It exists where every 1 − 2αλᵢ is positive."""
        gain, spread = self.psi_parts(twist)
        return gain + spread

    def psi_second(self, twist: float) -> float:
        """ψ″(α), the variance of Q under the twist. The mean a₀ + ψ′(α) is `aim(α).threshold`."""
        variance = 1 / (1 - 2 * twist * self.square)
        return float(self.linear**2 @ variance**3 + 2 * self.square**2 @ variance**2)

    def aim(self, twist: Any, mixing: Mixing = GAUSSIAN) -> Aim:
        product = np.multiply.outer(twist, self.square)
        variance = 1 / (1 - 2 * product)
        gain = twist**2 / 2 * (variance @ self.linear**2)
        mean_part = twist * (((1 - product) * variance**2) @ self.linear**2)
        excess = mixing.centre(twist, mean_part, variance @ self.square, gain)
        tilt = gain - twist * excess
        with np.errstate(invalid="ignore", divide="ignore"):
            rate = -mixing.cumulant(tilt) - np.log(variance).sum(axis=-1) / 2
        return Aim(self.constant + excess, rate, tilt)

    def twist_at(self, strength: Any) -> Any:
        """Maps 0 < strength < ∞ onto the positive twists that exist, free of the money scale."""
        return strength / (self.sd + 2 * strength * self.square.max(initial=0.0))

    def twist_for(self, threshold: float, mixing: Mixing = GAUSSIAN) -> float:
        """I(x), the root of ψ′(α) = x − a₀: 0 below the mean, and very large beyond a bounded quadratic's reach."""
        return self._solve(lambda twist: self.aim(twist, mixing).threshold, threshold)

    def twist_for_rate(self, rate: float, mixing: Mixing = GAUSSIAN) -> float:
        """The twist that aims where the Chernoff bound is exp(−rate)."""
        return self._solve(lambda twist: self.aim(twist, mixing).rate, rate)

    def chernoff_bounds(self, tail: float) -> tuple[float, float]:
        """Bounds on the x with P(Q > x) = `tail`, for Gaussian u. They bind the quadratic, not the revalued loss."""
        mirror = -self
        low = -mirror.aim(mirror.twist_for_rate(-math.log1p(-tail))).threshold
        return float(low), float(self.aim(self.twist_for_rate(-math.log(tail))).threshold)

    def _solve(self, rising: Callable[[Floats], Floats], target: float) -> float:
        """Where a rising function of the twist meets `target`, by zooming in on log strength."""
        if self.sd == 0:
            return 0.0
        low, high = math.log(1e-5), math.log(1e13)
        for _ in range(3):
            nodes = low + (high - low) * _GRID
            values = np.nan_to_num(rising(self.twist_at(np.exp(nodes))), nan=1e300, posinf=1e300)
            if values[0] >= target:
                return 0.0
            above = int(np.argmax(values >= target))
            if above == 0:
                return float(self.twist_at(math.exp(high)))
            low, high = nodes[above - 1], nodes[above]
        return float(self.twist_at(math.exp(np.interp(target, values[above - 1 : above + 1], [low, high]))))


def diagonalise(quadratic: Quadratic, loading: Floats) -> tuple[DiagonalQuadratic, Floats]:
    """A quadratic in moves x = loading @ u, as a diagonal one in v, where u = rotation @ v. Also the rotation."""
    linear, square = quadratic.linear @ loading, quadratic.square
    if square is None or not square.any():
        return DiagonalQuadratic(quadratic.constant, linear, np.zeros(linear.size)), np.eye(linear.size)
    diagonal = np.diagonal(square)
    separable = np.count_nonzero(square) == np.count_nonzero(diagonal)
    values, rotation = np.linalg.eigh(loading.T @ (diagonal[:, None] * loading if separable else square @ loading))
    # Rounding noise in a zero eigenvalue would give a bounded quadratic a pole.
    values[np.abs(values) <= 1e-14 * np.abs(values).max(initial=0.0)] = 0.0
    return DiagonalQuadratic(quadratic.constant, linear @ rotation, values), rotation
