"""Requests generated from /openapi.json, valid and not, must never meet a fault or an answer that it does not describe.

For a longer search, set SCHEMATHESIS_EXAMPLES=100 SCHEMATHESIS_PHASES=examples,coverage,fuzzing SCHEMATHESIS_SEED=2.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from app.keys import service as keys
from app.keys.schemas import KeySpec
from tests.live import POSTGRES_URL, serve, until
from tests.ops.support import MARKET, bearer, post, shares, spec

ROOT = Path(__file__).parents[2]
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def known_ids(http):
    """Settings that point each family of routes at something that exists, since a drawn id meets only a 404."""
    run = post(http, "/v1/runs?wait=100", {"portfolio": shares(), "market": MARKET, "contributions": ["position"]})
    schedule = post(http, "/v1/schedules", spec(http, limit={"amount": 1}))
    tick = post(http, f"/v1/schedules/{schedule['id']}/run")
    until(lambda: http.get(f"/v1/runs/{tick['runs'][0]['id']}").json()["result"])
    ids = {
        "runs": run["id"],
        "portfolios": schedule["portfolio_ids"][0],
        "markets": schedule["market_id"],
        "schedules": schedule["id"],
    }
    settings = ""
    for kind, key in ids.items():
        given = {"path.id": key, "path.tick_id": tick["id"]}
        if kind == "schedules":
            given |= {f"body.{name}": schedule[name] for name in ("cron", "timezone", "portfolio_ids", "market_id")}
        settings += f'[[operations]]\ninclude-path-regex = "^/v1/{kind}"\nexclude-method = "DELETE"\n'
        settings += "[operations.parameters]\n" + "".join(f'"{name}" = {json.dumps(given[name])}\n' for name in given)
    return settings


# Once is enough, and PostgreSQL is the stricter about what it stores.
@pytest.mark.parametrize("database_url", ["postgres" if POSTGRES_URL else "sqlite"], indirect=True)
def test_generated_requests_meet_no_fault_and_no_undescribed_answer(db, database_url, tmp_path):
    with serve(tmp_path, database_url=database_url, run_time_limit_seconds=20) as server:
        key = keys.create(db, KeySpec(name="fuzzer"))
        server.http.headers.update(bearer(key))
        (tmp_path / "schemathesis.toml").write_text(known_ids(server.http))
        options = {
            "header": f"Authorization: Bearer {key}",
            "checks": ",".join(CHECKS),
            "phases": os.environ.get("SCHEMATHESIS_PHASES", "examples,fuzzing"),
            "max-examples": os.environ.get("SCHEMATHESIS_EXAMPLES", "5"),
            "seed": os.environ.get("SCHEMATHESIS_SEED", "1"),
            "request-timeout": "100",
            "suppress-health-check": "all",
            "generation-database": "none",
        }
        command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"]
        command += [f"{server.url}/openapi.json", *(f"--{name}={value}" for name, value in options.items())]
        environment = os.environ | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
        environment |= {"SCHEMATHESIS_HOOKS": "tests.ops.schemathesis_hooks", "PYTHONPATH": str(ROOT)}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    print(done.stdout, done.stderr)
    assert done.returncode == 0
    assert '"level": "error"' not in server.log.read_text()
