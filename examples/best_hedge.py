"""Stochastic optimisation as a two-dimensional root: the hedge that minimises 99.9% CVaR, and its VaR.

Hedged with h units, a book loses L = X₀ − h·(X₁ − COST), where X is normal. Rockafellar and Uryasev's objective
v + E[(L − v)⁺] / TAIL has its minimum where P(L > v) = TAIL and E[∂L/∂h · 1{L > v}] = 0.
"""

import numpy as np

import riskcore

COVARIANCE = np.array([[100.0, 16.0], [16.0, 4.0]])  # of the book's loss and of one hedging unit's gain
COST, TAIL = 1.0, 0.001


class TowardsTheLoss:
    """Moves the mean of X to the likeliest point at which the hedged book loses v."""

    def tune(self, theta, jacobian):
        var, hedge = theta
        exposure = np.array([1.0, -hedge])
        return (var - COST * hedge) * COVARIANCE @ exposure / (exposure @ COVARIANCE @ exposure)

    def sample(self, mean, size, rng):
        x = rng.multivariate_normal(mean, COVARIANCE, size, method="cholesky")
        return x, (mean / 2 - x) @ np.linalg.solve(COVARIANCE, mean)


def first_order_conditions(x, theta):
    var, hedge = theta
    slope = COST - x[:, 1]
    beyond = x[:, 0] + hedge * slope > var
    return np.column_stack([beyond, beyond * slope])


best = riskcore.find_root(
    first_order_conditions, TowardsTheLoss(), [TAIL, 0], start=[10, 0], bounds=(0, [100, 10]), samples=50_000, rng=1
)
net_of_cost = best.delta_method(lambda theta: theta[0] - COST * theta[1])
print(f"VaR {best.value[0]:.3f} (standard error {best.std_error[0]:.3f})")
print(f"hedge {best.value[1]:.3f} (standard error {best.std_error[1]:.3f})")
print(f"VaR less the hedge's cost {net_of_cost.value:.3f} (standard error {net_of_cost.std_error:.3f})")
