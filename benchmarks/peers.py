"""Time to the same error as ORE and OpenTURNS, on one core. Needs the `peers` extra.

    python -m benchmarks.peers [ore] [openturns] [--greeks-book FILE] [--seeds 40]

riskcore is asked for the 99.9% VaR and CVaR within 0.1%, and timed from the request's JSON values to the result. Its
error is measured against the exact VaR, over many seeds. A peer's time is what it needs for that error in VaR alone,
or for the matching error in the chance of a larger loss.
"""

import argparse
import json
import math
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import riskcore

BOOKS = Path(__file__).parents[1] / "tests" / "books"
CONFIDENCE, REL_ERROR = 0.999, 0.001


class Ours(NamedTuple):
    seconds: float
    error: float
    """Of VaR, as a root mean square. Never below the error asked for, since a peer need not match an overshoot."""


def read(path):
    """A reference book's request, and its exact figures at the level compared."""
    book = json.loads(path.read_text())
    return book["request"], next(row for row in book["exact"] if row["confidence"] == CONFIDENCE)


def time_riskcore(request, exact, seeds):
    def run(seed):
        settings = {"confidence": CONFIDENCE, "rel_error": REL_ERROR, "seed": seed}
        return riskcore.estimate(riskcore.RunRequest.model_validate(request | settings), threads=1)

    run(0)
    started = time.process_time()
    gaps = [run(seed).measures[0].var.value - exact["var"] for seed in range(seeds)]
    seconds = (time.process_time() - started) / seeds
    return Ours(seconds, max(math.sqrt(np.mean(np.square(gaps))), REL_ERROR * abs(exact["var"]) / 1.96))


def report(peer, book, ours, seconds, how):
    print(f"| {peer} | {book.stem} | {ours.seconds:.3f} | {seconds:.3g} | {seconds / ours.seconds:,.0f} | {how} |")


def against_ore(arguments):
    from benchmarks.peers_ore import seconds_a_scenario

    request, exact = read(arguments.greeks_book)
    ours = time_riskcore(request, exact, arguments.seeds)
    needed = (exact["crude_sd_var"] / ours.error) ** 2
    seconds = needed * seconds_a_scenario(riskcore.RunRequest.model_validate(request), exact)
    how = f"{needed:,.0f} scenarios, extrapolated"
    report(f"ORE {version('open-source-risk-engine')}", arguments.greeks_book, ours, seconds, how)


def against_openturns(arguments):
    from benchmarks.peers_openturns import quickest

    request, exact = read(book := BOOKS / "paper.json")
    ours = time_riskcore(request, exact, arguments.seeds)
    # The density turns an error in VaR into one in probability. Crude VaR's standard deviation is √(p(1 − p)) over it.
    density = math.sqrt(CONFIDENCE * (1 - CONFIDENCE)) / exact["crude_sd_var"]
    seconds, how = quickest(riskcore.RunRequest.model_validate(request), exact, density * ours.error, arguments.seeds)
    report(f"OpenTURNS {version('openturns')}", book, ours, seconds, how)


def main():
    peers = {"ore": against_ore, "openturns": against_openturns}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("peers", nargs="*", metavar="PEER", help=f"any of {', '.join(peers)}; default: both")
    parser.add_argument("--greeks-book", type=Path, default=BOOKS / "greeks-indefinite.json", help="ORE's book")
    parser.add_argument("--seeds", type=int, default=40, help="runs that each error is measured over")
    arguments = parser.parse_args()
    if unknown := set(arguments.peers) - set(peers):
        parser.error(f"no such peer: {', '.join(sorted(unknown))}")
    print("| peer | book | riskcore, s | peer, s | ratio | the peer's run |")
    print("|---|---|---|---|---|---|")
    for name in arguments.peers or peers:
        try:
            with threadpool_limits(1):
                peers[name](arguments)
        except ModuleNotFoundError as error:
            parser.exit(1, f"{error}; install the peers with `pip install '.[peers]'`\n")


if __name__ == "__main__":
    main()
