"""Submit runs while API and worker processes are killed at random and PostgreSQL crashes, then audit every run.

    python -m benchmarks.faults [--runs 500 --apis 2 --workers 3 --kills 20 --seed 1]

A trigger in the database records each write of a run's status, so the audit does not rest on the service's own word.
The exit code is 1 unless every run was stored once, ended once, and has the numbers that the library gives.
"""

import argparse
import json
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx
import psycopg

import riskcore
from benchmarks.faults_cluster import Cluster
from tests import live

_BOOK = json.loads((Path(__file__).parents[1] / "tests" / "books" / "paper.json").read_text())["request"]
# Each client waits for its run before it sends the next, so requests and runs are in flight at every fault.
_CLIENTS = 12
_OUTAGE_SECONDS = 3
_PATIENCE_SECONDS = 600
_AUDIT = """
CREATE TABLE audit (id text, status text, at timestamptz DEFAULT clock_timestamp());
CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN INSERT INTO audit (id, status) VALUES (NEW.id, NEW.status); RETURN NULL; END $$;
CREATE TRIGGER record AFTER UPDATE OF status ON runs FOR EACH ROW EXECUTE FUNCTION record();
"""
_LONGEST_TAKEOVER = """
SELECT coalesce(extract(epoch FROM max(gap)), 0)::float FROM
    (SELECT at - lag(at) OVER (PARTITION BY id ORDER BY at) AS gap FROM audit WHERE status = 'running') AS gaps
"""


@dataclass(frozen=True)
class Report:
    """What was done to the service, and what came of it."""

    runs: int
    api_kills: int
    worker_kills: int
    requests_retried: int
    runs_taken_over: int
    longest_takeover_seconds: float
    """From the start of an attempt that was cut off to the start of the next."""
    seconds: float
    lost: int
    duplicated: int
    ended_more_than_once: int
    failed: int
    wrong_numbers: int

    @property
    def clean(self) -> bool:
        return not (self.lost or self.duplicated or self.ended_more_than_once or self.failed or self.wrong_numbers)


def request(index: int) -> dict[str, Any]:
    method = ("saa", "rm-sa", "pr-sa")[index % 3]
    return _BOOK | {"confidence": 0.999, "method": method, "samples": 100_000, "seed": index}


@dataclass
class Clients:
    """Callers that, like any careful one, retry on another replica with the same idempotency key."""

    apis: list[live.Process]
    answers: dict[int, dict[str, Any]] = field(default_factory=dict)
    """The last that was heard of each run."""
    retried: list[int] = field(default_factory=list)
    done: list[int] = field(default_factory=list)
    given_up: threading.Event = field(default_factory=threading.Event)

    def see_through(self, index: int) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        turn = index
        while time.monotonic() < deadline and not self.given_up.is_set():
            known = self.answers.get(index)
            if known and known["finished_at"]:
                break
            turn += 1
            http = self.apis[turn % len(self.apis)].http
            with suppress(httpx.TransportError):
                if known:
                    response = http.get(f"/v1/runs/{known['id']}?wait=2")
                else:
                    headers = {"Idempotency-Key": f"run-{index}"}
                    response = http.post("/v1/runs?wait=2", json=request(index), headers=headers)
                if response.status_code == 404:
                    break
                if response.status_code != 503:
                    self.answers[index] = response.raise_for_status().json()
                    continue
            self.retried.append(index)
            time.sleep(0.25)
        self.done.append(index)


def measure(
    runs: int = 500, apis: int = 2, workers: int = 3, kills: int = 20, seed: int = 1, **settings: Any
) -> Report:
    """`settings` are the service's; by default they are as shipped."""
    rng = random.Random(seed)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        cluster = stack.enter_context(Cluster())
        settings |= {"database_url": cluster.url}
        groups = {
            "api": [live.serve(folder, "--no-worker", **settings) for _ in range(apis)],
            "worker": [live.worker(folder, **settings) for _ in range(workers)],
        }
        # They start together on an empty database, and so race to migrate it.
        for process in (everyone := groups["api"] + groups["worker"]):
            stack.push(process)
            process.start(wait=False)
        for process in everyone:
            live.until(process.ready, _PATIENCE_SECONDS)
        with psycopg.connect(cluster.url) as connection:
            connection.execute(_AUDIT)

        faults = [("worker", "api", "worker")[turn % 3] for turn in range(kills)]
        rng.shuffle(faults)
        faults.insert(kills // 2, "database")
        clients, started = Clients(groups["api"]), time.monotonic()
        pool = stack.enter_context(ThreadPoolExecutor(min(_CLIENTS, max(1, runs // len(faults)))))
        stack.callback(clients.given_up.set)
        calls = [pool.submit(clients.see_through, index) for index in range(runs)]
        for turn, fault in enumerate(faults):
            due = runs * (turn + rng.random()) / (len(faults) + 1)
            live.until(lambda due=due: len(clients.done) >= due or any(map(_raised, calls)), 2 * _PATIENCE_SECONDS)
            if fault == "database":
                # A process that finds no database at its start exits, and nothing here would start it again.
                for process in everyone:
                    live.until(process.ready, _PATIENCE_SECONDS)
                cluster.crash()
                time.sleep(_OUTAGE_SECONDS)
                cluster.start()
            else:
                victim = rng.choice(groups[fault])
                live.until(victim.ready, _PATIENCE_SECONDS)
                victim.kill()
                victim.start(wait=False)
        for call in calls:
            call.result()
        return _audit(cluster, clients, runs, Counter(faults), time.monotonic() - started)


def _raised(call: Future[None]) -> bool:
    return call.done() and call.exception() is not None


def _audit(cluster: Cluster, clients: Clients, runs: int, faults: Counter[str], seconds: float) -> Report:
    with psycopg.connect(cluster.url) as connection:
        rows = connection.execute("SELECT id, (options ->> 'seed')::int, status, attempts FROM runs").fetchall()
        endings = connection.execute("SELECT id FROM audit WHERE status NOT IN ('queued', 'running')").fetchall()
        [(takeover,)] = connection.execute(_LONGEST_TAKEOVER)
    ended = {key for key, _, status, _ in rows if status not in ("queued", "running")}
    results = {index: run["result"] for index, run in clients.answers.items() if run["result"]}
    return Report(
        runs=runs,
        api_kills=faults["api"],
        worker_kills=faults["worker"],
        requests_retried=len(clients.retried),
        runs_taken_over=sum(attempts > 1 for *_, attempts in rows),
        longest_takeover_seconds=round(takeover, 1),
        seconds=round(seconds, 1),
        lost=runs - sum(run["id"] in ended and bool(run["finished_at"]) for run in clients.answers.values()),
        duplicated=len(rows) - len({index for _, index, *_ in rows}),
        ended_more_than_once=len(endings) - len(set(endings)),
        failed=len(ended) - sum(status == "succeeded" for _, _, status, _ in rows),
        wrong_numbers=sum(result["measures"] != _undisturbed(index) for index, result in results.items()),
    )


def _undisturbed(index: int) -> Any:
    return riskcore.estimate(riskcore.RunRequest.model_validate(request(index))).model_dump(mode="json")["measures"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("runs", "apis", "workers", "kills", "seed"):
        parser.add_argument(f"--{name}", type=int, default=argparse.SUPPRESS)
    report = measure(**vars(parser.parse_args()))
    for name, value in vars(report).items():
        print(f"{name.replace('_', ' '):<26}{value:>8}")
    return 0 if report.clean else 1


if __name__ == "__main__":
    sys.exit(main())
