"""Whether the full loss has a tail that the delta-gamma twist would hardly ever sample."""

import numpy as np

from riskcore.rootfinding.quantile import QuantileRun
from riskcore.sampling.auto import AutoFamily
from riskcore.sampling.model import LossModel
from riskcore.sampling.twist import TwistFamily


def twist_misses_tail(
    model: LossModel, twist: TwistFamily, auto: AutoFamily, run: QuantileRun, size: int, rng: np.random.Generator
) -> list[bool]:
    """For each level of a finished twist run, probe the tail search's ways to lose with `size` scenarios.

    A scenario is out of the twist's sight if drawing it just once would move an estimate by half its standard error,
    since the interval cannot then have allowed for it. The twist misses the tail if such scenarios add up to as much.
    """
    scenarios, log_weights, _ = auto.sample(auto.tune(auto.start), size, rng)
    losses, weights = model.revalue(scenarios), np.exp(log_weights)
    law = twist.tune(run.running)
    statistic = law.statistic(scenarios.u @ auto.rotation.T @ twist.rotation, scenarios.s)
    one_draw = np.exp(np.minimum(-law.log_ratio(statistic, scenarios.s), 300.0)) / run.sample.size
    misses = []
    for found in run.estimates:
        excess = np.maximum(losses - found.quantile.value - model.resolution, 0.0)
        terms = ((excess > 0, found.exceedance.reaching.std_error), (excess, found.exceedance.excess.std_error))
        misses.append(any(np.mean(weights * y * (one_draw * y > error / 2)) > error / 2 for y, error in terms))
    return misses
