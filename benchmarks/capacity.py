"""Candidates against the exact integer program, and capacities against the transport linear program.

Run `python -m benchmarks.capacity`. It also times towns under a capacity against the free search, and `--large` adds
larger problems.
"""

from __future__ import annotations

import argparse
import itertools
import time
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import geoweber
from geoweber.core.arrays import Floats
from tests.programs import LAYOUTS, exact_medians, ground_table, least_assignment, plane_table, seeded_customers

from .common import SAMPLES, clustered, report, timed

_PLANE = 25832
_TOWNS = 15_000
_SLACK = 1.05
_COST_MODELS = [("euclidean", 1.0), ("manhattan", 1.0), ("chebyshev", 1.0), ("euclidean", 2.0)]


def _layer(metres: Floats) -> gpd.GeoSeries:
    return gpd.GeoSeries(shapely.points(metres + np.array([3e5, 5e6])), crs=_PLANE)


def candidates_against_the_integer_program() -> None:
    excess, ours, theirs = [], 0.0, 0.0
    cases = itertools.product(LAYOUTS, _COST_MODELS, (3, 8, 20))
    for seed, (layout, (metric, power), k) in enumerate(cases):
        points, weights = seeded_customers(layout, 200, seed)
        fixed, sites = seed % 2 * 2, np.random.default_rng(seed).uniform(0, 100, (60, 2))
        options = {"existing": _layer(sites[:fixed]) if fixed else None, "candidates": _layer(sites[fixed:])}
        started = time.perf_counter()
        plan = geoweber.locate(_layer(points), k, weight=weights, metric=metric, power=power, crs=_PLANE, **options)
        between = time.perf_counter()
        excess.append(plan.cost / exact_medians(plane_table(points, sites, metric) ** power, weights, k, fixed) - 1)
        ours, theirs = ours + between - started, theirs + time.perf_counter() - between
    report(
        f"Candidates: {len(excess)} seeded cases of 200 customers and 60 sites",
        f"at worst {max(excess):.4%} above the integer program; {ours:.1f} s in all, against its {theirs:.1f} s",
        "within 0.1 %",
        max(excess) <= 1e-3,
    )


def capacity_against_the_linear_program(name: str, k: int, slack: float, most_seconds: float | None = None) -> None:
    customers = geoweber.read_customers(SAMPLES / f"{name}.csv")
    weights = customers.population.to_numpy(float)
    capacity = slack * weights.sum() / k

    def bound(plan: geoweber.Plan) -> float:
        table = ground_table(*(shapely.get_coordinates(layer.geometry) for layer in (customers, plan.facilities)))
        return float(least_assignment(table, weights, np.full(k, capacity), whole=False))

    free = geoweber.locate(customers, k, weight=weights, prove=False)
    seconds, plan = timed(lambda: geoweber.locate(customers, k, weight=weights, capacity=capacity, prove=False))
    excess, saving = plan.cost / bound(plan) - 1, 1 - plan.cost / bound(free)
    fullest = plan.facilities.demand.max() / capacity
    report(
        f"Capacity: {name}, k = {k}, {slack:.1%} of the mean load",
        f"{seconds:.1f} s; {excess:.4%} above the linear program at its sites, {saving:.2%} below it at the sites "
        f"found without capacities; the fullest is at {fullest:.3%}",
        f"under {most_seconds} s, within 1 %, and below",
        None if most_seconds is None else seconds < most_seconds and excess <= 0.01 and saving > 0 and fullest <= 1,
    )


def against_the_free_search(count: int, k: int, candidates: int = 0, slack: float | None = None) -> None:
    points, weights = clustered(count)
    customers = _layer(points)
    options: dict[str, Any] = {"capacity": slack and slack * weights.sum() / k}
    if candidates:
        options["candidates"] = _layer(np.random.default_rng(1).uniform(0, 1e6, (candidates, 2)))
    free_seconds, free = timed(lambda: geoweber.locate(customers, k, weight=weights, prove=False))
    seconds, plan = timed(lambda: geoweber.locate(customers, k, weight=weights, prove=False, **options))
    report(
        f"{count:,} customers, k = {k}, " + (f"{candidates:,} candidates" if candidates else f"capacity {slack:.0%}"),
        f"{seconds:.1f} s, {seconds / free_seconds:.1f} times the free search; {plan.cost / free.cost - 1:.2%} dearer",
    )


def towns_against_the_free_search(name: str, k: int, most_times: float) -> None:
    towns = geoweber.read_customers(SAMPLES / f"{name}.csv")
    towns = towns.iloc[np.sort(np.random.default_rng(0).choice(len(towns), min(len(towns), _TOWNS), replace=False))]
    weights = population = towns.population.to_numpy(float)
    while weights.max() > _SLACK * weights.sum() / k:  # a town goes whole to one site, so it has to fit
        weights = np.minimum(weights, np.floor(weights.sum() / k))
    capacity = _SLACK * weights.sum() / k
    free_seconds, free = timed(lambda: geoweber.locate(towns, k, weight=weights, prove=False))
    seconds, plan = timed(lambda: geoweber.locate(towns, k, weight=weights, capacity=capacity, prove=False))
    report(
        f"{len(towns):,} of {name}, k = {k}, capacity {_SLACK:.0%}, "
        f"{np.count_nonzero(weights < population)} towns clipped to the mean load",
        f"{seconds:.1f} s, {seconds / free_seconds:.1f} times the free search; "
        f"cost {plan.cost:.6g}, {plan.cost / free.cost - 1:.2%} dearer",
        f"{most_times} times",
        seconds <= most_times * free_seconds and plan.facilities.demand.max() <= capacity,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true")
    large = parser.parse_args().large
    candidates_against_the_integer_program()
    capacity_against_the_linear_program("germany_places", 8, 1.05, most_seconds=30)
    for name, k in itertools.product(("us_places", "germany_places"), (10, 50, 100, 400) if large else (10, 50, 100)):
        towns_against_the_free_search(name, k, most_times=8 if k <= 100 else 15)
    if large:
        for case in [("germany_places", 8, 1.001), ("us_places", 10, 1.05), ("vietnam_places", 3, 1.05)]:
            capacity_against_the_linear_program(*case)
        for count, k in [(20_000, 10), (20_000, 100), (1_000_000, 20)]:
            against_the_free_search(count, k, candidates=20_000)
        for count, k in [(200_000, 10), (20_000, 100)]:
            against_the_free_search(count, k, slack=1.05)


if __name__ == "__main__":
    main()
