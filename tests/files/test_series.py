from datetime import date

from riskcore.files import read_series
from tests.files.samples import csv, refusal, said


def test_a_series_is_sorted_and_its_var_columns_named():
    text = (
        "Date,P&L,VaR 99%,1d VaR_975,CVaR 99%,VaR limit\n2026-01-06,(5),-20,15,1,1\n2026-01-05,,-21,16,1,1\nTotal,-5\n"
    )
    imported = read_series(csv(text))
    series = imported.value
    assert (series.dates, series.pnl) == ((date(2026, 1, 5), date(2026, 1, 6)), (None, -5))
    assert [(column.confidence, column.values) for column in series.var] == [(0.99, (21, 20)), (0.975, (16, 15))]
    assert "2026-01-05" in said(imported, "gaps")
    assert "VaR 99%" in said(imported, "sign_changed")


def test_a_loss_column_is_negative_pnl():
    assert read_series(csv("Date,Loss\n2026-01-05,7\n")).value.pnl == (-7,)


def test_a_date_may_repeat_only_with_the_same_values():
    assert read_series(csv("Date,PnL\n2026-01-05,7\n2026-01-05,7\n")).value.pnl == (7,)
    assert "also in row 2" in refusal(read_series, "Date,PnL\n2026-01-05,7\n2026-01-05,8\n")


def test_two_pnl_columns_need_a_choice():
    text = "Date,Actual P&L,Hypothetical P&L\n2026-01-05,7,8\n"
    assert "`columns`" in refusal(read_series, text)
    assert read_series(csv(text), columns="pnl=Hypothetical P&L").value.pnl == (8,)
