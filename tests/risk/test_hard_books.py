"""Tails that need several names at once, and books of no particular design."""

import numpy as np
import pytest

from benchmarks import quadrature
from benchmarks.book_maker import desk_book
from benchmarks.hard_books import HARD_BOOKS
from benchmarks.random_books import compare
from tests.risk.support import run, z_score

INDEPENDENT = [title for title, request in HARD_BOOKS.items() if request["market"]["correlation"] == 0]


@pytest.mark.parametrize("title", INDEPENDENT)
def test_a_tail_shared_among_many_names_is_found_with_even_weights(title):
    (exact,) = quadrature.exact_measures(HARD_BOOKS[title], [0.9999])
    for seed in range(3):
        result = run(HARD_BOOKS[title], confidence=0.9999, samples=12_000, seed=seed)
        (measure,) = result.measures
        assert abs(z_score(measure.var, exact["var"], exact["accuracy"])) < 4
        assert abs(z_score(measure.cvar, exact["cvar"], exact["accuracy"])) < 4
        assert exact["crude_sd_var"] ** 2 / 12_000 / measure.var.std_error**2 > 100
        assert not result.warnings


def test_random_books_agree_with_crude_runs_and_across_seeds():
    books = [compare(seed, crude=150_000, samples=8000, seeds=4, most_underlyings=30) for seed in range(16)]
    against_crude = np.array([book.against_crude for book in books])
    against_seeds = np.array([book.against_seeds for book in books])
    assert np.abs(against_crude).max() < 4
    assert abs(against_crude.mean()) < 0.8
    assert 0.75 < against_seeds.std() < 1.3


@pytest.mark.parametrize("model", [{}, {"model": "student-t", "degrees_of_freedom": 6}], ids=["lognormal", "student-t"])
def test_american_options_with_volatility_factors_agree_with_a_crude_run(model):
    request = desk_book(24, 4, style="american", vol_factors=2) | model | {"confidence": 0.995}
    (auto,), (crude,) = run(request, samples=16_000).measures, run(request, samples=400_000, sampler="crude").measures
    for ours, theirs in ((auto.var, crude.var), (auto.cvar, crude.cvar)):
        assert abs(ours.value - theirs.value) < 3.5 * np.hypot(ours.std_error, theirs.std_error)
        assert ours.std_error < theirs.std_error
