"""Ready-made importance samplers for `estimate_quantile` and `find_root`.

`Normal`, `Exponential` and `Pareto` are the families of He, Jiang, Lam and Fu, with their rules I(q) for the event
that a draw lies beyond q. Each has an `original` parameter, under which it samples without reweighting.
"""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from riskcore.arrays import Floats
from riskcore.errors import InputError
from riskcore.rootfinding.family import Family

__all__ = ["Exponential", "Fixed", "Normal", "Pareto"]


@dataclass(frozen=True)
class Normal:
    """A normal law, sampled with its mean moved to the parameter: I(q) = q, which suits either tail.

    A vector parameter gives one independent column for each of its entries.
    """

    mean: float = 0.0
    sd: float = 1.0

    def __post_init__(self) -> None:
        if not (isinstance(self.mean, Real) and math.isfinite(self.mean)):
            raise InputError.at("mean", "must be a finite number")
        _check_positive("sd", self.sd)

    @property
    def original(self) -> float:
        return self.mean

    def tune(self, theta: Any, jacobian: Any = None) -> Any:
        return theta

    def sample(self, parameter: Any, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        shift = (np.asarray(parameter, dtype=float) - self.mean) / self.sd
        z = rng.standard_normal((size, *shift.shape)) + shift
        log_ratio = shift * (shift / 2 - z)
        return self.mean + self.sd * z, log_ratio if shift.ndim == 0 else log_ratio.reshape(size, -1).sum(axis=1)


@dataclass(frozen=True)
class Exponential:
    """The law P(X > x) = exp(−λx) with λ = `rate`, sampled at another rate. For the upper tail.

    I(q) = (λq + 1 − √(1 + λ²q²)) / q minimises the variance of the estimate of P(X ≥ q).
    """

    rate: float = 1.0

    def __post_init__(self) -> None:
        _check_positive("rate", self.rate)

    @property
    def original(self) -> float:
        return self.rate

    def tune(self, theta: float, jacobian: Any = None) -> float:
        # The same I(q) with the cancellation divided out, so that it holds down to q = 0.
        depth = self.rate * max(theta, 0.0)
        return 2 * self.rate / (depth + 1 + math.hypot(1, depth))

    def sample(self, parameter: float, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        _check_positive("parameter", parameter)
        draws = rng.standard_exponential(size) / parameter
        return draws, math.log(self.rate / parameter) - (self.rate - parameter) * draws


@dataclass(frozen=True)
class Pareto:
    """The law P(X > x) = x^−λ for x ≥ 1 with λ = `shape`, sampled at another shape. For the upper tail.

    log X is exponential, so I(q) is the exponential family's at log q.
    """

    shape: float = 2.0

    def __post_init__(self) -> None:
        _check_positive("shape", self.shape)

    @property
    def original(self) -> float:
        return self.shape

    def tune(self, theta: float, jacobian: Any = None) -> float:
        return Exponential(self.shape).tune(math.log(max(theta, 1.0)))

    def sample(self, parameter: float, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        logs, log_ratio = Exponential(self.shape).sample(parameter, size, rng)
        return np.exp(logs), log_ratio


@dataclass(frozen=True)
class Fixed:
    """`family` held at one `parameter`, for comparisons. At the original law's parameter it is crude Monte Carlo."""

    family: Family
    parameter: Any

    def tune(self, theta: Any, jacobian: Any = None) -> Any:
        return self.parameter

    def sample(self, parameter: Any, size: int, rng: np.random.Generator) -> tuple[Any, ...]:
        return self.family.sample(parameter, size, rng)


def _check_positive(field: str, value: float) -> None:
    if not (isinstance(value, Real) and 0 < value < math.inf):
        raise InputError.at(field, "must be a finite number above 0")
