"""Service goals for sites anywhere: small jobs against exact answers, and a country against a plain run."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

import geoweber

from . import discs
from .common import SAMPLES, clustered, report, timed

_CUSTOMERS = 150
_MOST_RATIO = 10


def against_exact(seeds: int) -> None:
    """Even seeds scatter the customers over a square, and odd ones gather them in clusters."""
    extra, missed, longer, proven = [], [], [], 0
    for seed in range(seeds):
        points, weights = clustered(_CUSTOMERS, seed)
        points = points if seed % 2 else np.random.default_rng(seed).uniform(0, 1e6, points.shape)
        customers = gpd.GeoDataFrame({"w": weights}, geometry=gpd.points_from_xy(*points.T), crs=3035)
        radius, k = (120e3, 160e3, 220e3)[seed % 3], (10, 7, 4)[seed % 3]
        locate = partial(geoweber.locate, customers, weight="w", crs=customers.crs)  # in the plane, as the discs are
        reached = discs.reached(points, radius)
        for share in (1.0, 0.9):
            plan = locate("auto", service_distance=radius, service_share=share)
            extra.append(len(plan.facilities) - discs.fewest(reached, weights, share))
            proven += plan.gap == 0
        plan = locate(k, objective="coverage", service_distance=radius)
        missed.append(100 * (discs.most(reached, weights, k) - plan.within))
        proven += plan.gap <= 1e-3
        plan = locate(k, objective="worst")
        too_short = discs.least_worst(points, k, "euclidean", 0.999 * plan.worst, 1.00001 * plan.worst, 2e-3)[0]
        longer.append(100 * (plan.worst / too_short - 1))
        proven += plan.gap <= 1e-3
    job = f"{seeds} sets of {_CUSTOMERS} customers"
    report(f"{job}, fewest sites", f"at most {max(extra)} more than the exact count", "the same", not any(extra))
    report(f"{job}, coverage", f"at most {max(missed):.4f} points less", "0.1 point", max(missed) <= 0.1)
    report(f"{job}, worst distance", f"at most {max(longer):.2f} % longer", "0.5 %", max(longer) <= 0.5)
    report(f"{job}, proofs", f"{proven} of {4 * seeds} plans proven within 0.1 %")


def against_plain(path: Path, distance: str, k: int) -> None:
    locate = partial(geoweber.locate, geoweber.read_customers(path, weight="population"), weight="population")
    locate(2, objective="coverage", service_distance=distance)  # loads the compiled kernels
    plain: dict[int, float] = {}

    def ask(job: str, k: int | str, **options: Any) -> int:
        seconds, plan = timed(partial(locate, k, service_distance=distance, **options))
        if (count := len(plan.facilities)) not in plain:
            plain[count] = timed(partial(locate, count))[0]
        ratio = seconds / plain[count]
        figures = (
            f"k = {count}, {100 * plan.within:.2f} % within, worst {plan.worst / 1e3:.1f} km, "
            f"mean {plan.mean_distance / 1e3:.2f} km, gap {100 * plan.gap:.2f} %; "
            f"{seconds:.1f} s, {ratio:.1f} times a plain run"
        )
        report(f"{path.stem}, {distance}, {job}", figures, f"{_MOST_RATIO} times", ratio <= _MOST_RATIO)
        return count

    for share in (1.0, 0.95):
        count = ask(f"fewest sites for {share:.0%}", "auto", service_share=share)
        ask(f"least total with {share:.0%}", count + (share == 1), service_share=share)
    ask("most coverage", k, objective="coverage")
    ask("least worst distance", k, objective="worst")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.goals", description=__doc__)
    parser.add_argument("--places", type=Path, default=SAMPLES / "us_places.csv", help="with a column 'population'")
    parser.add_argument("--distance", default="500 km")
    parser.add_argument("-k", type=int, default=10, help="for coverage and the worst distance")
    parser.add_argument("--seeds", type=int, default=6, help="sets of customers, for the exact answers")
    options = parser.parse_args()
    if options.seeds:
        against_exact(options.seeds)
    against_plain(options.places, options.distance, options.k)


if __name__ == "__main__":
    main()
