import pytest

from riskcore.files import read_market, read_portfolio
from tests.files.samples import csv, held, refusal, said

ORE = """#TradeId,IsPar,Factor_1,ShiftSize_1,Factor_2,ShiftSize_2,Currency,Base NPV,Delta,Gamma
SWAP,false,DiscountCurve/EUR/1/1Y,0.000100,,0.000000,EUR,10.00,30.00,0.00
CAP,false,DiscountCurve/EUR/1/1Y,0.000100,,0.000000,EUR,-7.00,-4.00,0.50
CAP,false,FXSpot/USDEUR/0/spot,0.008800,,0.000000,EUR,-7.00,2.00,0.00
CAP,false,DiscountCurve/EUR/1/1Y,0.000100,FXSpot/USDEUR/0/spot,0.008800,EUR,-7.00,0.00,0.25
STRAY,false,DiscountCurve/EUR/1/1Y,0.000100,,0.000000,EUR,1.00,99.00,0.00
"""
MAP = csv("TradeId,PortfolioId\nSWAP,PF1\nCAP,PF2\n", "map.csv")
CURVE, FX = "DiscountCurve/EUR/1", "FXSpot/USDEUR/0"


def test_ore_rows_become_one_position_for_each_trade():
    (cap,) = held(ORE, trade_map=MAP, select="PF2")
    assert (cap.id, cap.tags, cap.delta) == ("CAP", {"portfolio": "PF2"}, {CURVE: -4, FX: 2})
    assert cap.gamma == {CURVE: {CURVE: 0.5, FX: 0.25}}


def test_trades_outside_the_map_are_left_out_aloud():
    imported = read_portfolio(csv(ORE), trade_map=MAP, select="All")
    assert imported.value.ids == ["SWAP", "CAP"]
    assert "STRAY" in said(imported, "trades_unmapped")
    assert len(held(ORE)) == 3
    assert "choose from: PF1, PF2" in refusal(read_portfolio, ORE, trade_map=MAP, select="PF3")


def test_ore_factors_match_without_their_labels_and_the_rest_are_constant():
    portfolio = read_portfolio(csv(ORE)).value
    file = csv("DiscountCurve/EUR/1/2Y\tDiscountCurve/EUR/1/2Y\t2500\n")
    imported = read_market(covariance=file, portfolio=portfolio)
    covariance = imported.value.covariance
    assert (covariance.of, covariance.factors, covariance.matrix) == ("changes", [CURVE, FX], [[2500, 0], [0, 0]])
    assert FX in said(imported, "factors_constant")
    assert FX in refusal(read_market, covariance=file, portfolio=portfolio, missing="refuse")


@pytest.mark.parametrize(
    "text",
    [
        "Factor,Factor 2,Delta,Gamma,Theta per day\nA,,3,-1,2\nA,B,,0.5,\nTotal,,3,-0.5,2\n",
        "Risk factor,Factor 2,Greek,Value\nA,,delta,1\nA,,Delta,2\nA,A,gamma,-1\nA,B,cross gamma,0.5\n"
        ",,theta_per_year,730\n",
        "Factor,Factor 2,Delta,Gamma,Theta per day\nA,,1,-1,2\na,,2,,\nA,B,,0.5,\n",
        "Factor,Factor 2,Qty,Delta,Gamma,Daily theta\nA,,2,1.5,-0.5,1\nA,B,1,,0.5,\n",
    ],
)
def test_plain_layouts(text):
    (position,) = held(text)
    assert (position.delta, position.gamma, position.theta) == ({"A": 3}, {"A": {"A": -1, "B": 0.5}}, 730)


def test_a_tag_or_currency_in_another_case_does_not_split_a_trade():
    (position,) = held("Id,Factor,Delta,Desk,Ccy\nt,A,1,INDEX,eur\nt,B,2,Index,EUR\nt,C,3,Index,EUR\n")
    assert (position.delta, position.tags) == ({"A": 1, "B": 2, "C": 3}, {"desk": "Index"})


def test_a_cross_gamma_in_both_orders_must_agree():
    assert "make them agree" in refusal(read_portfolio, "Factor,Factor 2,Gamma\nA,B,1\nB,A,2\n")


def test_a_cross_gamma_is_not_doubled_by_a_column_of_remarks():
    assert "row 3: repeats a cross gamma" in refusal(read_portfolio, "Factor,Factor 2,Gamma,Note\nA,B,1,x\nB,A,1,y\n")


def test_a_figure_that_could_not_be_computed_is_not_silently_zero():
    assert "row 2, column Delta" in refusal(read_portfolio, "Factor,Delta,Gamma\nA,NaN,1\n")
    assert "rows 2," in said(read_portfolio(csv("Factor,Delta,Gamma\nA,1,#N/A\nB,-,1\n")), "values_missing")


@pytest.mark.parametrize("header", ["Dollar Delta", "Delta (per 1%)", "Delta %"])
def test_a_delta_in_other_units_is_neither_dropped_nor_guessed(header):
    text = f"Factor,{header},Gamma\nA,5,2\n"
    assert f"delta={header}" in refusal(read_portfolio, text)
    assert held(text, columns={"delta": header})[0].delta == {"A": 5}


def test_theta_needs_its_unit_and_vega_is_not_dropped_silently():
    text = "Factor,Delta,Theta,Vega\nA,1,-2,5\n"
    assert "per day or per year" in refusal(read_portfolio, text)
    imported = read_portfolio(csv(text), columns="theta_per_day=Theta")
    assert imported.value.positions[0].theta == -730
    assert "Vega" in said(imported, "vega_ignored")
