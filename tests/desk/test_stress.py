import math
from statistics import NormalDist

import numpy as np
import pytest
from pydantic import ValidationError

import riskcore

RATE = 0.05
MARKET = {
    "rate": RATE,
    "factors": [
        {"name": "ABC", "spot": 100, "vol": 0.3, "vol_factor": "VOL"},
        {"name": "XYZ", "spot": 50, "vol": 0.2, "vol_factor": "VOL"},
        {"name": "OWN", "spot": 80, "vol": 0.4},
        {"name": "VOL", "kind": "volatility", "spot": 20},
        {"name": "IDLE", "spot": 1},
    ],
}
CALL = {"type": "european", "right": "call", "maturity_years": 0.5, "quantity": 1}
CALLS = [CALL | {"underlying": name, "strike": strike} for name, strike in (("ABC", 100), ("XYZ", 50), ("OWN", 80))]
TODAY = [(100, 0.3), (50, 0.2), (80, 0.4)]


def call(spot, strike, vol, years=0.5):
    if vol == 0 or years <= 0 or spot == 0:
        return max(spot - strike * math.exp(-RATE * max(years, 0)), 0)
    sd, cdf = vol * math.sqrt(years), NormalDist().cdf
    d1 = (math.log(spot / strike) + RATE * years) / sd + sd / 2
    return spot * cdf(d1) - strike * math.exp(-RATE * years) * cdf(d1 - sd)


def gains(states, years=0.5):
    """Of the three calls, given each one's spot and volatility."""
    return [
        call(spot, strike, vol, years) - call(strike, strike, vol_today)
        for (spot, vol), (strike, vol_today) in zip(states, TODAY, strict=True)
    ]


def run(positions=CALLS, market=MARKET, **options):
    request = {"portfolio": {"positions": positions}, "market": market, **options}
    return riskcore.stress(riskcore.StressRequest.model_validate(request))


def refused(**request):
    with pytest.raises((riskcore.InputError, ValidationError)) as caught:
        run(**request)
    error = caught.value
    error = error if isinstance(error, riskcore.InputError) else riskcore.InputError.from_validation(error.errors())
    return [problem.field for problem in error.problems]


@pytest.mark.parametrize(
    ("shock", "states"),
    [
        ({}, TODAY),
        ({"spot": -0.2}, [(80, 0.3), (40, 0.2), (64, 0.4)]),
        ({"spot": -1}, [(0, 0.3), (0, 0.2), (0, 0.4)]),
        ({"vol": 0.5}, [(100, 0.45), (50, 0.3), (80, 0.6)]),
        ({"vol": 1, "vol_shift": 0.05}, [(100, 0.65), (50, 0.45), (80, 0.85)]),
        ({"vol_shift": -0.25}, [(100, 0.05), (50, 0), (80, 0.15)]),
        ({"vol": -1, "factors": {"ABC": {"vol": 0}}}, [(100, 0.3), (50, 0), (80, 0)]),
        ({"spot": 0.1, "factors": {"XYZ": {"spot": 0}, "OWN": {"change": -8}}}, [(110, 0.3), (50, 0.2), (72, 0.4)]),
        ({"factors": {"VOL": {"change": 10}, "IDLE": {"spot": 0.5}}}, [(100, 0.45), (50, 0.3), (80, 0.4)]),
        ({"vol": 1, "factors": {"XYZ": {"vol": 0.5, "vol_shift": 0.01}}}, [(100, 0.6), (50, 0.31), (80, 0.8)]),
    ],
)
def test_a_shock_reprices_each_option_by_black_scholes(shock, states):
    (result,) = run(shocks=[{"name": "it"} | shock], breakdown=["position"]).shocks
    assert [group.pnl for group in result.breakdown["position"]] == pytest.approx(gains(states), abs=1e-9)
    assert result.pnl == pytest.approx(sum(gains(states)), abs=1e-9)


def test_time_passes_and_an_option_that_expires_pays_off():
    shocks = [{"name": "month", "days": 21}, {"name": "year", "days": 252, "spot": 0.1}]
    result = run(shocks=shocks)
    expected = [sum(gains(TODAY, 5 / 12)), sum(gains([(110, 0), (55, 0), (88, 0)], 0))]
    assert [shock.pnl for shock in result.shocks] == pytest.approx(expected)
    assert [notice.code for notice in result.warnings] == ["option_expires_within_horizon"]
    assert result.grid is None


def test_the_grid_has_a_row_for_each_spot_and_a_column_for_each_volatility():
    spots, shifts = [-0.1, 0, 0.3], [0, 0.1]
    grid = run(grid={"spot": spots, "vol_shift": shifts, "days": 63}, breakdown=["underlying"]).grid
    expected = np.array([[gains([(s * (1 + x), v + y) for s, v in TODAY], 0.25) for y in shifts] for x in spots])
    assert np.array(grid.pnl) == pytest.approx(expected.sum(axis=2))
    assert (grid.vol, grid.breakdown["underlying"][1].key) == (None, "XYZ")
    assert np.array(grid.breakdown["underlying"][1].pnl) == pytest.approx(expected[:, :, 1])


def test_a_grid_on_one_underlying_leaves_alone_another_that_shares_its_volatility_factor():
    grid = run(grid={"spot": [0.1], "vol": [1], "factors": ["ABC"]}).grid
    assert grid.pnl[0] == pytest.approx([sum(gains([(110, 0.6), *TODAY[1:]]))])


def test_the_standard_grid_is_the_default_and_is_flat_where_nothing_moves():
    result = run()
    assert result.grid.pnl[result.grid.spot.index(0)][result.grid.vol.index(0)] == pytest.approx(0, abs=1e-12)
    assert result.warnings == []


def test_a_breakdown_by_tag_keeps_untagged_positions():
    stock = {"type": "stock", "underlying": "ABC"}
    positions = [stock | {"quantity": 3, "tags": {"desk": "a"}}, stock | {"quantity": -1}]
    (result,) = run(positions, shocks=[{"name": "fall", "spot": -0.1}], breakdown=["tag:desk"]).shocks
    assert [group.pnl for group in result.breakdown["tag:desk"]] == pytest.approx([-30, 10])


def test_an_empty_book_loses_nothing():
    assert not np.any(run([], {}, breakdown=["underlying"], grid={"vol": [1]}).grid.pnl)


GREEKS = [{"type": "greeks", "delta": {"R": 100}, "gamma": {"R": {"R": -4}}, "theta_per_year": 252}]
NO_LEVELS = {"covariance": {"of": "changes", "factors": ["R"], "matrix": [[1]]}}


def test_greeks_without_levels_take_changes_in_their_own_units():
    result = run(GREEKS, NO_LEVELS, shocks=[{"name": "down", "days": 2, "factors": {"R": {"change": -25}}}])
    assert result.shocks[0].pnl == pytest.approx(-2500 - 2 * 625 + 2)
    assert [notice.code for notice in result.assumptions] == ["greeks_extrapolated"]


def test_vega_given_as_a_delta_to_a_volatility_factor_feels_vol_and_not_spot():
    vega = [{"type": "greeks", "delta": {"VOL": 3}}]
    result = run(vega, shocks=[{"name": "vol", "vol": 0.5}, {"name": "spot", "spot": 0.5}])
    assert [shock.pnl for shock in result.shocks] == pytest.approx([30, 0])


def test_a_fraction_of_no_level_is_refused():
    shocks = [{"name": "a", "spot": -0.1}, {"name": "b", "factors": {"R": {"spot": 0.1}}}]
    fields = refused(positions=GREEKS, market=NO_LEVELS, shocks=shocks, grid={})
    assert fields == ["shocks.0.spot", "shocks.1.factors.R.spot", "grid.spot"]


@pytest.mark.parametrize(
    ("shock", "field"),
    [
        ({"spot": -20}, "spot"),
        ({"vol_shift": 5}, "vol_shift"),
        ({"days": -1}, "days"),
        ({"days": 1e5}, "days"),
        ({"factors": {"abc": {"spot": 0.1}}}, "factors.abc"),
        ({"factors": {"VOL": {"vol": 0.1}}}, "factors.VOL"),
        ({"factors": {"ABC": {"change": -101}}}, "factors.ABC.change"),
    ],
)
def test_a_shock_that_cannot_apply_is_named(shock, field):
    assert refused(shocks=[{"name": "it"} | shock]) == [f"shocks.0.{field}"]


def test_a_move_that_looks_like_a_percentage_is_questioned():
    assert [notice.code for notice in run(shocks=[{"name": "up", "spot": 5}]).warnings] == ["large_shock"]


def test_work_past_the_limits_is_refused():
    steps = np.linspace(0, 0.5, 101).tolist()
    grid, stock = {"spot": steps, "vol": steps}, {"type": "stock", "underlying": "ABC", "quantity": 1}
    assert refused(positions=[stock] * 10_000, grid=grid) == ["grid"]
    assert refused(positions=[stock] * 100, grid=grid, breakdown=["position"]) == ["breakdown"]


def test_batches_join_up():
    stock = {"type": "stock", "underlying": "ABC", "quantity": 1}
    spots = np.linspace(-0.5, 0.5, 101)
    grid = run([stock] * 5_000, grid={"spot": spots.tolist()}).grid
    assert np.array(grid.pnl) == pytest.approx(np.outer(500_000 * spots, np.ones(6)), abs=1e-6)
