"""Your own Family: the one-in-a-million total of ten exponential waiting times."""

import numpy as np

import riskcore

STAGES = 10


class Stretched:
    """Waits of mean 1, sampled with a longer mean."""

    def tune(self, theta, jacobian):
        return max(theta / STAGES, 1.0)  # the mean wait that makes a total of theta typical

    def sample(self, mean, size, rng):
        waits = rng.exponential(mean, (size, STAGES))
        return waits, (np.log(mean) - waits * (1 - 1 / mean)).sum(axis=1)


total = riskcore.estimate_quantile(
    lambda waits: waits.sum(axis=1), Stretched(), 1 - 1e-6, start=10, bounds=(0, 100), samples=20_000, rng=1
)
print(f"{total.value:.2f}, 95% interval {total.ci_low:.2f} to {total.ci_high:.2f}")
