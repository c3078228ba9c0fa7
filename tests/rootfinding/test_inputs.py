"""Mistakes in the arguments or in the user's own code are named."""

import numpy as np
import pytest

from riskcore import InputError, estimate_quantile, find_root
from riskcore.families import Normal

USUAL = {"start": 1, "bounds": (-9, 9), "samples": 2000, "rng": 1}


def root(F=lambda x, theta: x > theta, family=None, target=0.01, **options):
    return find_root(F, family or Normal(), target, **USUAL | options)


def quantile(h=lambda x: x, family=None, p=0.99, **options):
    return estimate_quantile(h, family or Normal(), p, **USUAL | options)


def refused(call, **options):
    with pytest.raises(InputError) as caught:
        call(**options)
    return caught.value.problems[0].field


@pytest.mark.parametrize("call", [root, quantile])
@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("method", "newton"),
        ("samples", 10),
        ("samples", 10**12),
        ("samples", 2000.5),
        ("samples", "many"),
        ("start", 10),
        ("start", float("nan")),
        ("start", [[1.0]]),
        ("bounds", (2, -2)),
        ("bounds", (0, float("nan"))),
        ("bounds", 5),
        ("rng", -1),
        ("ci_level", 95),
        ("batch_size", 0),
        ("pilot", 1900),
        ("burn_in", 2000),
        ("step_constant", -1),
        ("step_constant", [1, 2]),
        ("step_exponent", 0.5),
        ("truncation", (2, 1)),
        ("truncation", "wide"),
        ("family", Normal),
    ],
)
def test_a_bad_argument(call, field, value):
    assert refused(call, **{field: value}) == field


@pytest.mark.parametrize(
    ("call", "field", "value"),
    [
        (quantile, "p", 1.0),
        (quantile, "p", 99),
        (quantile, "p", 1e-200),
        (quantile, "h", np.ma.log),
        (quantile, "tail", "left"),
        (quantile, "start", [1, 2]),
        (quantile, "h", None),
        (quantile, "h", lambda x: np.where(x > 2, np.nan, x)),
        (quantile, "h", lambda x: np.where(x > 2, np.inf, x)),
        (quantile, "h", lambda x: x.mean()),
        (root, "target", float("inf")),
        (root, "F", None),
        (root, "F", lambda x, theta: np.where(x > 2, np.nan, x - theta)),
        (root, "F", lambda x, theta: np.where(x > 2, np.inf, x - theta)),
        (root, "F", lambda x, theta: np.column_stack([x, x])),
        (root, "jacobian", lambda x, theta: np.full(len(x), np.nan)),
    ],
)
@pytest.mark.parametrize("method", ["saa", "rm-sa", "pr-sa"])
def test_a_bad_problem(call, field, value, method):
    assert refused(call, method=method, **{field: value}) == field


@pytest.mark.parametrize("call", [root, quantile])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, logs: x,
        lambda x, logs: (x[1:], logs[1:]),
        lambda x, logs: (np.where(x > 2, np.nan, x), logs),
        lambda x, logs: (x, np.where(x > 2, np.nan, logs)),
        lambda x, logs: (x, np.where(x > 2, np.inf, logs)),
        lambda x, logs: (x, -logs),
        lambda x, logs: (x, np.exp(logs)),
    ],
    ids=["no ratios", "too few", "NaN draw", "NaN ratio", "infinite ratio", "inverted ratio", "not a logarithm"],
)
def test_a_bad_family(call, spoil):
    class Spoilt(Normal):
        def sample(self, parameter, size, rng):
            return spoil(*super().sample(parameter, size, rng))

    assert refused(call, family=Spoilt(), samples=20_000).startswith("family.sample")


@pytest.mark.parametrize("call", [root, quantile])
def test_a_family_may_reuse_its_buffer(call):
    buffer = np.empty(2000)

    class Frugal(Normal):
        def sample(self, parameter, size, rng):
            buffer[:size], logs = super().sample(parameter, size, rng)
            return buffer[:size], logs

    assert call(family=Frugal()).value == call().value


@pytest.mark.parametrize("call", [root, quantile])
def test_a_parameter_that_is_not_a_number_is_laid_to_tune(call):
    class Lost(Normal):
        def tune(self, theta, jacobian):
            return np.nan

    assert refused(call, family=Lost()) == "family.tune"


@pytest.mark.parametrize(
    ("start", "bounds", "cure"),
    [(1, (0, None), "math.inf"), ([1, 1], [(-5, 5), (-5, 5)], "all lows"), ([1, 1], [(0, 5), (1, 6)], "all lows")],
)
def test_bounds_written_as_scipy_takes_them_are_told_the_cure(start, bounds, cure):
    with pytest.raises(InputError, match=cure):
        root(start=start, bounds=bounds)
