"""VaR and CVaR of a book: request, loss function, sampler, estimator, result."""

import secrets
import time
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from riskcore.checkpoints import listening
from riskcore.risk import tables
from riskcore.risk.approximations import approximations
from riskcore.risk.contributions import Attribution, attribute, attribute_constant
from riskcore.risk.diagnostics import level_diagnostics, level_warnings, model_warnings
from riskcore.risk.problem import Problem, prepare
from riskcore.risk.request import MAX_SEED, RunRequest
from riskcore.risk.result import Diagnostics, Interval, Measure, Progress, RunResult
from riskcore.risk.simulate import Meter, Simulated, simulate
from riskcore.risk.tail_curve import tail_curve
from riskcore.risk.threads import thread_pool
from riskcore.rootfinding.tail import Estimate
from riskcore.sampling.refit import Fit, fit_everyday

_UNASKED = Attribution({}, [])


def estimate(
    request: RunRequest, *, progress: Callable[[Progress], None] | None = None, threads: int | None = None
) -> RunResult:
    """Estimate VaR and CVaR, with confidence intervals, at each of the request's levels.

    `progress` is called often, from this thread; an exception from it stops the run and reaches the caller.
    `threads` defaults to one for each core, up to eight, and never changes the numbers.
    Raises `InputError` for a request that cannot be run.
    """
    started = time.perf_counter()
    seed = secrets.randbelow(MAX_SEED + 1) if request.seed is None else request.seed
    meter = Meter(progress)
    with thread_pool(threads) as executor, listening(lambda: meter.count(0)):
        problem = prepare(request)
        warnings = [*problem.notices, *model_warnings(problem)]
        if problem.model.dimension == 0:
            measures, samples, diagnostics = _certain(problem), 0, Diagnostics()
        else:
            everyday = fit_everyday(problem.model)
            simulated, table_error = _simulate_checked(problem, everyday, seed, meter, executor)
            measures, samples = _measures(problem, simulated), simulated.samples
            levels = {o.confidence: level_diagnostics(o, samples, problem.resolution) for o in simulated.outcomes}
            diagnostics = Diagnostics(
                levels=[levels[level] for level in request.levels],
                tail_curve=tail_curve(simulated, everyday.quadratic.sd, problem.resolution),
                search_points=simulated.search_points,
                table_error=table_error,
            )
            warnings += [notice for outcome in simulated.outcomes for notice in level_warnings(problem, outcome)]
    return RunResult(
        measures=[measures[level] for level in request.levels],
        samples=samples,
        seed=seed,
        seconds=time.perf_counter() - started,
        model=problem.model_name,
        currency=request.portfolio.stated_currency,
        portfolio_value=problem.model.loss.book.value,
        warnings=warnings,
        assumptions=problem.model.loss.assumptions,
        diagnostics=diagnostics,
    )


def _simulate_checked(
    problem: Problem, everyday: Fit, seed: int, meter: Meter, executor: Executor | None
) -> tuple[Simulated, float | None]:
    """Simulate with loss tables if they pay and prove accurate enough: else with finer ones, else with exact prices."""
    tolerance = tables.first_tolerance(problem, everyday.quadratic.sd)
    for _ in range(2):
        if tolerance is None or tolerance <= problem.resolution:
            break
        simulated = simulate(problem, tables.tabulated(problem, tolerance), everyday, seed, meter, executor)
        error, allowed = tables.table_error(problem.model, simulated), tables.allowed_error(problem, simulated)
        if error <= allowed:
            return simulated, error
        tolerance = min(tolerance * allowed / error, allowed) / 4
    return simulate(problem, problem.model, everyday, seed, meter, executor), None


def _measures(problem: Problem, simulated: Simulated) -> dict[float, Measure]:
    measures = {}
    least_var = least_cvar = -np.inf
    for outcome in simulated.outcomes:
        # Levels estimated apart, or SA's VaR and the sample's CVaR, can cross by noise where their true values meet.
        found = outcome.found
        least_var = max(min(found.quantile.value, found.tail_mean.value), least_var)
        least_cvar = max(found.tail_mean.value, least_cvar, least_var)
        var = _interval(found.quantile, least_var, problem.resolution)
        cvar = _interval(found.tail_mean, least_cvar, problem.resolution)
        parts = attribute(problem, outcome, var, cvar) if problem.request.contributions else _UNASKED
        measures[outcome.confidence] = _measure(problem, outcome.confidence, var, cvar, parts)
    return measures


def _certain(problem: Problem) -> dict[float, Measure]:
    """With no factor that moves, the loss is what time alone does."""
    loss = float(problem.model.loss(np.zeros((1, problem.model.sd.size)))[0])
    exact = _interval(Estimate(loss, 0.0, loss, loss), loss, problem.resolution)
    parts = attribute_constant(problem)
    return {level: _measure(problem, level, exact, exact, parts) for level in problem.request.levels}


def _measure(problem: Problem, level: float, var: Interval, cvar: Interval, parts: Attribution) -> Measure:
    shortcuts = approximations(problem.model.delta_gamma[0], level)
    return Measure(confidence=level, var=var, cvar=cvar, approximations=shortcuts, **parts._asdict())


def _interval(found: Estimate, value: float, resolution: float) -> Interval:
    """`found` as reported at `value`, with rounding noise about zero shown as zero."""
    low, high = min(found.ci_low, value), max(found.ci_high, value)
    if max(-low, high) <= resolution:
        return Interval(value=0.0, std_error=0.0, ci_low=0.0, ci_high=0.0)
    return Interval(value=value, std_error=found.std_error, ci_low=low, ci_high=high)
