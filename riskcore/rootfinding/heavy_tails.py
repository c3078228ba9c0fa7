"""A check that a weighted mean has an error which its own draws can show."""

import math
import warnings

import numpy as np

from riskcore.arrays import Floats
from riskcore.errors import ConvergenceError

# Past a tail index of ½ there is no variance, and by 0.8 a mean converges too slowly for any practical sample.
_DOUBTFUL, _HOPELESS = 0.55, 0.8
_LEAST_IN_TAIL, _WELL_SHARED = 12, 50.0


def check_tails(contributions: Floats, weights: Floats) -> None:
    """Warn or refuse if any row of F·ℓ is so heavy-tailed that draws not yet seen would change its mean."""
    # The heaviest draws stand for the region that the sampler misses. Among all draws, their tail can be hidden.
    heaviest = contributions[:, weights > np.quantile(weights, 0.8)]
    index = max(_tail_index(np.abs(row[row != 0])) for row in (*contributions, *heaviest))
    message = (
        f"a few draws with very large weighted values dominate the estimate (tail index {index:.2f}), so its interval "
        "would be too narrow. The family must sample wherever the function is not zero: estimate the probability of "
        "the rare side, keep constants in `target`, or mix the original law into the family"
    )
    if index > _HOPELESS:
        raise ConvergenceError(message)
    if index > _DOUBTFUL:
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def _tail_index(sizes: Floats) -> float:
    """Hill's estimate of k in P(size > x) ~ x^(−1/k), less two standard errors; 0 where there is no such tail."""
    count = int(min(sizes.size / 5, 3 * math.sqrt(sizes.size)))
    if count < _LEAST_IN_TAIL:
        return 0.0
    squares = (sizes / sizes.max()) ** 2
    if squares.sum() ** 2 / np.square(squares).sum() >= _WELL_SHARED:
        return 0.0
    logs = np.sort(np.log(np.partition(sizes, -count - 1)[-count - 1 :]))
    # A power tail rises with each halving of the count. Rare hits above a level background rise only once.
    if np.diff(logs[[0, -count // 2, -count // 4]]).min() < math.log(2) / 4:
        return 0.0
    return float(logs[1:].mean() - logs[0]) * (1 - 2 / math.sqrt(count))
