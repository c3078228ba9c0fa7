"""Rerun the paper's experiments, print our figures beside its own, and draw the plots."""

import argparse
import os
from pathlib import Path

from benchmarks import machine
from benchmarks.paper import plots, report
from benchmarks.paper.coverage import intervals_hold
from benchmarks.paper.experiments import replicate
from benchmarks.paper.replications import collect

_FULL, _QUICK = 200, 12
_COVERAGE_RUNS = 2  # for each replication


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--replications", type=int, default=_FULL, help="default: %(default)s, as in the paper")
    size.add_argument("--quick", action="store_true", help=f"{_QUICK} replications")
    parser.add_argument("--processes", type=int, default=os.cpu_count() or 1, help="default: one a core")
    parser.add_argument("--output", type=Path, help="folder for the results; default: build/paper or build/paper-quick")
    parser.add_argument("--resume", action="store_true", help="keep the replications already in that folder")
    args = parser.parse_args()
    count = _QUICK if args.quick else args.replications
    if count < 2 or args.processes < 1:
        parser.error("a variance needs at least 2 replications and 1 process")
    folder = args.output or Path("build", "paper-quick" if args.quick else "paper")
    folder.mkdir(parents=True, exist_ok=True)

    how = {"processes": args.processes, "resume": args.resume}
    found, seconds = collect(replicate, count, folder / "tables.jsonl", **how)
    held, more_seconds = collect(intervals_hold, _COVERAGE_RUNS * count, folder / "coverage.jsonl", **how)
    text = (
        f"{report.markdown(found, held)}\n"
        f"{count} replications, so each variance has a standard error of about {(2 / (count - 1)) ** 0.5:.0%}.\n"
        f"{seconds + more_seconds:.0f} CPU seconds on {machine.describe()}.\n"
    )
    (folder / "report.md").write_text(text, encoding="utf-8")
    report.write_csv(found, folder / "variances.csv")
    plots.draw(found, folder)
    print(f"{text}The plots, this report and the figures at every sample size are in {folder}.")


if __name__ == "__main__":
    main()
