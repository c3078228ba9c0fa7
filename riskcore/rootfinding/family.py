"""The black-box importance sampler that every algorithm is written over."""

from typing import Any, Literal, Protocol

import numpy as np

Method = Literal["saa", "rm-sa", "pr-sa"]


class Family(Protocol):
    """A parametric family of sampling laws, with a rule for choosing among them."""

    def tune(self, theta: Any, jacobian: Any, /) -> Any:
        """The paper's I(θ) or I(θ, J): a good parameter if the root were `theta`. `jacobian` may be None."""

    def sample(self, parameter: Any, size: int, rng: np.random.Generator, /) -> tuple[Any, ...]:
        """Draws along axis 0, and for each the log of the original density over the sampling density.

        The VaR samplers add a third array, of ranks to stratify on, uniform on [0, 1) under the sampling law.
        `find_root` and `estimate_quantile` take the pair alone.
        """
