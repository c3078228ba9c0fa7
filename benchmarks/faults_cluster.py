"""A scratch PostgreSQL server that a benchmark may crash."""

import os
import pwd
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Self

from tests.live import free_port


def find_programs() -> Path | None:
    """The folder of `initdb`, which Debian keeps off the PATH."""
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = shutil.which("initdb") or (installed[-1] if installed else None)
    return Path(initdb).resolve().parent if initdb else None


class Cluster:
    """Listens on loopback, and is deleted on exit."""

    def __enter__(self) -> Self:
        programs = find_programs()
        if programs is None:
            raise SystemExit("This needs PostgreSQL's server programs; put the folder of `initdb` on the PATH.")
        self._programs = programs
        self._folder = Path(tempfile.mkdtemp(prefix="riskcore-faults-"))
        self._as_owner: dict[str, Any] = {}
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
            self._as_owner = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        self._port, password = free_port(), secrets.token_hex()
        self.url = f"postgresql://postgres:{password}@127.0.0.1:{self._port}/postgres"
        (self._folder / "password").write_text(password)
        try:
            login = ("--username=postgres", "--pwfile=password", "--auth=scram-sha-256")
            self._run("initdb", *login, "--encoding=UTF8", "--no-locale", "--no-sync")
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def start(self) -> None:
        options = f"-p {self._port} -c listen_addresses=127.0.0.1 -c unix_socket_directories="
        self._run("pg_ctl", "start", "--wait", "--timeout=300", "--log=log", f"--options={options}")

    def crash(self) -> None:
        """Stop with no checkpoint and no farewell to clients. The next start recovers from the write-ahead log."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def __exit__(self, *_: object) -> None:
        if (self._folder / "data" / "postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self._folder)

    def _run(self, program: str, *arguments: str) -> None:
        command = [self._programs / program, "--pgdata=data", *arguments]
        subprocess.run(command, cwd=self._folder, check=True, stdout=subprocess.DEVNULL, **self._as_owner)
