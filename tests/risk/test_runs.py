"""What holds for a run whatever the book: seeds, threads, scale, progress and loss tables."""

import numpy as np
import pytest

import riskcore
from benchmarks.book_maker import desk_book
from tests.risk.support import book, reference, run, stock


def numbers(result):
    return result.model_dump(exclude={"seconds"})


@pytest.mark.parametrize("method", ["saa", "pr-sa"])
def test_threads_never_change_the_numbers(method):
    request = reference("mixed-gamma")[0] | {"samples": 100_000, "method": method, "contributions": ["underlying"]}
    assert numbers(run(request, threads=1)) == numbers(run(request, threads=3))


def test_a_drawn_seed_is_returned_and_repeats_the_run():
    first, second = (run(book(stock(1)), seed=None) for _ in range(2))
    assert first.seed != second.seed
    assert numbers(run(book(stock(1)), seed=first.seed)) == numbers(first)


@pytest.mark.parametrize("method", ["saa", "rm-sa", "pr-sa"])
@pytest.mark.parametrize("scale", [1e6, 1e-6])
def test_scaling_a_book_scales_only_the_answer(method, scale):
    request = reference("two-sided")[0] | {"method": method}
    positions = [each | {"quantity": each["quantity"] * scale} for each in request["portfolio"]["positions"]]
    plain, scaled = run(request), run(request, portfolio={"positions": positions})
    assert scaled.samples == plain.samples
    for name in ("var", "cvar"):
        expected = {key: scale * value for key, value in getattr(plain.measures[0], name)}
        assert dict(getattr(scaled.measures[0], name)) == pytest.approx(expected, rel=1e-6)


def test_progress_rises_to_the_whole_budget():
    seen = []
    request = riskcore.RunRequest.model_validate(book(stock(1)) | {"samples": 50_000, "confidence": [0.9, 0.999]})
    riskcore.estimate(request, progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == (50_000, 1.0)


def test_an_exception_from_progress_stops_the_run():
    seen = []

    def stop(progress):
        seen.append(progress.samples)
        if progress.samples > 20_000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        riskcore.estimate(riskcore.RunRequest.model_validate(book(stock(1)) | {"samples": 10**7}), progress=stop)
    assert seen[-1] < 30_000


def test_the_trace_ends_at_the_reported_var():
    result = run(reference("paper")[0], samples=40_000)
    trace = result.diagnostics.levels[0].trace
    assert (trace[-1].samples, trace[-1].var) == (40_000, result.measures[0].var.value)
    assert trace[-1].ci_high - trace[-1].ci_low < (trace[0].ci_high - trace[0].ci_low) / 3


@pytest.mark.parametrize("vol_factors", [0, 2])
def test_loss_tables_report_their_error_and_agree_with_exact_prices(vol_factors):
    request = desk_book(600, 4, vol_factors=vol_factors) | {"samples": 30_000, "confidence": 0.999}
    tabulated, exact = run(request), run(request, loss_tables=False)
    assert exact.diagnostics.table_error is None
    one, other = tabulated.measures[0], exact.measures[0]
    assert 0 < tabulated.diagnostics.table_error <= 0.1 * min(one.var.std_error, one.cvar.std_error)
    assert abs(one.cvar.value - other.cvar.value) < 3 * np.hypot(one.cvar.std_error, other.cvar.std_error)
