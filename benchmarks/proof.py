"""The gap that is proven for several sites, and the time beside the same run without a proof.

Run `python -m benchmarks.proof`. With `--tsplib FOLDER` it adds TSPLIB's p654, u1060 and pcb3038, and fails if a bound
is above a best known cost. `--all` tries more values of k.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import geoweber
from geoweber import core

from .common import SAMPLES, clustered, in_own_process, timed
from .records import best_known, instance


def row(job: str, gap: float, most_gap: float, times: tuple[float, float], most_ratio: float = np.inf) -> None:
    seconds, ratio = times[0], times[0] / times[1]
    target = f"{100 * most_gap:g} %" + (f", {most_ratio:g} times" if most_ratio < np.inf else "")
    verdict = "met" if gap <= most_gap and ratio <= most_ratio else "MISSED"
    print(f"{job:<52}{100 * gap:>8.4f} %{seconds:>8.2f} s{ratio:>7.1f}  {verdict}: {target}", flush=True)


def compare(job: str, customers: Any, k: int, aims: dict[bool | None, tuple[float, float]], **options: Any) -> None:
    """`aims` has the greatest gap and ratio of times for each value of `prove`."""
    options["weight"] = "population"
    plain = timed(lambda: geoweber.locate(customers, k, prove=False, **options))[0]
    for prove, (most_gap, most_ratio) in aims.items():
        seconds, plan = timed(lambda: geoweber.locate(customers, k, prove=prove, **options))  # noqa: B023
        row(f"{job}, k = {k}, prove={prove}", plan.gap, most_gap, (seconds, plain), most_ratio)


def real_places(ks: tuple[int, ...]) -> None:
    german, us = (geoweber.read_customers(SAMPLES / f"{name}_places.csv") for name in ("germany", "us"))
    geoweber.locate(german, 2, weight="population")  # loads the kernels
    for name, customers in (("German places", german), ("US places", us)):
        for k in ks:
            compare(name, customers, k, {None: (1e-3, 4), True: (2e-4, 20)})
    aims: dict[bool | None, tuple[float, float]] = {None: (1e-3, 20)}
    sites = us[["geometry"]].sample(2000, random_state=0)
    compare("US places on land", us, 10, aims, allowed=gpd.read_file(SAMPLES / "us_boundary.geojson"))
    compare("US places, 5 existing sites", us, 10, aims, existing=sites.head(5))
    compare("US places, 2,000 candidates", us, 10, aims, candidates=sites)
    compare("German places, capacity 105 %", german, 8, {None: (1e-2, 5)}, capacity=1.05 * german.population.sum() / 8)


def million(prove: float | bool) -> tuple[float, float | None]:
    points, weights = clustered(1_000_000)
    customers = gpd.GeoSeries(shapely.points(points + np.array([0, 5e6])), crs=25832)
    geoweber.locate(customers[:5000], 2, prove=prove)
    seconds, plan = timed(lambda: geoweber.locate(customers, 50, weight=weights, prove=prove))
    return seconds, plan.gap


def large() -> None:
    (plain, _), _ = in_own_process(million, False)
    (seconds, gap), megabytes = in_own_process(million, 0.01)
    row("A million customers, k = 50, prove=0.01", gap, 1e-2, (seconds, plain), 10)
    print(f"    peak memory {megabytes:.0f} MB  {'met' if megabytes < 2000 else 'MISSED'}: 2 GB")


def literature(folder: Path, ks: tuple[int, ...]) -> None:
    for name in ("p654", "u1060", "pcb3038"):
        points, known, gaps, seconds = instance(folder, name), best_known(name), [], 0.0
        for k in known if name == "p654" else ks:
            spent, result = timed(lambda: core.multi_weber(points, k, prove=True))  # noqa: B023
            if result.lower_bound > known.get(k, np.inf):
                raise SystemExit(f"FALSE BOUND for {name}, k = {k}: {result.lower_bound} is above {known[k]}.")
            gaps.append(result.gap)
            seconds += spent
        verdict = "met" if np.median(gaps) <= 2e-4 and max(gaps) <= 1e-3 else "MISSED"
        print(
            f"{name}, {len(gaps)} cases, prove=True: median {100 * np.median(gaps):.4f} %, worst "
            f"{100 * max(gaps):.4f} %, {seconds / len(gaps):.2f} s a case  {verdict}: 0.02 % and 0.1 %",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.proof", description=__doc__)
    parser.add_argument("--tsplib", type=Path, help="a folder with p654.tsp, u1060.tsp and pcb3038.tsp")
    parser.add_argument("--all", action="store_true")
    options = parser.parse_args()
    print(f"{'Job':<52}{'Gap':>10}{'Time':>10}{'Ratio':>7}")
    real_places((3, 5, 8, 10, 15, 20, 25) if options.all else (3, 10, 25))
    large()
    if options.tsplib:
        literature(options.tsplib, (5, 10, 25, 50, 75, 100, 125, 150) if options.all else (10, 25, 50, 100, 150))


if __name__ == "__main__":
    from . import proof  # a process of its own finds `million` only under the module's real name

    proof.main()
