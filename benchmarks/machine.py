"""What a benchmark ran on."""

import os
import platform
from pathlib import Path

import numba
import numpy as np


def describe():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, numba {numba.__version__}"
    return f"{name}, {os.cpu_count()} cores; {versions}"
