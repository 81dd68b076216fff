"""Which method suits which job: `python -m benchmarks.methods`. Times are CPU time, as a multiple of `auto`'s."""

import time
from functools import partial

import numpy as np

import geoweber
from geoweber import InputError, core

from .common import SAMPLES, clustered
from .papers.probabilistic import PROBLEMS
from .papers.tables import show

SINGLE = ("auto", "weiszfeld", "bracketing", "hybrid", "projection")
SEVERAL = ("auto", "probabilistic", "cooper")
COUNT, SEEDS = 5000, 5


def cpu_time(job):
    started = time.process_time()
    result = job()
    return time.process_time() - started, result


def times(ratio):
    return f"{ratio:.0f}x" if ratio >= 10 else f"{ratio:.2g}x"


def uniform(seed):
    return np.random.default_rng(seed).uniform(0, 1e6, (COUNT, 2)), np.ones(COUNT)


def clusters(seed):
    return clustered(COUNT, seed)


def corridor(seed):
    points, weights = clusters(seed)
    return points * [1, 0.01] @ [[0.8, 0.6], [-0.6, 0.8]], weights


def heavy_customer(seed):
    """The first customer falls 1 % short of the weight that would hold the site."""
    points, weights = clusters(seed)
    towards = points[1:] - points[0]
    weights[0] = 0.99 * np.linalg.norm(weights[1:] / np.linalg.norm(towards, axis=1) @ towards)
    return points, weights


def ten_dimensions(seed):
    return np.random.default_rng(seed).normal(size=(COUNT, 10)) * np.arange(1, 11), np.ones(COUNT)


DISC = core.Disc([1e5, 2e5], 1e5)
JOBS = {
    "Uniform": (uniform, {}),
    "Clusters": (clusters, {}),
    "Corridor, 100:1": (corridor, {}),
    "Site beside a heavy customer": (heavy_customer, {}),
    "Ten dimensions": (ten_dimensions, {}),
    "Clusters, power 1.5": (clusters, {"power": 1.5}),
    "Clusters, Manhattan": (clusters, {"metric": "manhattan"}),
    "Clusters, in a disc": (clusters, {"region": DISC}),
    "Clusters, Chebyshev, in a disc": (clusters, {"metric": "chebyshev", "region": DISC}),
    "Ten dimensions, Chebyshev": (ten_dimensions, {"metric": "chebyshev"}),
}


def one_facility():
    rows = []
    for name, (make, options) in JOBS.items():
        inputs, cells, seconds = [make(seed) for seed in range(SEEDS)], [], []
        for method in SINGLE:
            try:
                runs = [cpu_time(partial(core.weber, *customers, method=method, **options)) for customers in inputs]
            except InputError:
                cells.append("refused")
                continue
            seconds.append(np.median([spent for spent, _ in runs]))
            speed = f"{1000 * seconds[0]:.1f} ms" if method == "auto" else times(seconds[-1] / seconds[0])
            unproven = sum(result.gap > 1e-9 for _, result in runs)
            steps = np.median([result.iterations for _, result in runs])
            cells.append(f"{steps:,.0f}, {speed}" + (f", {unproven} unproven" if unproven else ""))
        rows.append([name, *cells])
    show(f"One facility, {COUNT:,} customers: median steps and time of {SEEDS} inputs", ["Job", *SINGLE], rows)


def several_facilities():
    places = geoweber.read_customers(SAMPLES / "germany_places.csv", weight="population").to_crs(25832)
    germany = places.get_coordinates().to_numpy(), places["population"].to_numpy()
    jobs = {"The 31 test problems": [(problem["points"], problem["k"]) for problem in PROBLEMS]}
    for name, (points, weights) in {"1,000 in clusters": clustered(1000), "German places": germany}.items():
        jobs |= {f"{name}, k = {k}": [(points, k, weights)] for k in (5, 20, 100)}
    core.multi_weber(germany[0], 5, germany[1], effort="quick")  # loads the compiled kernels
    rows = []
    for name, inputs in jobs.items():
        runs = [[cpu_time(partial(core.multi_weber, *job, method=method)) for job in inputs] for method in SEVERAL]
        seconds = np.array([sum(spent for spent, _ in run) for run in runs])
        costs = np.array([[result.cost for _, result in run] for run in runs])
        excess = 100 * (costs / costs.min(axis=0) - 1).mean(axis=1)
        speeds = [f"{seconds[0]:.1f} s", *map(times, seconds[1:] / seconds[0])]
        rows.append([name, *(f"{share:.2f} %, {speed}" for share, speed in zip(excess, speeds, strict=True))])
    show("Several facilities, at normal effort: cost above the best of the three, and time", ["Job", *SEVERAL], rows)


if __name__ == "__main__":
    one_facility()
    several_facilities()
