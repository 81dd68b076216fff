"""The cheapest number of sites anywhere, beside a sweep over the numbers; and plans with suppliers or equal loads.

Run `python -m benchmarks.cheapest`. The sweep goes from 1 to twice the cheapest number, which it could not know ahead.
"""

from __future__ import annotations

from typing import Any

import geopandas as gpd

import geoweber

from .common import SAMPLES, report, timed

MONEY: dict[str, Any] = {"weight": "population", "transport_cost": "0.0001/km"}


def against_a_sweep(customers: gpd.GeoDataFrame, facility_cost: float) -> None:
    request = MONEY | {"facility_cost": facility_cost}
    seconds, plan = timed(lambda: geoweber.locate(customers, "auto", **request))
    count = len(plan.facilities)
    sweep_seconds, swept = timed(lambda: geoweber.sweep(customers, range(1, 2 * count + 1), **request))
    excess, ratio = plan.total_cost / swept.table.total_cost.min() - 1, seconds / sweep_seconds
    report(
        f"US places, k='auto', facility_cost={facility_cost:,.0f}",
        f"{count} sites, proven within {100 * plan.gap:.3f} %, in {seconds:.1f} s: {ratio:.2f} of the time of the "
        f"sweep, and {100 * excess:+.4f} % on its best",
        "as cheap, in a third of the time",
        excess <= 1e-9 and ratio <= 1 / 3,
    )


def beside_the_plain_plan(job: str, customers: gpd.GeoDataFrame, k: int, **options: Any) -> None:
    plain = timed(lambda: geoweber.locate(customers, k, **MONEY))[0]
    seconds, plan = timed(lambda: geoweber.locate(customers, k, **MONEY, **options))
    figures = f"proven within {100 * plan.gap:.3f} %, in {seconds:.1f} s: {seconds / plain:.1f} times the plain plan's"
    report(f"{job}, k = {k}", figures)


def main() -> None:
    german, us = (geoweber.read_customers(SAMPLES / f"{name}_places.csv") for name in ("germany", "us"))
    ports = gpd.GeoDataFrame(
        {"share": [3, 2, 1]}, geometry=gpd.points_from_xy([-118.2, -74.1, -81.1], [33.7, 40.7, 32.1]), crs=4326
    )
    geoweber.locate(german, 3, **MONEY)  # loads the kernels
    geoweber.locate(german, 3, suppliers=german[:2], inbound=0.4, **MONEY)
    for facility_cost in (800_000, 300_000, 120_000):
        against_a_sweep(us, facility_cost)
    beside_the_plain_plan("US places, the nearest of 3 ports", us, 10, suppliers=ports, inbound=0.4)
    beside_the_plain_plan("US places, 3 ports in shares", us, 10, suppliers=ports, supply="share", inbound=0.4)
    mean = german.population.sum() / 8
    beside_the_plain_plan("German places, loads within 5 %", german, 8, min_load=0.95 * mean, capacity=1.05 * mean)


if __name__ == "__main__":
    main()
