"""The exported page, in Chromium."""

import base64
import datetime
import re

import folium
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import geoweber
from geoweber.maps.scene import Customers, Scene
from geoweber.maps.web import web_page
from geoweber.maps.web.leaflet import SOURCE
from tests.conftest import SAMPLES
from tests.maps.conftest import TEXTS, awkward_plan, in_view, overlap, points

PNG = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="
)
TILE = {"body": PNG, "content_type": "image/png", "headers": {"Access-Control-Allow-Origin": "*"}}


def test_layers_are_drawn_and_only_leaflet_is_fetched(plan, visit):
    shown = visit(plan, tiles=None)
    assert sorted(shown.requests) == [SOURCE + "leaflet.css", SOURCE + "leaflet.js"]
    assert shown.page.locator("path.gw-territory").count() == 6
    assert shown.page.locator(".gw-facilities tbody tr").count() == 6
    assert shown.painted("customers") > 2000
    assert shown.painted("graticule") > 2000
    assert not shown.page.locator("#gw-still").count()
    totals = shown.page.locator(".gw-totals").inner_text()
    assert f"{plan.mean_distance / 1000:.1f} km" in totals
    assert f"{plan.cost / 1e12:.3g} billion" in totals


def test_a_facility_shares_its_colour_and_its_shape_tells_if_it_exists(plan, visit):
    shown = visit(plan)
    fills = shown.page.locator("path.gw-territory").evaluate_all("(all) => all.map((p) => getComputedStyle(p).fill)")
    for site, fill in zip(plan.facilities.itertuples(), fills, strict=True):
        style = shown.badge(site.facility).evaluate("(badge) => ({ ...getComputedStyle(badge) })")
        assert style["backgroundColor"] == fill
        assert (style["borderRadius"] == "2px") == site.existing
        box = shown.badge(site.facility).bounding_box()
        middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
        assert middle == pytest.approx(shown.pixel(site.geometry.x, site.geometry.y), abs=1.5)

    town = plan.customers.set_index("name").loc["Dresden"]
    colour = list(bytes.fromhex(shown.colour("customers", town.geometry.x, town.geometry.y)[1:]))
    assert colour == pytest.approx([int(n) for n in re.findall(r"\d+", fills[town.facility - 1])], abs=3)


def test_hovering_shows_figures(plan, visit):
    shown = visit(plan, columns="name")
    for site in plan.facilities.itertuples():
        shown.badge(site.facility).hover()
        heading, facts = shown.tooltip()
        assert heading == f"{'Existing' if site.existing else 'New'} facility {site.facility}"
        assert facts["Demand (population)"] == f"{site.demand:,.0f}"
        assert facts["Customers"] == str(site.customers)
        assert facts["Longest distance"] == f"{site.max_dist / 1000:.1f} km"
        assert facts.get("name") == (site.name if site.existing else None)

    town = plan.customers.set_index("name").loc["Kiel"]
    shown.page.mouse.move(*shown.pixel(town.geometry.x, town.geometry.y))
    assert shown.tooltip() == (
        f"Customer of facility {town.facility}",
        {"name": "Kiel", "Demand (population)": f"{town.population:,}", "Distance": f"{town['distance'] / 1e3:.1f} km"},
    )
    shown.page.mouse.move(*shown.pixel(8.0, 54.0))  # at sea
    assert shown.tooltip()[0] == f"Territory of facility {town.facility}"


def test_the_layer_switch(plan, visit):
    shown = visit(plan)
    for name, layer, key in [
        ("Links", "links", "Link"),
        ("Allowed land", "allowed", "Allowed land"),
        ("Excluded land", "excluded", "Excluded land"),
        ("Close calls", "uncertainty", "Close calls"),
    ]:
        for on in (False, True, False):
            shown.page.get_by_label(name).set_checked(on)
            assert (shown.painted(layer) > 500) == on
            assert (key in shown.page.locator(".gw-legend").inner_text()) == on
    assert shown.painted("customers") > 0
    for name in ("Customers", "Territories", "Facilities"):
        shown.page.get_by_label(name, exact=True).uncheck()
    assert shown.painted("customers") == shown.page.locator("path.gw-territory, .gw-site").count() == 0
    shown.page.get_by_label("Facilities", exact=True).check()
    assert shown.page.locator(".gw-site").count() == 6


def test_the_scale_bar_is_true_and_a_row_leads_to_its_facility(plan, visit):
    shown = visit(plan)
    before = shown.page.evaluate("map.getZoom()")
    shown.page.locator(".gw-facilities tbody tr").nth(2).click()
    assert shown.page.evaluate("map.getZoom()") > before + 0.5
    assert shown.tooltip()[0].endswith("facility 3")
    bar = shown.page.locator(".leaflet-control-scale-line")
    ends = shown.page.evaluate(
        "(width) => [0, width].map((x) => map.containerPointToLatLng([x, 375])).flatMap((p) => [p.lng, p.lat])",
        bar.bounding_box()["width"],
    )
    assert Geod(ellps="WGS84").inv(*ends)[2] == pytest.approx(1000 * float(bar.inner_text()[:-3]), rel=0.02)


def test_on_a_phone(plan, visit):
    shown = visit(plan, phone=True, title="Depots for the north, the south and everything between them")
    panel = shown.page.locator(".gw-panel").bounding_box()
    assert in_view(panel, 375, 667)
    assert panel["height"] < 667 / 3
    assert shown.page.evaluate(
        "[...document.querySelectorAll('html, aside')].every((e) => e.scrollWidth <= e.clientWidth)"
    )
    for number in range(1, 7):
        box = shown.badge(number).bounding_box()
        assert in_view(box, 375, 667)
        assert not overlap(box, panel)
        shown.badge(number).tap()
        assert shown.tooltip()[0].endswith(f"facility {number}")
        assert in_view(shown.page.locator(".leaflet-tooltip").last.bounding_box(), 375, 667)
    shown.page.locator(".gw-toggle").tap()
    shown.page.get_by_label("Links").tap()
    assert shown.painted("links") > 500
    shown.page.locator(".gw-facilities tbody tr").first.tap()
    assert shown.tooltip()[0].endswith("facility 1")


def test_fifty_badges_do_not_cover_each_other(towns, visit):
    shown = visit(geoweber.evaluate(towns, towns.head(50)))
    boxes = [badge.bounding_box() for badge in shown.page.locator(".gw-site:not(.gw-crowded) .gw-badge").all()]
    assert 25 < len(boxes) < 50 == shown.page.locator(".gw-site").count()
    middles = np.array([[box["x"], box["y"]] for box in boxes])
    assert np.sort(np.hypot(*(middles[:, None] - middles).T), axis=0)[1].min() >= 16
    shown.page.evaluate("map.setZoom(12, { animate: false }) && 0")
    assert shown.page.locator(".gw-crowded").count() == 0


def test_thousands_of_sites_survive_zooming_and_resizing(visit):
    sites = np.random.default_rng(0).uniform(0, 100, (2000, 2))
    cells = shapely.buffer(shapely.points(sites), 0.5, quad_segs=1)
    shown = visit(web_page(Scene(sites, territories=cells, customers=Customers(sites + 0.2, np.arange(2000)))))
    assert 20 < shown.page.locator(".gw-site").count() < 300
    shown.page.evaluate(
        "([x, y]) => new Promise((done) => map.once('moveend', () => done()).setView([y, x], map.getZoom() + 3.5))",
        sites[-1].tolist(),
    )
    shown.badge(2000).hover()
    assert shown.tooltip()[0] == "New facility 2000"
    shown.page.set_viewport_size({"width": 400, "height": 700})
    shown.page.wait_for_selector(".gw-panel.gw-narrow.gw-closed")
    assert shown.painted("customers") > 0


def test_awkward_plans_open_on_their_data(awkward, visit):
    shown = visit(awkward)
    panel = shown.page.locator(".gw-panel").bounding_box()
    for number in awkward.facilities.facility:
        box = shown.badge(number).bounding_box()
        assert in_view(box, 1200, 750)
        assert not overlap(box, panel)
    assert shown.painted("customers") > 0
    shown.page.locator(".leaflet-control-layers input:not(:checked)").evaluate_all("(all) => all.map((i) => i.click())")
    assert (shown.painted("links") > 0) == (awkward.cost > 0)
    shown.page.locator(".gw-facilities tbody tr").first.click()
    assert shown.tooltip()[0] == "New facility 1"
    assert not re.search("NaN|undefined|null|Infinity", shown.page.locator("body").inner_text())


@pytest.mark.parametrize("name", ["date line", "date line in mercator"])
def test_a_plan_across_the_date_line_is_in_one_piece(name, towns, visit):
    shown = visit(awkward_plan(name, towns))
    west, east = shown.page.evaluate("[map.getBounds().getWest(), map.getBounds().getEast()]")
    assert east - west < 30
    outlines = shown.page.locator("path.gw-territory").evaluate_all("(all) => all.map((p) => p.getAttribute('d'))")
    assert [outline.count("M") for outline in outlines] == [1, 1, 1]
    assert min(map(len, outlines)) > 40


def test_text_is_shown_as_typed_and_never_runs(visit):
    columns = {text: np.roll(TEXTS, shift) for shift, text in enumerate(TEXTS)}
    frame = points(np.arange(9.0), np.arange(9.0) % 3).assign(**columns)
    weight, title = "".join(TEXTS[:4]), " ".join(TEXTS)
    frame[weight] = 1.0
    plan = geoweber.evaluate(frame, frame.iloc[[0, 8]], weight=weight)
    shown = visit(plan, title=title, columns=TEXTS, tiles=None)
    assert shown.page.locator("h1").text_content() == shown.page.locator("title").text_content() == title
    assert shown.page.locator(".gw-totals dt").first.text_content() == f"Demand ({weight})"
    shown.page.mouse.move(*shown.pixel(4, 1))
    assert shown.tooltip()[1].items() >= {text: frame[text][4] for text in TEXTS}.items()
    shown.badge(1).hover()
    assert shown.tooltip()[1].items() >= {text: plan.facilities[text][0] for text in TEXTS}.items()
    assert shown.page.locator("td.gw-name > :first-child").all_text_contents() == list(plan.facilities[TEXTS[0]])

    drawn_on = visit(plan.explore(folium.Map(tiles=None), title=title, columns=TEXTS))
    assert drawn_on.page.locator("h1").text_content() == title
    notebook = visit('<meta charset="utf-8">' + plan._repr_html_())
    assert f"Demand ({weight})" in notebook.page.locator("th").all_text_contents()
    for each in (shown, drawn_on, notebook):
        assert each.page.evaluate("window.ran") is None
        assert each.page.locator("img").count() == 0
    assert shown.other_requests == []


def test_dates_and_gaps(visit):
    values = {
        "day": (pd.to_datetime(["2026-03-01", None]), "2026-03-01"),
        "moment": (pd.to_datetime(["2026-03-01 08:30Z", None]), "2026-03-01 08:30:00+00:00"),
        "date": ([datetime.date(2026, 3, 1), None], "2026-03-01"),
        "ratio": (np.array([0.1, np.nan], np.float32), "0.1"),
        "huge": ([np.inf, np.nan], "inf"),
        "id": (pd.array([2**62 + 1, None], "Int64"), str(2**62 + 1)),
        "kind": (pd.Categorical(["007", None]), "007"),
        "list": ([[1, 2], None], "[1, 2]"),
    }
    frame = points([0, 2], [0, 0], **{name: column for name, (column, _) in values.items()})
    shown = visit(geoweber.evaluate(frame, points([1], [1])), columns=list(values))
    shown.page.mouse.move(*shown.pixel(0, 0))
    assert shown.tooltip()[1].items() >= {name: text for name, (_, text) in values.items()}.items()
    shown.page.mouse.move(*shown.pixel(2, 0))
    assert shown.tooltip()[1].items() >= dict.fromkeys(values, "\N{EN DASH}").items()


def test_a_million_customers_are_aggregated(visit):
    rng = np.random.default_rng(0)
    xy = rng.uniform([6, 48], [14, 54], (1_000_000, 2))
    customers = Customers(xy, (xy[:, 0] > 10).astype(int), rng.lognormal(size=len(xy)), rng.uniform(0, 3e5, len(xy)))
    page = web_page(Scene(np.array([[8.0, 51], [12, 51]]), points([], []).crs, customers=customers))
    assert len(page.encode()) < 10e6
    shown = visit(page, phone=True)
    assert "1,000,000 customers" in shown.page.locator("h1").inner_text()
    assert "The customers are aggregated" in shown.page.locator(".gw-note").inner_text()
    assert shown.page.locator(".gw-note").is_visible()
    shown.page.touchscreen.tap(*shown.pixel(12, 49))
    assert re.fullmatch(r"\d+ customers of facility 2", shown.tooltip()[0])


def test_sites_alone_make_a_map(visit):
    shown = visit(web_page(Scene(np.array([[0.0, 0], [3, 4]]))))
    shown.badge(2).hover()
    assert shown.tooltip() == ("New facility 2", {"x, y": "3, 4"})
    assert shown.page.locator(".leaflet-control-layers label").all_inner_texts() == [" Facilities"]


def test_tiles_from_a_url(plan, visit):
    shown = visit(plan, tiles="https://tiles.test/{z}/{x}/{y}.png?a=1&b=2", answers={"https://tiles.test/": TILE})
    shown.page.wait_for_selector(".leaflet-tile-loaded")
    assert all(re.fullmatch(r"https://tiles.test/\d+/\d+/\d+.png\?a=1&b=2", url) for url in shown.other_requests)


def test_an_offline_page_asks_for_nothing(plan, visit, leaflet):
    for shown in (visit(plan, offline=True, leaflet=leaflet), visit(plan.explore(leaflet=leaflet))):
        shown.page.wait_for_load_state("networkidle")
        assert shown.requests == []
        assert shown.painted("customers") > 2000


def test_without_scripts_the_page_shows_a_still_summary(plan, visit):
    shown = visit(plan, scripts=False, title=TEXTS[1])
    assert shown.page.locator("#gw-still svg").is_visible()
    assert shown.page.locator("#gw-still tr").count() == 7
    assert shown.page.locator("#gw-still").inner_text().startswith(TEXTS[1])


def test_drawing_onto_a_users_map(plan, towns, visit):
    own = folium.Map([51, 10], zoom_start=5, tiles=None)
    folium.CircleMarker([53, 14], tooltip="mine", fill=True).add_to(own)
    assert geoweber.locate(towns).explore(plan.explore(own)) is own
    shown = visit(own)
    assert shown.page.evaluate("map.getZoom()") == 5
    assert shown.page.locator(".gw-site").count() == 7
    assert shown.page.locator(".leaflet-control-scale").count() == 1
    shown.page.mouse.move(*shown.pixel(14, 53))
    assert shown.page.locator(".leaflet-tooltip").all_inner_texts() == ["mine"]
    assert not any("openstreetmap" in url for url in shown.requests)

    assert visit(plan.explore(folium.Map(tiles=None))).page.evaluate("map.getZoom()") == 6
    for longitude in (179, -179):
        across = visit(awkward_plan("date line", towns).explore(folium.Map([-17, longitude], zoom_start=6, tiles=None)))
        assert in_view(across.badge(1).bounding_box(), 1200, 750)


def test_the_scale_bars_latitude_stays_inside_it(visit):
    shown = visit(geoweber.locate(SAMPLES / "world_cities.csv"))
    bar = shown.page.locator(".leaflet-control-scale-line")
    for zoom in np.arange(1, 3, 0.25).tolist():
        shown.page.evaluate("(zoom) => { map.setView([21, 0], zoom, { animate: false }); }", zoom)
        assert "at 21°N" in bar.inner_text()
        assert bar.evaluate("(bar) => bar.scrollWidth <= bar.clientWidth")
