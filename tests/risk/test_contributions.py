"""Euler contributions and the average moves in the tail."""

import numpy as np
import pytest
from scipy import stats

from tests.risk.support import book, option, reference, run, stock, z_score

SIZES, VOLS = np.array([10, 6, -5]), np.array([0.3, 0.2, 0.25])
LINEAR = book(
    *(
        stock(int(size), name, id=name, tags={"desk": "x" if size > 0 else "y"})
        for size, name in zip(SIZES, "ABC", strict=True)
    ),
    vols=VOLS.tolist(),
    correlation=0.6,
) | {"model": "normal", "confidence": 0.999, "contributions": ["position", "underlying", "tag:desk"]}
COVARIANCE = (0.6 + 0.4 * np.eye(3)) * np.outer(VOLS, VOLS) * 100**2 * 0.04
# For a Gaussian book each factor's mean change, given the loss, is this times the loss in standard deviations.
SLOPES = -COVARIANCE @ SIZES / np.sqrt(SIZES @ COVARIANCE @ SIZES)
Z = stats.norm.ppf(0.999)
DEPTH = {"var": Z, "cvar": stats.norm.pdf(Z) / 0.001}


@pytest.mark.parametrize("measure", ["var", "cvar"])
def test_a_linear_gaussian_book_matches_the_closed_form_with_honest_errors(measure):
    exact = -SIZES * SLOPES * DEPTH[measure]
    z = []
    for seed in range(60):
        parts = run(LINEAR, samples=8000, seed=seed).measures[0].contributions["position"]
        z.append([z_score(getattr(part, measure), value) for part, value in zip(parts, exact, strict=True)])
    assert exact[2] < 0
    assert np.abs(np.mean(z, axis=0)).max() < 0.5
    assert 0.75 < np.std(z) < 1.25


def test_tail_moves_are_the_gaussian_conditional_means():
    moves = run(LINEAR).measures[0].tail_moves
    assert [move.factor for move in moves] == ["A", "B", "C"]
    for move, exact in zip(moves, SLOPES * DEPTH["cvar"], strict=True):
        assert abs(z_score(move.change, exact)) < 4
        assert move.relative_change.value == pytest.approx(move.change.value / 100)


def test_a_tag_s_contribution_is_the_sum_over_its_positions():
    parts = run(LINEAR).measures[0].contributions
    a, b, c = (part.cvar.value for part in parts["position"])
    assert {part.key: part.cvar.value for part in parts["tag:desk"]} == pytest.approx({"x": a + b, "y": c})


@pytest.mark.parametrize("method", ["saa", "rm-sa"])
@pytest.mark.parametrize(
    "given",
    [
        reference("hidden-wing-one-name")[0],
        reference("greeks-indefinite")[0],
        reference("paper-student-t")[0],
        book(option(10, maturity=0.04), option(5, "put", 90, 0.04)),
        book(option(10), vols=[0.0], rate=0.05),
    ],
    ids=["wing", "greeks", "student-t", "capped", "still"],
)
def test_contributions_add_up_to_the_total(given, method):
    result = run(given, method=method, confidence=[0.99, 0.999], contributions=["position", "underlying", "tag:none"])
    for measure in result.measures:
        for parts in measure.contributions.values():
            assert sum(part.var.value for part in parts) == pytest.approx(measure.var.value)
            assert sum(part.cvar.value for part in parts) == pytest.approx(measure.cvar.value)


def test_identical_names_share_a_nonlinear_book_equally():
    request, exact = reference("paper")
    parts = run(request, samples=64_000, contributions=["underlying"]).measures[0].contributions["underlying"]
    assert max(abs(z_score(getattr(part, name), exact[name] / 10)) for part in parts for name in DEPTH) < 4
