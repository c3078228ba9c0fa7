import json
import math
from pathlib import Path
from statistics import NormalDist

import pytest

from app.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
Z = NormalDist().inv_cdf(0.99)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Write the files, and run the command beside them."""

    def run(command, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return main(command.split() if isinstance(command, str) else command), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


def test_the_examples_give_a_table_with_notes_apart(run):
    code, out, err = run(["var", str(EXAMPLES / "positions.csv"), "--prices", str(EXAMPLES / "prices.csv")])
    assert code == 0
    assert "99% CVaR" in out
    assert "note:" not in out
    assert "as American; --exercise changes that" in err


def test_a_stocks_var_is_its_lognormal_quantile(run):
    _, out, _ = run("var book.csv --spot 50 --vol 32% --horizon-days 63 --seed 1 --json", book="Ticker,Shares\nA,100\n")
    var = json.loads(out)["measures"][0]["var"]
    assert var["value"] == pytest.approx(5000 * (1 - math.exp(-0.16 * Z)), abs=4 * var["std_error"])


@pytest.mark.parametrize("horizon", [1, 10])
def test_ores_covariance_is_not_scaled_by_the_horizon(run, horizon):
    _, out, _ = run(
        f"var book.csv --covariance cov.csv --horizon-days {horizon} --seed 1 --json",
        book="#TradeId,Factor_1,Factor_2,Delta,Gamma\nT,FXSpot/USDEUR/0/spot,,3,0\n",
        cov="FXSpot/USDEUR/0/spot\tFXSpot/USDEUR/0/spot\t2500\n",
    )
    assert json.loads(out)["measures"][0]["approximations"]["delta_normal"]["var"] == pytest.approx(150 * Z)


def test_a_download_takes_the_name_given_and_columns_serve_both_files(run):
    _, out, _ = run(
        "convert request book.csv --prices A=data.csv --columns quantity=Held close=Fixing",
        book="Symbol,Held\nA,7\n",
        data="Date,Open,Fixing\n2026-01-05,1,10\n2026-01-06,1,11\n2026-01-07,1,12\n",
    )
    request = json.loads(out)
    assert (request["portfolio"]["positions"][0]["quantity"], request["market"]["factors"][0]["spot"]) == (7, 12)


@pytest.mark.parametrize(
    ("flags", "book", "message"),
    [
        ("--spot 9 --vol 0.2", "Symbol;Qty\nA;1.500\n", "set --decimal"),
        ("--spot 9 --vol 0.2", "Symbol,Qty\nA270115C00010000,1\n", "--as-of"),
        ("--vol 0.2", "Symbol,Qty\nA,1\n", "--spot"),
        ("--spot 9 --vol 0.2 --confidence 99", "Symbol,Qty\nA,1\n", "--confidence"),
        ("--spot 9 --vol 0.2 --as-of 2026-01-05", "Id,Symbol,Qty,Price\nt7,A270115C00010000,1,50\n", "'t7'"),
        ("--prices absent.csv", "Symbol,Qty\nA,1\n", "absent.csv: cannot be read"),
        ("--prices book.csv", "Symbol,Qty\nA,1\n", "a date column"),
    ],
)
def test_errors_speak_of_files_and_flags(run, flags, book, message):
    code, out, err = run(f"var book.csv {flags}", book=book)
    assert code != 0
    assert not out
    assert message in err
