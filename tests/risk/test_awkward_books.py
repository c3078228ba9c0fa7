"""Books with no density, no risk or no sense get the right answer, or an error that names the field."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

import riskcore
from benchmarks.quadrature import price
from tests.risk.support import book, codes, greeks_book, option, run, stock, z_score

EVERY_WAY = pytest.mark.parametrize(
    "way",
    [{"method": m, "sampler": s} for m in ("saa", "rm-sa", "pr-sa") for s in ("auto", "twist", "crude")],
    ids=lambda way: "-".join(way.values()),
)
PARITY = (option(1), option(-1, "put"), stock(-1))


@EVERY_WAY
@pytest.mark.parametrize(
    "riskless",
    [
        book(),
        book(stock(0)),
        book(stock(5), stock(-5)),
        book(stock(5), vols=[0.0]),
        book(*PARITY),
        book(stock(5), stock(-5, "B"), vols=[0.3, 0.3], correlation=1.0),
    ],
    ids=["empty", "no quantity", "netted", "no volatility", "parity", "twins"],
)
def test_a_riskless_book_has_no_var_and_no_warning(riskless, way):
    result = run(riskless, **way)
    (measure,) = result.measures
    assert (measure.var.value, measure.var.std_error, measure.cvar.value) == (0, 0, 0)
    assert not result.warnings


@EVERY_WAY
def test_a_hedge_that_only_pays_interest_has_that_as_its_var(way):
    result = run(book(*PARITY, rate=0.05), **way)
    carry = 100 * (np.exp(-0.05 * 0.46) - np.exp(-0.05 * 0.5))
    assert (result.measures[0].var.value, result.measures[0].cvar.value) == pytest.approx((carry, carry))
    assert not result.warnings


@EVERY_WAY
def test_a_bought_option_that_expires_can_lose_only_its_price(way):
    call = option(10, maturity=0.04)
    result = run(book(call), **way)
    (measure,) = result.measures
    assert [measure.var.ci_low, measure.var.ci_high, measure.cvar.value] == pytest.approx(
        [price(call, 100, 0.3, 0)] * 3
    )
    assert set(codes(result)) <= {"option_expires_within_horizon"}


@pytest.mark.parametrize("method", ["saa", "rm-sa", "pr-sa"])
@pytest.mark.parametrize("chance", [0.003, 0.0009, 1e-7])
def test_a_short_digital_at_expiry_has_a_two_point_loss(chance, method):
    digital = option(-1, "put", 100 * np.exp(0.06 * stats.norm.ppf(chance)), 0.04, type="digital", payout=1000)
    (measure,) = run(book(digital), confidence=0.999, method=method, samples=32_000).measures
    premium = -price(digital, 100, 0.3, 0)
    assert measure.var.value == pytest.approx(1000 * (chance > 0.001) - premium)
    assert abs(z_score(measure.cvar, 1000 * min(chance / 0.001, 1) - premium)) < 4


def test_a_level_at_the_edge_of_a_jump_gets_an_interval_across_it():
    digital = option(-1, "put", 100 * np.exp(0.06 * stats.norm.ppf(0.001)), 0.04, type="digital", payout=1000)
    found = [run(book(digital, stock(0.01)), confidence=0.999, samples=8000, seed=seed) for seed in range(10)]
    assert sum(each.measures[0].var.ci_high - each.measures[0].var.ci_low > 900 for each in found) >= 8


@EVERY_WAY
def test_a_book_that_always_gains_has_a_negative_var(way):
    request = greeks_book([[1]], gamma={"A": {"A": 2}}, theta_per_year=252 * 5)
    (measure,) = run(request, confidence=0.9, **way).measures
    assert abs(z_score(measure.var, -5 - stats.chi2.ppf(0.1, 1))) < 4
    assert measure.var.value <= measure.cvar.value <= -5


def test_variances_far_apart_both_count():
    request = greeks_book([[1e12, 0.5], [0.5, 1e-12]], delta={"A": 1e-6, "B": 1e6})
    assert abs(z_score(run(request).measures[0].var, np.sqrt(3) * stats.norm.ppf(0.99))) < 4


def test_an_indefinite_matrix_is_refused_with_its_eigenvalue_or_repaired_with_a_warning():
    # Higham (2002) gives this matrix's nearest correlation matrix, in which the first and last correlate at 0.1573.
    matrix = [[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0]]
    parts = (stock(1), stock(1, "C"))
    with pytest.raises(riskcore.InputError, match=r"market\.correlation.*-0\.4142.*nearest"):
        run(book(*parts, vols=[0.3] * 3, correlation=matrix))
    result = run(book(*parts, vols=[0.3] * 3, correlation=matrix, repair="nearest"), model="normal")
    assert codes(result) == ["matrix_repaired"]
    expected = 6 * np.sqrt(2 + 2 * 0.1573) * stats.norm.ppf(0.99)
    assert result.measures[0].approximations.delta_normal.var == pytest.approx(expected, rel=1e-4)


def test_too_small_a_sample_warns_instead_of_looking_sure():
    assert codes(run(book(stock(1)), sampler="crude", samples=1500)) == ["few_tail_scenarios"]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (book(stock(1)) | {"confidence": 99}, "confidence.*write 0.99"),
        (book(stock(1)) | {"confidence": [0.99, 0.01]}, "confidence.*write 0.99"),
        (book(stock(1), vols=[30]), r"vol.*0\.3"),
        (book(stock(float("nan"))), "quantity.*finite"),
        (book(stock(1), rate=float("inf")), "rate.*finite"),
        (book(stock(1, "Z")), "underlying.*'Z'"),
        (book(stock(1), factors=[{"name": "A", "spot": 1, "vol": 0.1}] * 2), "name.*once"),
        (book(stock(1), vols=[0.3, 0.3]), "correlation.*0 for independence"),
        (book(stock(1), vols=[0.3, 0.3], correlation=[[1, 0.2], [0.5, 1]]), "correlation.0.1.*not symmetric"),
        (book(stock(1), vols=[0.3] * 3, correlation=-0.9), "correlation.*eigenvalue"),
        (book(stock(1)) | {"samples": 10}, "samples.*at least"),
        (book(stock(1)) | {"seed": True}, "seed.*whole number"),
        (book(stock(1)) | {"samples": 5000, "sampler": "crude", "confidence": 0.9999}, "samples.*at least 100,000"),
        (book(stock(1)) | {"samples": 5000, "rel_error": 0.01}, "rel_error.*not both"),
        (book(stock(1)) | {"model": "student-t"}, "degrees_of_freedom.*above 2"),
        (book(stock(1)) | {"horizon": 5}, "horizon.*not permitted"),
    ],
)
def test_bad_input_is_refused_before_any_work_with_its_field_and_cure(bad, words):
    with pytest.raises((ValidationError, riskcore.InputError), match=f"(?s){words}"):
        riskcore.check(riskcore.RunRequest.model_validate(bad))


_OPTIONS = st.builds(
    option,
    quantity=st.sampled_from([-1e9, -3, -1e-9, 0, 1, 50]),
    right=st.sampled_from(["call", "put"]),
    strike=st.sampled_from([1e-3, 60, 100, 115, 1e5]),
    maturity=st.sampled_from([0, 1e-9, 0.02, 0.04, 0.041, 30]),
    underlying=st.sampled_from("AB"),
)
_POSITIONS = st.one_of(
    _OPTIONS,
    _OPTIONS.map(lambda each: each | {"type": "digital", "payout": 10}),
    st.builds(stock, st.sampled_from([-1, 1e6]), st.sampled_from("AB")),
    st.builds(lambda gamma: {"type": "greeks", "gamma": {"A": {"B": gamma}}}, st.sampled_from([-1.0, 1e-12])),
)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    positions=st.lists(_POSITIONS, max_size=4),
    vols=st.tuples(*[st.sampled_from([0, 1e-9, 0.3, 3])] * 2),
    correlation=st.sampled_from([-1.0, 0.0, 0.999999, 1.0]),
    model=st.sampled_from([{}, {"model": "normal"}, {"model": "student-t", "degrees_of_freedom": 2.1}]),
    method=st.sampled_from(["saa", "rm-sa", "pr-sa"]),
    sampler=st.sampled_from(["auto", "twist"]),
    levels=st.lists(st.sampled_from([0.5, 0.99, 0.995, 1 - 1e-9]), min_size=1, max_size=2, unique=True).map(sorted),
    samples=st.sampled_from([400, 5000]),
)
def test_any_valid_book_gives_finite_ordered_numbers(positions, vols, correlation, model, levels, **options):
    request = book(*positions, vols=vols, correlation=correlation) | model
    measures = run(request, confidence=levels, contributions=["underlying"], **options).measures
    assert measures[0].var.value <= measures[-1].var.value
    for measure in measures:
        assert measure.var.ci_low <= measure.var.value <= measure.var.ci_high
        assert measure.var.value <= measure.cvar.value < np.inf
