"""The data sets, the stopwatch and the report line that the benchmarks share."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from geoweber.core.arrays import Floats

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_layers"


def clustered(count: int, seed: int = 0) -> tuple[Floats, Floats]:
    """40 Gaussian clusters, 30 km in standard deviation, in a 1,000 km square. Metres, and log-normal weights."""
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 30e3, (count, 2))
    points += rng.uniform(0, 1e6, (40, 2))[rng.integers(40, size=count)]
    return points, rng.lognormal(size=count)


def skewed(count: int, seed: int = 0) -> tuple[Floats, Floats]:
    """The clustered set, with half of its demand moved into one city, 5 km in standard deviation."""
    points, weights = clustered(count, seed)
    rng = np.random.default_rng(seed + 1)
    in_city = rng.random(count) < 0.5
    points[in_city] = rng.normal((400e3, 600e3), 5e3, (np.count_nonzero(in_city), 2))
    return points, weights


SETS = {"clustered": clustered, "skewed": skewed}


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = job()
    return time.perf_counter() - started, result


def side_by_side(jobs: list[Callable[[], Any]], repeats: int) -> list[tuple[float, Any]]:
    """Each job's median time and last result. They take turns, after one run to warm up."""
    rounds = [[timed(job) for job in jobs] for _ in range(repeats + 1)][1:]
    return [(median(seconds for seconds, _ in runs), runs[-1][1]) for runs in zip(*rounds, strict=True)]


def in_own_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """A module-level function's result, and the peak memory in MB of a process that ran nothing else."""
    code = (
        f"import json; from {function.__module__} import {function.__name__} as f; from {__name__} import peak_memory\n"
        f"print(json.dumps([f(*{arguments!r}), peak_memory()]))"
    )
    output = subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    result, megabytes = json.loads(output)
    return result, megabytes


def peak_memory() -> float:
    # On Linux, ru_maxrss starts at the parent's peak.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def report(job: str, figures: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [{'met' if met else 'MISSED'}: {target}]"
    print(f"{job}\n    {figures}{verdict}", flush=True)
