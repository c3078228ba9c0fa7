"""A night's work, by real processes."""

import json
import math
from datetime import timedelta
from statistics import NormalDist

from app.cli import main
from app.keys import service as keys
from app.keys.schemas import KeySpec
from app.schedules.tables import schedules, ticks
from app.storage.database import now
from tests.live import serve, until, worker
from tests.ops.support import MARKET, bearer, end_runs, post, shares, spec, sqlite_only

# Of one share at 100 with 20% volatility, over one day, when returns are normal.
VAR = 100 * 0.2 * math.sqrt(1 / 252) * NormalDist().inv_cdf(0.99)


def test_a_batch_fires_once_and_each_book_gets_its_own_verdict(db, database_url, tmp_path):
    with serve(tmp_path, database_url=database_url) as server, worker(tmp_path, database_url=database_url) as other:
        key, http = keys.create(db, KeySpec(name="night")), server.http
        http.headers.update(bearer(key))
        books = [shares(50), shares(1, "NOT IN THE MARKET"), shares(100), shares(200)]
        options = {"model": "normal", "sampler": "crude", "samples": 20_000, "ci_level": 0.9999, "seed": 1}
        asked = spec(http, books, MARKET | {"as_of": "2020-01-02"}, options=options, limit={"amount": 100 * VAR})
        path = "/v1/schedules/" + post(http, "/v1/schedules", asked | {"cron": "0 0 29 2 *", "name": "night"})["id"]
        with db.write() as connection:
            connection.execute(schedules.update().values(next_run_at=now() - timedelta(seconds=1)))
        until(lambda: http.get(f"{path}/ticks").json()["items"])

        server.environment["RISKCORE_API_KEY"] = key
        done = server.run("schedules", "wait", "night", "--json", "--url", server.url)
        assert done.returncode == 3, done.stderr
        runs = json.loads(done.stdout)["runs"]
        assert [run["limit_status"] for run in runs] == ["within", None, "too_close", "breached"]
        assert runs[1]["error"]["code"] == "invalid_input"
        assert "NOT IN THE MARKET" in runs[1]["error"]["message"]
        assert all("stale_market" in [notice["code"] for notice in run["warnings"]] for run in runs)
        [tick] = http.get(f"{path}/ticks").json()["items"]
        assert tick["run_counts"] == {"queued": 0, "running": 0, "succeeded": 3, "failed": 1, "cancelled": 0}
        assert tick["limit_counts"] == {"within": 1, "too_close": 1, "breached": 1}

        def metrics():
            return http.get("/metrics").text + other.http.get("/metrics", headers=bearer(key)).text

        until(lambda: "riskcore_workers 2.0" in metrics())
        until(lambda: 'riskcore_run_seconds_count{status="failed"} 1.0' in metrics())
        assert (server.stop(), other.stop()) == (0, 0)
    text = server.log.read_text() + other.log.read_text()
    lines = [json.loads(line) for line in text.splitlines()]
    assert {run["id"] for run in runs} <= {line.get("run_id") for line in lines}
    assert key not in text


@sqlite_only
def test_commands_manage_a_schedule_and_a_night_that_never_ran_is_no_success(db, database_url, tmp_path, capsys):
    with serve(tmp_path, "--no-worker", database_url=database_url) as server:

        def command(action, *flags, code=0):
            assert main(["schedules", action, *flags, "--url", server.url]) == code
            return "".join(capsys.readouterr())

        post(server.http, "/v1/portfolios", shares() | {"name": "book"})
        post(server.http, "/v1/markets", MARKET | {"name": "close", "as_of": "2020-01-02"})
        sources = "--portfolio", "book", "--market", "close"
        command("create", "--name", "night", "--cron", "@daily", *sources, "--limit", "9", "--catch-up", "3")
        changed = json.loads(command("update", "night", "--max-market-age-days", "0", "--json"))
        assert (changed["catch_up"], changed["max_market_age_days"], changed["limit"]["amount"]) == (3, 0, 9)
        assert json.loads(command("update", "night", "--no-limit", "--json"))["limit"] is None
        assert "paused" in command("pause", "night")
        assert "paused" not in command("resume", "night") + command("list")

        assert "not fired yet" in command("wait", "night", code=5)
        assert command("run", "night", "--idempotency-key", "k") == command("run", "night", "--idempotency-key", "k")
        assert "queued" in command("wait", "night", "--timeout", "0", code=5)
        end_runs(db, now())
        assert "cancelled" in command("wait", "night", "--within-hours", "16", code=1)
        with db.write() as connection:
            connection.execute(ticks.update().values(scheduled_for=now() - timedelta(hours=17)))
        assert "not fired since" in command("wait", "night", "--within-hours", "16", code=5)
        assert "stale market" in command("history", "night")
        command("delete", "night")
        command("show", "night", code=2)
