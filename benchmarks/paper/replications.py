"""Running an experiment many times, with each replication saved as it ends so that a run can be resumed."""

import json
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm


def collect(experiment, count, path, *, processes, resume):
    """Arrays of `experiment(number)`'s results, a row for each replication, and the CPU seconds that they took."""
    text = path.read_text() if resume and path.exists() else ""
    lines = [line for line in text.splitlines(keepends=True) if line.endswith("\n")]
    path.write_text("".join(lines))
    pool = ProcessPoolExecutor(processes, get_context("spawn")) if processes > 1 else None
    with pool or nullcontext(), path.open("a", buffering=1) as file:
        fresh = (pool.map if pool else map)(partial(_as_line, experiment), range(len(lines), count))
        for line in tqdm(fresh, desc=path.stem, initial=min(len(lines), count), total=count, unit="replication"):
            file.write(line)
            lines.append(line)
    rows = [json.loads(line) for line in lines[:count]]
    found = {tuple(key.split("|")): np.array([row["found"][key] for row in rows]) for key in rows[0]["found"]}
    return found, sum(row["seconds"] for row in rows)


def _as_line(experiment, number):
    started = time.process_time()
    with threadpool_limits(1):
        found = {"|".join(key): np.asarray(values, float).tolist() for key, values in experiment(number).items()}
    return json.dumps({"found": found, "seconds": time.process_time() - started}) + "\n"
