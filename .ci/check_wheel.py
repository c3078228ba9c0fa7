"""Build the wheel, install it away from the checkout with only its declared dependencies, and use it."""

import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from tests import live  # noqa: E402

EXAMPLE = ROOT / "examples" / "paper.json"
EXACT = json.loads((ROOT / "tests" / "books" / "paper.json").read_text())["exact"]
# Where each shipped folder lands inside the wheel.
SHIPPED = {"riskcore": "riskcore", "riskcore_client": "riskcore_client", "app": "app", "migrations": "app/migrations"}


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(command, cwd=cwd, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def check_contents(wheel):
    packed = set(zipfile.ZipFile(wheel).namelist())
    for folder, home in SHIPPED.items():
        tracked = run("git", "ls-files", cwd=ROOT / folder).splitlines()
        missing = [name for name in tracked if f"{home}/{name}" not in packed]
        assert not missing, f"the wheel lacks these files of {folder}/: {missing}"


def check_result(result):
    assert result["measures"]
    for measure in result["measures"]:
        [exact] = [level for level in EXACT if level["confidence"] == measure["confidence"]]
        for name in ("var", "cvar"):
            assert abs(measure[name]["value"] / exact[name] - 1) < 0.02, (measure, exact)


def check_server(folder, programs):
    with live.serve(folder, command=[programs / "riskcore"]) as server:
        for page in ("/", "/docs"):
            links = re.findall(r'(?:src|href)="([^"#:]+)"', server.http.get(page).raise_for_status().text)
            assert any(".js" in link for link in links), f"{page} loads no script"
            for link in links:
                server.http.get(link).raise_for_status()
        submit = [programs / "riskcore", "submit", EXAMPLE, "--timeout", "300", "--json", "--url", server.url]
        check_result(json.loads(run(*submit, cwd=folder))["result"])
        count = "import sys, riskcore_client; print(len(list(riskcore_client.Client(sys.argv[1]).runs.list())))"
        assert run(programs / "python", "-c", count, server.url, cwd=folder).strip() == "1"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = folder / "venv" / "bin"
        run(sys.executable, "-m", "venv", "venv", cwd=folder)
        pip = [programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
        run(*pip, "wheel", "--no-deps", ROOT, cwd=folder)
        [wheel] = folder.glob("*.whl")
        check_contents(wheel)
        run(*pip, "install", "--no-compile", "--constraint", ROOT / "requirements.txt", wheel, cwd=folder)
        check_result(json.loads(run(programs / "riskcore", "run", EXAMPLE, "--json", cwd=folder)))
        check_server(folder, programs)
    print(f"{wheel.name} installs, runs, migrates and serves.")


if __name__ == "__main__":
    main()
