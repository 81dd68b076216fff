"""The toolbox inside Debian's QGIS: its time beside the library's, and how soon Cancel stops it."""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path
from typing import Any

import geoweber
from tests.qgis.host import DEBIAN, Profile, Session

from .common import SAMPLES, report, side_by_side

_LAYERS = ("FACILITIES", "TERRITORIES", "CUSTOMERS", "LINKS")
_CANCEL_AFTER = (0.1, 0.7, 2.0, 5.0)  # seconds into the run


def speed(qgis: Any, places: Path) -> None:
    def in_qgis() -> float:
        outputs = dict.fromkeys(_LAYERS, "memory:")
        return float(qgis.run_task("locate", INPUT=places, WEIGHT="population", K=10, **outputs)["COST"])

    def in_library() -> float:
        plan = geoweber.locate(places, 10, weight="population")
        for layer in _LAYERS:
            getattr(plan, layer.lower())
        return plan.cost

    (ours, cost), (theirs, expected) = side_by_side([in_qgis, in_library], repeats=3)
    figures = f"{ours:.1f} s, {ours / theirs:.2f} times the library's {theirs:.1f} s on its NumPy kernels"
    met = ours <= 15 and abs(cost / expected - 1) <= 5e-4
    report("US places, k = 10, four layers", f"{figures}; cost {cost / expected - 1:+.4%}", "15 s, 0.05 %", met)


def cancelling(qgis: Any, places: Path, demand: float) -> None:
    requests: dict[str, tuple[str, dict[str, Any]]] = {
        "k = 100": ("locate", {"K": 100}),
        "k = 30 on allowed land": ("locate", {"K": 30, "ALLOWED": SAMPLES / "us_boundary.geojson"}),
        "k = 30 among candidates": ("locate", {"K": 30, "CANDIDATES": places}),
        "k = 20 with capacities": ("locate", {"K": 20, "CAPACITY": 1.05 * demand / 20}),
        "a sweep of 1:30": ("sweep", {"KS": "1:30"}),
    }
    for title, (algorithm, options) in requests.items():
        options |= {
            "INPUT": places,
            "WEIGHT": "population",
            "TABLE" if algorithm == "sweep" else "FACILITIES": "memory:",
        }
        delays, tails = [], []
        for seconds in _CANCEL_AFTER:
            delay = qgis.run_task(algorithm, cancel_after={"seconds": seconds}, **options)["cancel_delay"]
            if delay is not None:  # otherwise it had finished
                delays.append(delay)
                tails.append(delay + qgis.wait_for_workers())
        figures = (
            f"the longest of {len(delays)}: the run ends after {max(delays):.2f} s, all work after {max(tails):.2f} s"
        )
        report(f"Cancel, US places, {title}", figures, "1 s", max(delays) <= 1)


def main() -> None:
    argparse.ArgumentParser(prog="python -m benchmarks.qgis_toolbox", description=__doc__).parse_args()
    if reason := DEBIAN.why_unavailable():
        print(f"Left out: qgis_toolbox. It {reason}")
        return
    os.environ["GEOWEBER_KERNELS"] = "numpy"
    with tempfile.TemporaryDirectory() as folder, Session(Profile(Path(folder), DEBIAN), ["shapely"]) as qgis:
        customers, places = geoweber.read_customers(SAMPLES / "us_places.csv"), Path(folder) / "us_places.gpkg"
        customers.to_file(places)
        speed(qgis, places)
        cancelling(qgis, places, float(customers.population.sum()))


if __name__ == "__main__":
    main()
