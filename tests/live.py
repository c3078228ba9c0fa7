"""Real `riskcore` processes on free loopback ports, for tests and benchmarks.

    with serve(tmp_path) as server:                     # a scratch SQLite file in tmp_path
        server.http.post("/v1/runs?wait=60", json=...)  # an httpx.Client; server.url is the address
        key = server.create_key(read_only=True)         # from now on every request needs a key

Keyword arguments are settings: `serve(tmp_path, max_queued_runs=1)` sets RISKCORE_MAX_QUEUED_RUNS.
"""

import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import httpx
import sqlalchemy as sa

COMMAND = [sys.executable, "-c", "import sys; from app.cli import main; sys.exit(main())"]
POSTGRES_URL = os.environ.get("RISKCORE_TEST_POSTGRES_URL")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=60, every=0.05):
    """Wait for `condition()` to be true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still not so after {seconds} s")
        time.sleep(every)
    return value


class Process:
    """`riskcore serve` or `riskcore worker`. It can be killed, and started again on the same port and database."""

    def __init__(self, folder, *arguments, command=COMMAND, **settings):
        self.folder = Path(folder)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.database_url = settings.setdefault("database_url", f"sqlite:///{self.folder / 'riskcore.db'}")
        self.log = self.folder / f"{arguments[0]}-{self.port}.log"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("RISKCORE_")}
        self.environment |= {f"RISKCORE_{name.upper()}": str(value) for name, value in settings.items()}
        port_flag = "--health-port" if arguments[0] == "worker" else "--port"
        self._command = [*command, *arguments, port_flag, str(self.port)]
        self.process = None

    def start(self, wait=True):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command, cwd=self.folder, env=self.environment, stdout=log, stderr=subprocess.STDOUT
            )
        if wait:
            until(self.ready, 120)
        return self

    def ready(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"it exited with {self.process.returncode}:\n{self.log.read_text()}")
        try:
            return self.http.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def run(self, *arguments):
        """Run another `riskcore` command with the same settings."""
        command = [*COMMAND, *arguments]
        return subprocess.run(
            command, cwd=self.folder, env=self.environment, capture_output=True, text=True, timeout=120
        )

    def create_key(self, name="test", read_only=False):
        done = self.run("keys", "create", name, *(["--read-only"] if read_only else []))
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.kill()
        self.http.close()


def serve(folder, *arguments, **settings):
    return Process(folder, "serve", *arguments, **settings)


def worker(folder, **settings):
    return Process(folder, "worker", **settings)


@contextmanager
def scratch_postgres(admin_url=POSTGRES_URL, options=""):
    """The URL of a new database, which is dropped afterwards."""
    url = sa.make_url(admin_url).set(drivername="postgresql+psycopg")
    name = f"riskcore_{uuid.uuid4().hex}"
    admin = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} {options}")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with admin.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
