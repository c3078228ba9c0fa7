import json

import pytest

from app.cli import main
from riskcore_client import Client

BOOK = {"positions": [{"type": "stock", "underlying": "ABC", "quantity": 10, "id": "\u202eshares"}]}
MARKET = {"factors": [{"name": "ABC", "spot": 100, "vol": 0.3}]}
SHOCKS = [{"name": "crash", "spot": -0.2}]
# 1,000 × (1 − exp(−2.3263 × 0.3 / √252))
VAR = 43.01
TABLE = "date,pnl,VaR 95%\n2026-03-02,5,10\n2026-03-03,-20,30\n2026-03-04,-25,40\n"


@pytest.fixture(scope="module")
def stored(server):
    """A portfolio with a run as of Monday and of Tuesday, the second on twice the spot."""
    portfolio_id = server.http.post("/v1/portfolios", json=BOOK).json()["id"]
    runs = []
    for as_of, spot in (("2026-03-02", 100), ("2026-03-03", 200)):
        market = {"as_of": as_of, "factors": [MARKET["factors"][0] | {"spot": spot}]}
        request = {"portfolio_id": portfolio_id, "market": market, "seed": 1}
        runs.append(server.http.post("/v1/runs?wait=100", json=request).json()["id"])
    return portfolio_id, runs


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, **files):
        for name, content in files.items():
            text = content if isinstance(content, str) else json.dumps(content)
            (tmp_path / name.replace("_", ".")).write_text(text)
        return main(line.split()), *capsys.readouterr()

    return run


def test_stress_takes_inline_and_stored_inputs(server, stored):
    inline = server.http.post("/v1/stress", json={"portfolio": BOOK, "market": MARKET, "shocks": SHOCKS})
    by_id = server.http.post("/v1/stress", json={"portfolio_id": stored[0], "market": MARKET, "shocks": SHOCKS})
    assert inline.json()["shocks"][0]["pnl"] == pytest.approx(-200)
    assert by_id.json() == inline.json()


def test_stored_runs_meet_the_next_days_pnl(server, stored):
    pnl = [{"date": f"2026-03-0{day}", "pnl": amount} for day, amount in ((2, -999), (3, -60), (4, -60))]
    result = server.http.post("/v1/backtests", json={"portfolio_id": stored[0], "pnl": pnl}).json()
    assert result["run_ids"] == stored[1]
    assert [day["var"] for day in result["series"]] == pytest.approx([VAR, 2 * VAR], rel=0.02)
    assert [(day["date"], day["exception"]) for day in result["series"]] == [
        ("2026-03-03", True),
        ("2026-03-04", False),
    ]


def test_contributions_reach_the_client_and_the_command(command, server):
    hedge = {"type": "stock", "underlying": "ABC", "quantity": -5, "id": "hedge"}
    book = {"positions": [*BOOK["positions"], hedge]}
    request = {"portfolio": book, "market": MARKET, "seed": 1, "contributions": ["position"]}
    with Client(server.url) as client:
        (measure,) = client.estimate(request).measures
    assert [part.var.value for part in measure.contributions["position"]] == pytest.approx([VAR, -VAR / 2], rel=0.02)
    (row,) = (line.split() for line in command("run a.json", a_json=request)[1].splitlines() if "hedge" in line)
    assert float(row[1]) == pytest.approx(-VAR / 2, rel=0.02)


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("stress", {"portfolio_id": "gone", "market": MARKET}, "portfolio_id"),
        ("stress", {"portfolio": BOOK, "market": MARKET, "grid": {"spot": [-10]}}, "grid.spot.0"),
        ("backtests", {"pnl": [1]}, "var"),
        ("backtests", {"pnl": [1], "portfolio_id": "gone"}, "pnl"),
        ("backtests", {"pnl": [{"date": "2026-03-02", "pnl": 1}], "portfolio_id": "gone"}, "portfolio_id"),
        ("backtests", {"pnl": [{"date": "2026-03-02", "pnl": "1"}], "var": [1]}, "pnl.0.pnl"),
    ],
)
def test_bad_input_names_its_field(server, route, body, field):
    response = server.http.post(f"/v1/{route}", json=body)
    assert (response.status_code, [error["field"] for error in response.json()["errors"]]) == (422, [field])


@pytest.mark.parametrize("route", ["/v1/stress", "/v1/backtests"])
def test_the_documented_examples_work(server, route):
    body = server.http.get("/openapi.json").json()["paths"][route]["post"]["requestBody"]
    (example,) = body["content"]["application/json"]["schema"]["examples"]
    assert server.http.post(route, json=example).status_code == 200


def test_the_stress_command_takes_a_run_request(command):
    request = {"portfolio": BOOK, "market": MARKET, "confidence": 0.99}
    scenarios = {"shocks": SHOCKS, "grid": {"spot": [-0.1, 0.1], "vol_shift": [0.05]}}
    code, out, err = command("stress a.json --scenarios b.json --breakdown position", a_json=request, b_json=scenarios)
    lines = [line.split() for line in out.splitlines()]
    assert (code, "confidence" in err) == (0, True)
    assert ["crash", "-200.00"] in lines
    assert ["+10%", "100.00"] in lines
    assert ["\\u202eshares", "-100.00"] in lines


def test_the_commands_reach_stored_inputs(command, server, stored):
    request = {"portfolio_id": stored[0], "market": MARKET, "shocks": SHOCKS}
    _, out, _ = command(f"stress a.json --json --url {server.url}", a_json=request)
    assert json.loads(out)["shocks"][0]["pnl"] == pytest.approx(-200)
    _, out, _ = command(f"backtest a.csv --portfolio {stored[0]} --json --url {server.url}", a_csv=TABLE)
    assert json.loads(out)["run_ids"] == stored[1]


def test_the_backtest_command_is_told_how_var_is_dated(command):
    code, _, err = command("backtest a.csv", a_csv=TABLE)
    assert (code, "--var-dates" in err) == (2, True)
    assert "95% 1-day VaR, 2026-03-03 to 2026-03-04: 1 of 2" in command("backtest a.csv --var-dates as-of")[1]
    assert "95% 1-day VaR, 2026-03-02 to 2026-03-04: 0 of 3" in command("backtest a.csv --var-dates for-date")[1]


def test_the_backtest_command_picks_the_var_column_by_its_level(command):
    forecasts = "date,VaR 95%,VaR 99%\n2026-03-02,10,50\n"
    line = "backtest a.csv --var b.csv --var-dates as-of --json"
    assert command(line, a_csv=TABLE, b_csv=forecasts)[0] == command(f"{line} --confidence 0.9")[0] == 2
    assert [day["var"] for day in json.loads(command(f"{line} --confidence 0.99")[1])["series"]] == [50]
