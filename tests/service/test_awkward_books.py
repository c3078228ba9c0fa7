"""Books and markets at the edge of what makes sense: each gets its exact answer, or a 422 with field and cure."""

import math

import pytest

from tests.service.support import problem, request

Z, TAIL_MEAN = 2.326348, 2.665214


def stock(name, quantity):
    return {"type": "stock", "underlying": name, "quantity": quantity}


def option(right, strike, years, quantity=1):
    terms = {"right": right, "strike": strike, "maturity_years": years}
    return {"type": "european", "underlying": "A", "quantity": quantity} | terms


def market(names="A", vol=0.2, **more):
    return {"factors": [{"name": name, "spot": 100, "vol": vol} for name in names]} | more


def changes(matrix):
    return {"covariance": {"of": "changes", "period_days": 252, "factors": ["A", "B"], "matrix": matrix}}


def post(http, positions, where):
    """Over a year, in which a share's change is normal with a standard deviation of 20."""
    return http.post("/v1/runs?wait=100", json=request(portfolio={"positions": positions}, market=where))


INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
# A call at the money with a year to run, no rate and a volatility of 20%.
PREMIUM = 100 * math.erf(0.1 / math.sqrt(2))
EXACT = {
    "singular matrix": ([stock("A", 1), stock("B", 1)], market("AB", correlation=1), 40 * Z, 40 * TAIL_MEAN),
    "perfect hedge": ([stock("A", 1), stock("B", -1)], market("AB", correlation=1), 0, 0),
    "variances far apart": (
        [{"type": "greeks", "delta": {"A": 3e-8, "B": 4e8}}],
        changes([[1e16, 0], [0, 1e-16]]),
        5 * Z,
        5 * TAIL_MEAN,
    ),
    "capped loss": ([option("call", 100, 1)], market(), PREMIUM, PREMIUM),
    "gain in every scenario": (
        [{"type": "greeks", "delta": {"A": 1}, "theta_per_year": 1000}],
        market(),
        20 * Z - 1000,
        20 * TAIL_MEAN - 1000,
    ),
    "zero volatility": ([stock("A", 1), option("call", 90, 2)], market(vol=0), 0, 0),
    # By put-call parity this is a share less a bond, which a negative rate makes cheaper as it ages.
    "negative rate": (
        [option("call", 100, 2), option("put", 100, 2, -1)],
        market(rate=-0.02),
        20 * Z - 100 * (math.exp(0.04) - math.exp(0.02)),
        20 * TAIL_MEAN - 100 * (math.exp(0.04) - math.exp(0.02)),
    ),
}


@pytest.mark.parametrize(("positions", "where", "var", "cvar"), EXACT.values(), ids=EXACT)
def test_an_awkward_book_gets_its_exact_answer(http, positions, where, var, cvar):
    [measure] = post(http, positions, where).json()["result"]["measures"]
    for name, exact in (("var", var), ("cvar", cvar)):
        assert measure[name]["std_error"] <= 0.02 * abs(exact)
        assert abs(measure[name]["value"] - exact) <= 4 * measure[name]["std_error"] + 1e-6 * abs(exact)
    assert measure["cvar"]["value"] >= measure["var"]["value"]


@pytest.mark.parametrize(
    ("positions", "where", "said"),
    [
        ([stock("A", 1), option("call", 100, -0.1)], market(), "expired"),
        ([option("put", 100, 0.5, -1)], market(), "horizon"),
        ([stock(name, 1) for name in "ABC"], market("ABC", correlation=INDEFINITE, repair="nearest"), "nearest"),
    ],
)
def test_a_doubtful_book_is_run_with_a_warning(http, positions, where, said):
    assert any(said in warning["message"] for warning in post(http, positions, where).json()["result"]["warnings"])


@pytest.mark.parametrize(
    ("where", "field", "said"),
    [
        (market("ABC", correlation=INDEFINITE), "market.correlation", "-0.8"),
        (market("ABC", correlation=[[1, 0.5, 0], [0.2, 1, 0], [0, 0, 1]]), "market.correlation", "symmetric"),
        (market("ABC"), "market", "correlation"),
        (market("ABCA", correlation=0), "market.factors.3.name", "once"),
    ],
)
def test_a_market_that_would_need_a_guess_is_refused(http, where, field, said):
    [error] = problem(post(http, [stock(name, 1) for name in "ABC"], where), 422)["errors"]
    assert error["field"].startswith(field)
    assert said in error["message"]
