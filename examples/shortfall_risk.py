"""Shortfall risk of an option book as a root: the least capital m with E[((loss − m)⁺)²] / 2 ≤ TOLERANCE.

The book is a short strangle, which loses on a large move either way, so the family samples both ways.
"""

import numpy as np
from scipy.special import logsumexp

import riskcore

DAYS, VOL, TOLERANCE = 10, 0.3, 1.0
MARKET = {"rate": 0.05, "factors": [{"name": "ABC", "spot": 100, "vol": VOL}]}
SOLD = {"type": "european", "underlying": "ABC", "maturity_years": 0.25, "quantity": -100}
BOOK = {"positions": [SOLD | {"right": "put", "strike": 90}, SOLD | {"right": "call", "strike": 115}]}


def loss(z):
    """The book fully revalued, where the log price moves by z standard deviations."""
    moves = np.expm1(VOL * np.sqrt(DAYS / 252) * z)
    shocks = [{"name": str(i), "spot": move, "days": DAYS} for i, move in enumerate(moves.tolist())]
    request = riskcore.StressRequest.model_validate({"portfolio": BOOK, "market": MARKET, "shocks": shocks})
    return -np.array([shock.pnl for shock in riskcore.stress(request).shocks])


class BothWings:
    """An equal mixture of two normal laws, centred on the fall and the rise at which the book loses m."""

    def __init__(self):
        self.distances = np.linspace(0, 8, 81)
        self.worst = {side: np.maximum.accumulate(loss(side * self.distances)) for side in (-1, 1)}

    def tune(self, m, jacobian):
        return np.array([side * np.interp(m, worst, self.distances) for side, worst in self.worst.items()])

    def sample(self, centres, size, rng):
        z = rng.choice(centres, size) + rng.standard_normal(size)
        # The draws are losses: F is called many times on each, and the book is then priced only once.
        return loss(z), -logsumexp(np.outer(z, centres) - centres**2 / 2, b=0.5, axis=1)


def penalty(losses, m):
    return np.maximum(losses - m, 0) ** 2 / 2


capital = riskcore.find_root(penalty, BothWings(), TOLERANCE, start=0, bounds=(0, 5000), samples=10_000, rng=1)
print(f"shortfall risk {capital.value:.1f}, 95% interval {capital.ci_low:.1f} to {capital.ci_high:.1f}")
