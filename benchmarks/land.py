"""What allowed and excluded land cost in time, and the line search on an edge beside the projection method."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import geoweber

from .common import SAMPLES, report, side_by_side

_TARGET = 5
_EQUAL_AREA = "EPSG:5070"


def scattered_discs(country: gpd.GeoSeries, count: int) -> gpd.GeoSeries:
    """Spread evenly over the country, with radii from 5 to 40 km."""
    rng = np.random.default_rng(0)
    outline = country.to_crs(_EQUAL_AREA).union_all()
    centres = rng.uniform(outline.bounds[:2], outline.bounds[2:], (4 * count, 2))
    centres = centres[shapely.contains_xy(outline, *centres.T)][:count]
    return gpd.GeoSeries(shapely.points(centres), crs=_EQUAL_AREA).buffer(rng.uniform(5e3, 40e3, count))


def beside_the_free_run() -> None:
    places = geoweber.read_customers(SAMPLES / "us_places.csv")
    country = gpd.read_file(SAMPLES / "us_boundary.geojson").geometry
    discs = scattered_discs(country, 1000)
    cases = {"the same CRS": discs.to_crs(country.crs), "another CRS": discs}
    free = partial(geoweber.locate, places, 10, weight="population", prove=False)
    jobs: list[Callable[[], Any]] = [
        free,
        *(partial(free, allowed=country, excluded=excluded) for excluded in cases.values()),
    ]
    (free_seconds, free_plan), *results = side_by_side(jobs, repeats=5)
    for name, (seconds, plan) in zip(cases, results, strict=True):
        report(
            f"US places, k = 10, inside the country and outside 1,000 discs in {name}",
            f"{seconds:.2f} s, {seconds / free_seconds:.1f} times the free run ({free_seconds:.2f} s), "
            f"cost {100 * (plan.cost / free_plan.cost - 1):+.2f} %",
            f"{_TARGET} times",
            seconds <= _TARGET * free_seconds,
        )


def beside_the_projection_method() -> None:
    for name, role in (("vietnam", "allowed"), ("us", "excluded")):
        places = geoweber.read_customers(SAMPLES / f"{name}_places.csv")
        land = {role: gpd.read_file(SAMPLES / f"{name}_boundary.geojson")}
        job = partial(geoweber.locate, places, weight="population", **land)
        (ours, plan), (theirs, other) = side_by_side([job, partial(job, method="projection")], repeats=5)
        difference = abs(plan.cost / other.cost - 1)
        report(
            f"{name}_places.csv, k = 1, with the country {role}",
            f"auto {1000 * ours:.0f} ms, projection {1000 * theirs:.0f} ms ({theirs / ours:.1f} times), "
            f"costs differ by {difference:.0e}, gap {plan.gap:.0e}",
            "faster, with the same cost within 1e-9",
            ours < theirs and difference <= 1e-9,
        )


def run() -> None:
    beside_the_free_run()
    beside_the_projection_method()


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    run()
