"""The `riskcore` command, with runs that misbehave on cue. A portfolio's name is the cue.

`held:NAME` reports progress until the working folder has a file called NAME, and then computes as usual.
`poison` kills its process, and `faulty` and `greedy` raise. Each start of a run adds its name to `started.txt`.
"""

import os
import signal
import sys
import time
from pathlib import Path

import riskcore
from app.cli import main

real_estimate = riskcore.estimate


def estimate(request, *, progress=None, threads=None):
    name = request.portfolio.name or ""
    with open("started.txt", "a", encoding="utf-8") as started:
        print(name, file=started)
    while name.startswith("held:") and not Path(name.removeprefix("held:")).exists():
        progress(riskcore.Progress(1, 0.25))
        time.sleep(0.02)
    if name == "poison":
        os.kill(os.getpid(), signal.SIGKILL)
    if name == "faulty":
        raise ZeroDivisionError("a private detail")
    if name == "greedy":
        raise MemoryError
    return real_estimate(request, progress=progress, threads=threads)


riskcore.estimate = estimate

if __name__ == "__main__":
    sys.exit(main())
