"""The web map's size, and the time to write and to open it, beside plain folium."""

from __future__ import annotations

import argparse
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import folium
import geopandas as gpd
import numpy as np
from playwright.sync_api import sync_playwright

import geoweber

from .common import ROOT, SAMPLES, clustered, report, side_by_side

_PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def open_page(browser: Any, leaflet: Path, file: Path) -> None:
    """Until the map is on the screen. Leaflet comes from the folder, and every other request is refused."""

    def answer(route: Any) -> None:
        url = route.request.url
        if url.endswith(("/dist/leaflet.js", "/dist/leaflet.css")):
            route.fulfill(path=leaflet / url.rpartition("/")[2])
        else:
            route.abort()

    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.route(lambda url: not url.startswith("file:"), answer)
    page.goto(file.as_uri(), timeout=300_000)
    page.wait_for_selector(".leaflet-pane canvas", state="attached")
    page.evaluate(_PAINTED)
    page.close()


def plain_folium(plan: geoweber.Plan, file: Path) -> None:
    """folium's quickest way: the customers alone, as one GeoJSON layer of equal circles on a canvas."""
    fields = ["name", "population", "facility", "distance"]
    drawn = folium.Map([38, -96], zoom_start=4, tiles=None, prefer_canvas=True)
    circle, tooltip = folium.CircleMarker(radius=2), folium.GeoJsonTooltip(fields)
    folium.GeoJson(plan.customers[[*fields, "geometry"]], marker=circle, tooltip=tooltip).add_to(drawn)
    drawn.save(file)


def run(browser: Any, leaflet: Path, folder: Path) -> None:
    ours, theirs = folder / "plan.html", folder / "folium.html"
    opened = partial(open_page, browser, leaflet)
    plan = geoweber.locate(SAMPLES / "us_places.csv", 10, weight="population", boundary=SAMPLES / "us_boundary.geojson")
    jobs = [partial(plan.to_html, ours, columns=["name"]), partial(opened, ours)]
    jobs += [partial(plain_folium, plan, theirs), partial(opened, theirs)]
    times = [seconds for seconds, _ in side_by_side(jobs, repeats=3)]
    report("US places with their names, k = 10", figures(ours, *times[:2]), "4 MB", ours.stat().st_size < 4e6)
    ratios = [theirs.stat().st_size / ours.stat().st_size, times[2] / times[0], times[3] / times[1]]
    beside = ", ".join(f"{ratio:.1f}" for ratio in ratios)
    report("Plain folium, those customers alone", f"{figures(theirs, *times[2:])}: {beside} times as much")

    xy, weights = clustered(1_000_000)
    customers = gpd.GeoSeries.from_xy(*(xy + np.array([3.8e6, 2.5e6])).T, crs=3035)
    plan = geoweber.locate(customers, 20, weight=weights, effort="quick")
    times = [seconds for seconds, _ in side_by_side([partial(plan.to_html, ours), partial(opened, ours)], repeats=3)]
    met = ours.stat().st_size < 10e6 and times[1] < 5
    report("A million customers, k = 20", figures(ours, *times), "10 MB, and opens in 5 s", met)


def figures(file: Path, writing: float, opening: float) -> str:
    return f"{file.stat().st_size / 1e6:.2f} MB, written in {writing:.2f} s, opens in {opening:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.maps", description=__doc__)
    default = os.environ.get("GEOWEBER_TEST_LEAFLET") or ROOT / "build" / "leaflet"
    parser.add_argument("--leaflet", type=Path, default=default, help="a folder with leaflet.js and leaflet.css")
    leaflet, program = parser.parse_args().leaflet, shutil.which("chromium") or shutil.which("google-chrome")
    if program is None or not (leaflet / "leaflet.js").is_file():
        print("Left out: maps. It needs Chromium on the PATH, and Leaflet from `make build/leaflet`.")
        return
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        run(playwright.chromium.launch(executable_path=program), leaflet, Path(folder))


if __name__ == "__main__":
    main()
