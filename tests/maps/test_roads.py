"""A plan on roads, in Chromium."""

import geoweber
from tests.conftest import SAMPLES


def test_routes_times_and_the_credit_are_shown_without_a_basemap(visit):
    roads = SAMPLES / "helsinki.osm.pbf"
    shown = visit(geoweber.locate(SAMPLES / "helsinki_buildings.csv", 1, weight="footprint", roads=roads), tiles=None)
    assert shown.painted("routes") > 1000
    assert "OpenStreetMap contributors" in shown.page.locator(".leaflet-control-attribution").inner_text()
    panel = shown.page.locator(".gw-panel").inner_text()
    assert all(words in panel for words in ("Mean time", "Mean distance", "Routes, by demand", "without traffic"))
