"""Jobs whose cost lies elsewhere than in one long search: many groups, many territories, and growth with size.

python -m benchmarks.corners
"""

from __future__ import annotations

import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import geoweber

from .common import SAMPLES, report, timed


def us_places() -> gpd.GeoDataFrame:
    return geoweber.read_customers(SAMPLES / "us_places.csv")


def many_groups() -> None:
    places = us_places()
    places["square"] = (places.longitude // 1.7 * 1000 + places.latitude // 1.7).astype(int)
    places = places[places.groupby("square").population.transform(lambda people: (people > 0).sum()) >= 3]

    def plan(k: int) -> geoweber.Plan:
        return geoweber.locate(places, k, weight="population", by="square", prove=False)

    plan(2)
    one, two = (min(timed(lambda k=k: plan(k))[0] for _ in range(2)) for k in (1, 2))
    name = f"by, with {places.square.nunique()} groups and k = 2"
    report(name, f"{two:.1f} s, {two / one:.1f} times k = 1", "5 times", two <= 5 * one)


def many_territories() -> None:
    for crs in (4326, 5070):
        places = us_places().to_crs(crs)
        sites = places.sample(5000, random_state=0).geometry
        plan = geoweber.evaluate(places, sites, weight="population")
        seconds = timed(lambda plan=plan: plan.territories)[0]
        peer = timed(lambda sites=sites: shapely.voronoi_polygons(sites.union_all()))[0]
        result = f"{seconds:.2f} s, {seconds / peer:.0f} times GEOS's planar diagram"
        report(f"Territories for 5,000 sites, EPSG:{crs}", result, "2 s", seconds <= 2)


def growth() -> None:
    """Each model at a usual size, and with ten times the customers."""
    places, rng = us_places(), np.random.default_rng(0)
    lots = places.nlargest(300, "population").assign(rent=rng.uniform(1e6, 3e6, 300))
    money = {"transport_cost": "0.001/km"}
    jobs = {
        "Total": {"k": 10},
        "Total, 90 % within 500 km": {"k": 10, "service_distance": "500 km", "service_share": 0.9},
        "Coverage": {"k": 10, "objective": "coverage", "service_distance": "300 km"},
        "Worst distance": {"k": 10, "objective": "worst"},
        "Fewest sites": {"k": "auto", "service_distance": "500 km", "service_share": 0.95},
        "Cheapest number": {"k": "auto", "facility_cost": 2e6, **money},
        "Cheapest of 300 candidates": {"k": "auto", "candidates": lots, "facility_cost": "rent", **money},
        "Suppliers": {"k": 10, "suppliers": lots[:3], "inbound": 0.4},
    }
    sizes = [_scattered(places, count, rng) for count in (20_000, 200_000)]
    for name, job in jobs.items():
        _plan(sizes[0][:3000], job | {"effort": "quick"})  # loads the kernels
        small, large = (timed(lambda rows=rows, job=job: _plan(rows, job))[0] for rows in sizes)
        report(
            f"{name}, 20,000 and 200,000 customers",
            f"{small:.1f} s and {large:.1f} s: {large / small:.1f} times",
            "10 times",
            large <= 10 * small,
        )


def _scattered(places: gpd.GeoDataFrame, count: int, rng: np.random.Generator) -> gpd.GeoDataFrame:
    """Customers around the places, with the same demand in all whatever their number."""
    rows = places.sample(count, replace=True, random_state=rng)
    xy = shapely.get_coordinates(rows.geometry.array) + rng.normal(0, 0.05, (count, 2))
    return rows.set_geometry(shapely.points(xy), crs=4326).assign(population=rows.population * len(places) / count)


def _plan(customers: gpd.GeoDataFrame, job: dict[str, Any]) -> geoweber.Plan:
    return geoweber.locate(customers, weight="population", prove=False, **job)


if __name__ == "__main__":
    warnings.simplefilter("ignore", geoweber.GeoweberWarning)
    many_groups()
    many_territories()
    growth()
