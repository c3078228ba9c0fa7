"""How much of the mixture each component gets, learned from pilot scenarios."""

import numpy as np

from riskcore.arrays import Floats
from riskcore.sampling.mixture import FIRST_SHIFT, ORIGINAL, TWIST

DEFENSIVE = 0.1
"""The original law's share. No weight can exceed its inverse, whatever the search missed."""

# Stratifying on the quadratic removes more variance than the second moment shows, so the twist wins close calls.
_TWIST_BONUS = 1.25
_LEAST_TWIST = 0.05
_LEAST_SHIFTS = 0.02
_PASSES = 20


def first_shares(importance: Floats) -> Floats:
    """Before any pilot: half each for the twist and the shifts, with rare ways given enough to be seen."""
    if not importance.size:
        return np.array([DEFENSIVE, 1 - DEFENSIVE])
    return np.concatenate([[DEFENSIVE, (1 - DEFENSIVE) / 2], (1 - DEFENSIVE) / 2 * _spread(importance)])


def fitted_shares(importance: Floats, ratios: Floats, weights: Floats, excess: Floats) -> Floats:
    """Shares that minimise the second moments of the tail probability and the expected excess.

    `ratios` is (components, scenarios) for pilot scenarios in the tail, which had `weights` and passed VaR by `excess`.
    """
    shares = first_shares(importance)
    if not importance.size or not weights.size:
        return shares
    for _ in range(_PASSES):
        density = shares @ ratios
        burden = weights / density
        burden = burden / burden.sum() + (burden * excess**2 / (burden @ excess**2) if excess.any() else 0.0)
        pull = ratios @ (burden / density)
        pull[TWIST] *= _TWIST_BONUS
        shares[TWIST:] *= pull[TWIST:] ** 0.75
        shares[TWIST:] = np.maximum(shares[TWIST:] * ((1 - DEFENSIVE) / shares[TWIST:].sum()), 1e-12)
    fitted = shares[FIRST_SHIFT:]
    total = min(fitted.sum(), 1 - DEFENSIVE - _LEAST_TWIST - _LEAST_SHIFTS)
    # A pilot too small to visit every way to lose must not starve those it missed.
    spread = _spread(importance)
    doubt = max(0.15, 1 / (1 + weights.size * (spread @ spread) / 20))
    shares[FIRST_SHIFT:] = total * (1 - doubt) * fitted / fitted.sum() + (total * doubt + _LEAST_SHIFTS) * spread
    shares[TWIST] = 1 - shares[ORIGINAL] - shares[FIRST_SHIFT:].sum()
    return shares


def _spread(importance: Floats) -> Floats:
    return np.sqrt(importance) / np.sqrt(importance).sum()
