"""Plans on roads: against a router, an integer program, a full table with FasterPAM, and on a large network.

    python -m benchmarks.roads [--data FOLDER] [--junctions 1000000]

The folder holds OpenStreetMap extracts, such as Geofabrik's, with what is to be compared on them. For each NAME:
NAME.osm.pbf, NAME_points.csv (id, longitude, latitude) and NAME_osrm.csv (from, to, seconds, metres, from OSRM's table
service with its car profile). For the timed job: liechtenstein.osm.pbf and liechtenstein_buildings.csv. Without the
folder, the timed job runs on the Helsinki sample. FasterPAM is in the package kmedoids.
"""

from __future__ import annotations

import argparse
import tempfile
import time
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra

import geoweber
from geoweber.geo.roads.joined import CUSTOMERS, JoinedRoads
from tests.roads.networks import least_total, town

from .common import SAMPLES, in_own_process, report, side_by_side, timed

_BLOCK = 200.0  # metres between junctions


def against_router(folder: Path, name: str) -> None:
    points, theirs = geoweber.read_customers(folder / f"{name}_points.csv"), pd.read_csv(folder / f"{name}_osrm.csv")
    roads = geoweber.read_roads(folder / f"{name}.osm.pbf")
    plans = {points["id"][row]: geoweber.evaluate(points, points.iloc[[row]], roads=roads) for row in points.index}
    ours = pd.concat({origin: plan.customers.set_index("id") for origin, plan in plans.items()})
    ours = ours.loc[list(zip(theirs["from"], theirs["to"], strict=True))].reset_index(drop=True)
    median, high = np.percentile((ours["distance"] / theirs["metres"] - 1).abs().fillna(np.inf), [50, 90])
    ratios = 60 * ours["minutes"] / theirs["seconds"]
    factor = ratios.median()
    spread = (ratios / factor - 1).abs().median()
    report(
        f"Against OSRM, {name}, {len(theirs):,} routes",
        f"length off by {median:.2%} in the median and {high:.1%} at the 90th percentile; "
        f"times {factor:.2f} x OSRM's, and then off by {spread:.1%} in the median",
        "1 % and 10 %; a factor from 0.7 to 1.3, then 8 %",
        median <= 0.01 and high <= 0.1 and 0.7 <= factor <= 1.3 and spread <= 0.08,
    )


def against_integer_program(seeds: int = 10) -> None:
    errors = []
    for seed, direction in product(range(seeds), ("outbound", "inbound")):
        case = town(seed, side=9, customers=60)
        roads = geoweber.read_roads(case.lines, speed="kmh", oneway="oneway", direction=direction)
        plan = geoweber.locate(case.customers, 2 + seed % 5, weight="demand", roads=roads)
        best = least_total(case.minutes(direction), case.customers["demand"].to_numpy(), 2 + seed % 5)
        errors.append(abs(plan.cost / best - 1))
    equal = sum(error < 1e-6 for error in errors)
    report(
        "Seeded towns with one-way streets, in both directions",
        f"{equal} of {len(errors)} equal an integer program on Floyd and Warshall's paths",
        "all",
        equal == len(errors),
    )


def against_full_table(extract: Path, buildings: Path, k: int = 5) -> None:
    """The peer gets our graph for nothing, searches once from each point where buildings join it, and draws no map."""
    import kmedoids

    customers = geoweber.read_customers(buildings)
    joined = JoinedRoads(
        geoweber.read_roads(extract), {CUSTOMERS: customers.get_coordinates().to_numpy()}, customers.crs
    )
    stretches, nodes = joined.stretches, joined.nodes[CUSTOMERS].copy()
    on_road = np.arange(joined.graph.size)
    on_road[stretches.heads[stretches.first_leg :]] = stretches.tails[stretches.first_leg :]
    size = int(on_road.max()) + 1
    arcs, (origins, origin) = joined.graph.outward[:size, :size], np.unique(on_road[nodes], return_inverse=True)

    def peer() -> float:
        blocks = np.array_split(origins, len(origins) // 500 + 1)
        table = np.vstack([dijkstra(arcs, indices=block)[:, on_road[nodes]].astype(np.float32) for block in blocks])
        medoids = kmedoids.fasterpam(table[origin].T.clip(max=1e6), k, random_state=0).medoids
        return float(dijkstra(joined.graph.outward, indices=on_road[nodes][medoids], min_only=True)[nodes].sum())

    def ours() -> geoweber.Plan:
        plan = geoweber.locate(buildings, k, roads=extract)
        with tempfile.TemporaryDirectory() as folder:
            plan.to_html(Path(folder, "plan.html"))
        return plan

    (seconds, plan), (peer_seconds, peer_cost) = side_by_side([ours, peer], repeats=1)
    report(
        f"{len(customers):,} buildings on {extract.name}, k = {k}, from the files to the map",
        f"{seconds:.1f} s, proven within {plan.gap:.3%}; Dijkstra and FasterPAM {peer_seconds:.1f} s "
        f"({peer_seconds / seconds:.1f} x), at {peer_cost / plan.cost - 1:+.2%} of our cost and with no proof",
        "0.5 %, and 3 x",
        plan.gap is not None and plan.gap <= 0.005 and peer_seconds >= 3 * seconds,
    )


def country(junctions: int, customers: int, seed: int = 0) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """A bent grid of streets with gaps and one-way blocks, faster roads every 2 and 20 km, and towns of all sizes."""
    rng, side = np.random.default_rng(seed), round(junctions**0.5)
    x, y = np.divmod(np.arange(side * side), side)
    corner = np.array([400e3, 5300e3])
    xy = corner + _BLOCK * (np.column_stack([x, y]) + rng.uniform(-0.3, 0.3, (side * side, 2)))
    east, north = np.flatnonzero(x < side - 1), np.flatnonzero(y < side - 1)
    ends, rank = (
        np.column_stack([np.append(east, north), np.append(east + side, north + 1)]),
        np.append(y[east], x[north]),
    )
    speed = np.select([rank % 100 == 50, rank % 10 == 0], [100, 60], 30)
    oneway = np.where(speed == 30, rng.choice([0, 1, -1], len(ends), p=[0.9, 0.05, 0.05]), 0)
    built = (speed > 30) | (rng.random(len(ends)) < 0.8)
    columns = {"kmh": speed[built], "oneway": oneway[built]}
    lines = gpd.GeoDataFrame(columns, geometry=shapely.linestrings(xy[ends[built]]), crs=25832)
    towns, sizes = rng.random((60, 2)), 1 / np.arange(1, 61)
    places = towns[rng.choice(60, customers, p=sizes / sizes.sum())] + rng.normal(0, 0.025, (customers, 2))
    rural = (rng.random(customers) < 0.3) | (np.abs(places - 0.5) > 0.5).any(axis=1)
    places[rural] = rng.random((np.count_nonzero(rural), 2))
    points = shapely.points(corner + places * (side - 1) * _BLOCK)
    return lines, gpd.GeoDataFrame({"demand": rng.lognormal(size=customers)}, geometry=points, crs=25832)


def large_job(junctions: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", geoweber.GeoweberWarning)  # a few streets are cut off
    lines, customers = country(junctions, junctions // 50)
    building, roads = timed(lambda: geoweber.read_roads(lines, speed="kmh", oneway="oneway"))
    calls = [time.perf_counter()]
    plan = geoweber.locate(
        customers, 20, weight="demand", roads=roads, progress=lambda _: calls.append(time.perf_counter())
    )
    solving = time.perf_counter() - calls[0]
    with tempfile.TemporaryDirectory() as folder:
        mapping = timed(lambda: plan.to_html(Path(folder, "plan.html")))[0]
        page = Path(folder, "plan.html").stat().st_size
    silence = float(np.diff(calls).max())
    return {"seconds": [building, solving, mapping], "gap": plan.gap, "page": page, "silence": silence}


def growth(junctions: int) -> None:
    for count in (junctions // 10, junctions):
        result, megabytes = in_own_process(large_job_of_module(), count)
        (building, solving, mapping), total = result["seconds"], sum(result["seconds"])
        report(
            f"{count:,} junctions, {count // 50:,} customers, k = 20",
            f"{total:.0f} s (roads {building:.1f}, plan {solving:.1f}, map {mapping:.1f}), {megabytes:,.0f} MB, "
            f"proven within {result['gap']:.2%}, progress at least every {result['silence']:.1f} s, "
            f"a page of {result['page'] / 1e6:.1f} MB",
            "about 2 minutes and 4 GB",
            total <= 130 and megabytes <= 4300 if count == 1_000_000 else None,
        )


def large_job_of_module() -> Any:
    """Run as a script, this module is `__main__`, under which another process cannot import it."""
    from benchmarks import roads

    return roads.large_job


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help="the folder of extracts and OSRM's tables")
    parser.add_argument("--junctions", type=int, default=1_000_000, help="of the generated network; 0 leaves it out")
    options = parser.parse_args()
    warnings.simplefilter("ignore", geoweber.GeoweberWarning)  # some buildings are far from any road
    if options.data is None:
        print("Left out: the comparison with OSRM, which needs --data.")
    for table in sorted(options.data.glob("*_osrm.csv")) if options.data else ():
        against_router(options.data, table.name.removesuffix("_osrm.csv"))
    against_integer_program()
    folder, name = (options.data, "liechtenstein") if options.data else (SAMPLES, "helsinki")
    against_full_table(folder / f"{name}.osm.pbf", folder / f"{name}_buildings.csv")
    if options.junctions:
        growth(options.junctions)


if __name__ == "__main__":
    main()
