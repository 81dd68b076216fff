"""How long Cancel waits in each model: the longest gap between two calls of `progress`, and the way out after one.

    python -m benchmarks.cancel [NAME ...]

Times are CPU seconds. Each job runs whole, and is then cancelled at its first call and at its middle one. Compiling
cannot be cancelled, so run it twice on a new installation.
"""

from __future__ import annotations

import argparse
import itertools
import time
import warnings
from collections.abc import Callable
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import geoweber
from geoweber.errors import GeoweberError

from .common import SAMPLES, clustered, report

_TARGET = 1.5  # seconds

Job = Callable[..., geoweber.Plan]


def jobs() -> dict[str, Job]:
    towns = geoweber.read_customers(SAMPLES / "germany_places.csv")
    few, sites = towns.nlargest(70, "population"), towns.sample(400, random_state=0)
    some, demand = towns.sample(2000, random_state=1), towns["population"].sum()
    locate = partial(geoweber.locate, weight="population")
    points, weights = clustered(3000)
    matrix = pd.DataFrame(cdist(points, points[:300]))
    on_matrix = partial(geoweber.locate, pd.DataFrame({"demand": weights}), weight="demand", matrix=matrix)
    border = gpd.read_file(SAMPLES / "germany_boundary.geojson")
    buildings = geoweber.read_customers(SAMPLES / "helsinki_buildings.csv")
    return {
        "plain": partial(locate, towns, 50),
        "capacity": partial(locate, towns, 12, capacity=1.05 * demand / 12),
        "capacity-program": partial(locate, few, 5, capacity=1.01 * few["population"].sum() / 5),
        "capacity-candidates": partial(locate, some, 8, candidates=sites, capacity=some["population"].sum() / 7),
        "fewest": partial(locate, some, "auto", candidates=sites, service_distance="80 km", service_share=1),
        "fewest-anywhere": partial(locate, some, "auto", service_distance="70 km", service_share=1),
        "coverage": partial(locate, towns, 10, objective="coverage", service_distance="50 km"),
        "worst": partial(locate, some, 15, objective="worst"),
        "matrix": partial(on_matrix, 20),
        "matrix-capacity": partial(on_matrix, 10, capacity=weights.sum() / 9.5),
        "roads": partial(geoweber.locate, buildings, 5, roads=geoweber.read_roads(SAMPLES / "helsinki.osm.pbf")),
        "money": partial(locate, some, "auto", transport_cost="0.001/km", facility_cost=50_000, suppliers=few[:3]),
        "territories": partial(locate, towns, 1, existing=towns[:2000], boundary=border, prove=False),
    }


def moments(job: Job, last_call: float = np.inf) -> list[float]:
    """When the job began, called `progress`, and ended. It is cancelled at the call with this number."""
    times = [time.process_time()]

    def progress(_: float) -> bool:
        times.append(time.process_time())
        return len(times) <= last_call

    try:
        plan = job(progress=progress)
        # As in QGIS, which draws the territories once the search is over.
        if len(times) <= last_call and plan.facilities.get("geometry") is not None:
            _ = plan.territories
    except GeoweberError:  # a cancelled run may have no plan
        if last_call == np.inf:
            raise
    return [*times, time.process_time()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    names = parser.parse_args().names
    warnings.simplefilter("ignore")
    for name, job in jobs().items():
        if names and name not in names:
            continue
        times = moments(job)
        gap = max(after - before for before, after in itertools.pairwise(times))
        cancelled = {call: moments(job, call) for call in (1, len(times) // 2)}
        way_out = max(run[-1] - run[min(call, len(run) - 1)] for call, run in cancelled.items())
        figures = (
            f"{times[-1] - times[0]:.1f} s in all; longest gap {gap:.2f} s; {way_out:.2f} s from Cancel to the end"
        )
        report(f"Cancel: {name}", figures, "about a second", max(gap, way_out) <= _TARGET)


if __name__ == "__main__":
    main()
