"""Costs beside the best known values, on TSPLIB's p654 and pcb3038."""

from __future__ import annotations

import csv
import os
from pathlib import Path
from unittest.mock import patch

import numpy as np

from geoweber import core
from geoweber.core.arrays import Floats

from .common import ROOT, report, timed

_EQUAL = 1e-6  # the published values have about this many digits

# Instance, effort, kernels; then the most for the mean excess, the worst excess and the seconds of one case.
_TRIALS = [
    ("p654", "normal", "numba", _EQUAL, _EQUAL, np.inf),
    ("p654", "thorough", "numba", _EQUAL, _EQUAL, np.inf),
    ("p654", "normal", "numpy", 2e-4, np.inf, 5),
    ("pcb3038", "normal", "numba", 5e-5, np.inf, np.inf),
    ("pcb3038", "thorough", "numba", 2e-4, np.inf, 60),
]


def instance(folder: Path, name: str) -> Floats:
    """From TSPLIB's own file, or from a CSV file of x and y under a header."""
    if (table := folder / f"{name}.csv").exists():
        return np.loadtxt(table, delimiter=",", skiprows=1)[:, -2:]
    lines = (folder / f"{name}.tsp").read_text().partition("NODE_COORD_SECTION")[2].partition("EOF")[0]
    return np.loadtxt(lines.splitlines())[:, 1:]


def best_known(name: str) -> dict[int, float]:
    with (ROOT / "benchmarks" / "records.csv").open() as file:
        return {int(row["k"]): float(row["value"]) for row in csv.DictReader(file) if row["instance"] == name}


def run(folder: Path, seed: int) -> None:
    for name, effort, kernels, mean_target, worst_target, time_target in _TRIALS:
        points, excess, times = instance(folder, name), [], []
        with patch.dict(os.environ, GEOWEBER_KERNELS=kernels):
            core.multi_weber(points, 5, effort="quick")  # loads the kernels
            for k, value in best_known(name).items():
                seconds, result = timed(lambda: core.multi_weber(points, k, effort=effort, seed=seed))  # noqa: B023
                excess.append(result.cost / value - 1)
                times.append(seconds)
        limits = {"mean {:.2g} %": 100 * mean_target, "worst {:.2g} %": 100 * worst_target, "{} s": time_target}
        report(
            f"{name}, {len(excess)} cases, {effort} effort, {kernels} kernels",
            f"excess {100 * np.mean(excess):.4f} % on average and {100 * max(excess):.4f} % at worst; "
            f"{sum(value <= _EQUAL for value in excess)} equal or below; {np.mean(times):.2f} s a case, "
            f"{max(times):.2f} s at most",
            ", ".join(text.format(limit) for text, limit in limits.items() if limit < np.inf),
            np.mean(excess) <= mean_target and max(excess) <= worst_target and max(times) <= time_target,
        )


def run_spopt(folder: Path) -> None:
    """spopt chooses sites among the customers, so its optimum is dearer than one in the plane."""
    import pulp
    from scipy.spatial.distance import cdist
    from spopt.locate import PMedian

    points = instance(folder, "p654")

    def peer() -> float:
        model = PMedian.from_cost_matrix(cdist(points, points), np.ones(len(points)), p_facilities=10)
        return float(model.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value())

    core.multi_weber(points, 10)
    (seconds, result), (peer_seconds, peer_cost) = timed(lambda: core.multi_weber(points, 10)), timed(peer)
    report(
        "p654, k = 10, beside spopt's PMedian with HiGHS",
        f"{seconds:.3f} s, {peer_seconds / seconds:.0f} times as fast as spopt ({peer_seconds:.0f} s), "
        f"whose plan is {100 * (peer_cost / result.cost - 1):.2f} % dearer",
        "100 times",
        peer_seconds / seconds >= 100,
    )
