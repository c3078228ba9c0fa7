"""A loss function together with the law of its factors."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

from riskcore.arrays import Floats
from riskcore.pricing.loss import Loss
from riskcore.sampling.mixing import Mixing
from riskcore.sampling.quadratic import DiagonalQuadratic, diagonalise


class Scenarios(NamedTuple):
    """What a sampler draws: u = z / s in its own coordinates, and the factors' moves that follow."""

    moves: Floats
    u: Floats
    s: Floats
    own: Floats
    """The common and own moves, in standard units, if the sampler has a product law. Else it has no columns."""


@dataclass(frozen=True)
class LossModel:
    """The factors move by `loading @ u`, where u is uncorrelated with variance 1."""

    loss: Loss
    loading: Floats
    sd: Floats
    mixing: Mixing

    @property
    def dimension(self) -> int:
        return self.loading.shape[1]

    @property
    def resolution(self) -> float:
        """Losses closer than this differ by rounding alone."""
        return 1e-13 * self.loss.book.gross

    def revalue(self, scenarios: Scenarios) -> Floats:
        return self.loss(scenarios.moves)

    @cached_property
    def delta_gamma(self) -> tuple[DiagonalQuadratic, Floats]:
        """Today's Greeks as a diagonal quadratic, and its rotation."""
        return diagonalise(self.loss.taylor(), self.loading)


def typical_rate(tail: float) -> float:
    """The Chernoff exponent at which a linear Gaussian loss has this tail probability."""
    return NormalDist().inv_cdf(tail) ** 2 / 2


def highest_rate(tail: float) -> float:
    """An exponent that aims past the quantile of any quadratic. It gives the paper's truncation set."""
    return 1 - math.log(tail)
