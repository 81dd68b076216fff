"""Many customers and many facilities, beside scikit-learn's weighted k-means."""

from __future__ import annotations

from itertools import count
from typing import Any

import numpy as np

import geoweber
from geoweber.core.arrays import Floats

from .common import SETS, in_own_process, report, side_by_side, timed


def kmeans(points: Floats, weights: Floats, k: int, seed: int) -> Floats:
    from sklearn.cluster import KMeans

    return KMeans(k, n_init=1, random_state=seed).fit(points, sample_weight=weights).cluster_centers_


def cost_of(sites: Floats, points: Floats, weights: Floats) -> float:
    from scipy.spatial import cKDTree

    return float(weights @ cKDTree(sites).query(points, workers=-1)[0])


def in_degrees(points: Floats, weights: Floats) -> Any:
    """The same square, laid on Europe."""
    import geopandas as gpd
    from pyproj import Proj

    lon, lat = Proj(proj="aeqd", lon_0=10, lat_0=50, ellps="WGS84")(*(points - 500e3).T, inverse=True)
    return gpd.GeoDataFrame({"demand": weights}, geometry=gpd.points_from_xy(lon, lat), crs=4326)


def _beside_kmeans(name: str, size: int, k: int, runs: int, also: list[Any]) -> tuple[list[float], float]:
    """Median times of k-means, of ours and of `also`; and by how much the best k-means run is dearer."""
    points, weights = SETS[name](size)
    seeds, found = count(), []
    jobs = [
        lambda: found.append(kmeans(points, weights, k, next(seeds))),
        lambda: geoweber.core.multi_weber(points, k, weights),
        *also,
    ]
    results = side_by_side(jobs, runs - 1)
    dearer = min(cost_of(sites, points, weights) for sites in found) / cost_of(results[1][1].centers, points, weights)
    return [seconds for seconds, _ in results], dearer - 1


def solve_in_plane(name: str, size: int) -> float:
    geoweber.core.multi_weber(SETS[name](200_000)[0], 50)
    points, weights = SETS[name](size)
    return float(np.median([timed(lambda: geoweber.core.multi_weber(points, 50, weights))[0] for _ in range(3)]))


def solve_on_ground(name: str) -> int:
    return len(geoweber.locate(in_degrees(*SETS[name](1_000_000)), 50, weight="demand").facilities)


def run() -> None:
    for name in SETS:
        _million(name)
        _ten_million(name)
        (peer, ours), dearer = _beside_kmeans(name, 100_000, 1000, 4, [])
        report(
            f"core.multi_weber, 100,000 {name} points, k = 1,000",
            f"{ours:.2f} s, {ours / peer:.2f} times one KMeans run ({peer:.2f} s); best of 4: {dearer:.2%} dearer",
            "3 times, and cheaper",
            ours <= 3 * peer and dearer > 0,
        )


def _million(name: str) -> None:
    customers = in_degrees(*SETS[name](1_000_000))
    located = [lambda: geoweber.locate(customers, 50, weight="demand", prove=False).facilities]
    (peer, ours, on_ground), dearer = _beside_kmeans(name, 1_000_000, 50, 10, located)
    report(
        f"core.multi_weber, 1M {name} points, k = 50",
        f"{ours:.2f} s, {ours / peer:.2f} times one KMeans run ({peer:.2f} s); best of 10: {dearer:.2%} dearer",
        "no slower, and cheaper",
        ours <= peer and dearer > 0,
    )
    megabytes = in_own_process(solve_on_ground, name)[1]
    report(
        f"locate, 1M {name} points in degrees, k = 50",
        f"{on_ground:.2f} s, {on_ground / peer:.2f} times that KMeans run; {megabytes:,.0f} MB with the input",
        "0.5 times, 1,500 MB",
        on_ground <= 0.5 * peer and megabytes < 1500,
    )


def _ten_million(name: str) -> None:
    (small, small_memory), (large, large_memory) = (in_own_process(solve_in_plane, name, n) for n in (10**6, 10**7))
    report(
        f"core.multi_weber, 10M {name} points, k = 50",
        f"{large:.1f} s and {large_memory:,.0f} MB: {large / small:.1f} and {large_memory / small_memory:.1f} times 1M",
        "12 times each",
        large <= 12 * small and large_memory <= 12 * small_memory,
    )
