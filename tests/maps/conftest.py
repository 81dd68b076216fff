"""Plans to draw, and a real browser that can reach nothing but the page and a local copy of Leaflet."""

import json
import os
import re
import shutil
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoweber
from geoweber.maps.web.leaflet import SOURCE
from tests.conftest import SAMPLES

os.environ["MPLBACKEND"] = "agg"

# Keeps a handle on each Leaflet map, as a user's own script could.
SPY = "\n;L.Map.addInitHook(function () { window.map = this; });"
TEXTS = [
    "</script><script>window.ran = 1</script>",
    '<img src=x onerror="window.ran = 1">',
    "a `backtick` and ${1+1}",
    "{{7*7}} {% raw {# {{{",
    "C:\\new\\u0041\\{{ \\",
    "مستودع الرياض 12",
    "北京仓库 🚚",
    "<!-- &amp; \"double\" 'single'  two spaces\u2028",
    "__proto__",
]


def in_view(box, width, height):
    return box["x"] >= 0 and box["y"] >= 0 and box["x"] + box["width"] <= width and box["y"] + box["height"] <= height


def overlap(one, other):
    return all(
        one[a] < other[a] + other[s] and other[a] < one[a] + one[s] for a, s in (("x", "width"), ("y", "height"))
    )


def drawn(ax, name):
    (artist,) = (child for child in ax.get_children() if child.get_gid() == name)
    return artist


def page_of(plan, **options):
    return plan.explore(**options).get_root().render()


def content_of(source, **options):
    """Of a plan, or of a page's file."""
    page = source.read_text(encoding="utf-8") if isinstance(source, Path) else page_of(source, **options)
    return json.loads(re.search(r"^drawPlan\(\w+, (.*)\);$", page, re.MULTILINE)[1])


def points(x, y, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=crs)


@pytest.fixture(scope="session")
def towns():
    return geoweber.read_customers(SAMPLES / "germany_places.csv").head(400)


@pytest.fixture(scope="session")
def plan(towns):
    """Four new sites and two existing ones, with land of both kinds."""
    existing = towns.iloc[[0, 2]][["name", "geometry"]]
    land = {"allowed": shapely.box(6, 48, 13, 54), "excluded": shapely.box(9, 50, 11, 52)}
    return geoweber.locate(towns, 4, weight="population", existing=existing, effort="quick", **land)


def awkward_plan(name, towns):
    rng = np.random.default_rng(0)
    fiji = points((rng.normal(180, 1.5, 80) + 180) % 360 - 180, rng.normal(-17, 1, 80))
    gaps = towns.head(60).copy()
    gaps.loc[3, "population"], gaps.loc[4, "geometry"] = np.nan, None
    square = points(rng.random(60), rng.random(60), None)
    globe = points(rng.uniform(-180, 180, 150), np.append(rng.uniform(-70, 70, 148), [90, -90]))
    customers, k, options = {
        "one site": (towns, 1, {}),
        "one customer": (towns.head(1), 1, {}),
        "one place": (points([5] * 4, [5] * 4), 1, {}),
        "a line": (points(np.arange(9.0), np.zeros(9)), 2, {}),
        "groups": (towns[towns.region.isin(["01", "02"])].to_crs(25832), 2, {"by": "region"}),
        "left out": (gaps, 3, {"weight": "population"}),
        "no crs": (square, 3, {"metric": "manhattan"}),
        "tiny units": (square.scale(1e-6, 1e-6, origin=(0, 0)), 2, {}),
        "capacity": (towns.head(40), 3, {"capacity": 14, "power": 2}),
        "date line": (fiji, 3, {}),
        "date line in mercator": (fiji.to_crs(3857), 3, {}),
        "world": (globe, 5, {}),
        "south pole": (points(rng.uniform(-180, 180, 80), rng.uniform(-90, -75, 80)), 3, {}),
        "north pole": (points(rng.uniform(-180, 180, 80), rng.uniform(80, 90, 80)), 1, {}),
    }[name]
    if name not in ("left out", "no crs", "tiny units"):
        return geoweber.locate(customers, k, effort="quick", **options)
    with pytest.warns(geoweber.GeoweberWarning):
        return geoweber.locate(customers, k, effort="quick", **options)


@pytest.fixture(scope="session")
def awkward_plans(towns):
    """A parameter of a session's fixture would sort the tests by it, and restart the browser for each."""
    return cache(lambda name: awkward_plan(name, towns))


@pytest.fixture(
    params=[
        *("one site", "one customer", "one place", "a line", "groups", "left out", "no crs", "tiny units"),
        *("capacity", "date line", "date line in mercator", "world", "south pole", "north pole"),
    ],
)
def awkward(request, awkward_plans):
    return awkward_plans(request.param)


@pytest.fixture(scope="session")
def leaflet():
    folder = Path(os.environ.get("GEOWEBER_TEST_LEAFLET") or SAMPLES.parent / "build" / "leaflet")
    if not (folder / "leaflet.js").is_file():
        pytest.skip(f"Leaflet is not in {folder}. Run `make build/leaflet`, or set GEOWEBER_TEST_LEAFLET.")
    return folder


@pytest.fixture(scope="module")
def browser(leaflet):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("There is no Chromium on the PATH.")
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed.")
    with api.sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=program)
        yield running
        running.close()


class Visit:
    """An open page. `answers` maps the start of a URL to the arguments of a made-up response."""

    def __init__(self, context, path, leaflet, answers):
        self.page, self.errors, self.requests = context.new_page(), [], []
        self._leaflet, self._answers = leaflet, answers
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or error.message))
        self.page.on("dialog", lambda dialog: (self.errors.append("A dialog opened."), dialog.dismiss()))
        self.page.set_default_timeout(20_000)
        self.page.route("**/*", self._answer)
        self.page.goto(path.as_uri())

    def _answer(self, route):
        url = route.request.url
        if url.startswith("file:") and route.request.is_navigation_request():
            return route.continue_()
        self.requests.append(url)
        if url.endswith("/dist/leaflet.js"):
            script = (self._leaflet / "leaflet.js").read_text(encoding="utf-8")
            return route.fulfill(body=script + SPY, content_type="text/javascript; charset=utf-8")
        if url.endswith("/dist/leaflet.css"):
            return route.fulfill(path=self._leaflet / "leaflet.css")
        answer = next((answer for start, answer in self._answers.items() if url.startswith(start)), None)
        return route.abort() if answer is None else route.fulfill(**answer)

    @property
    def other_requests(self):
        return [url for url in self.requests if not url.startswith(SOURCE)]

    def pixel(self, x, y):
        return self.page.evaluate("([x, y]) => Object.values(map.latLngToContainerPoint([y, x]))", [x, y])

    def painted(self, layer):
        """How many pixels of a canvas layer have any colour."""
        return self.page.evaluate(
            """(layer) => {
                const canvas = document.querySelector("canvas.gw-" + layer);
                if (!canvas || !canvas.checkVisibility()) return 0;
                const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
                return new Uint32Array(data.buffer).reduce((count, pixel) => count + (pixel > 0), 0);
            }""",
            layer,
        )

    def colour(self, layer, x, y):
        """Of a canvas layer at a place, or None where it is clear."""
        *shades, opacity = self.page.evaluate(
            """([layer, [x, y]]) => {
                const canvas = document.querySelector("canvas.gw-" + layer), box = canvas.getBoundingClientRect();
                return [...canvas.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data];
            }""",
            [layer, self.pixel(x, y)],
        )
        return "#" + bytes(shades).hex() if opacity else None

    def badge(self, number):
        return self.page.get_by_label(f"Facility {number}", exact=True).locator(".gw-badge")

    def tooltip(self):
        """Its heading, and its rows as a dict."""
        tip = self.page.locator(".leaflet-tooltip").last
        rows = tip.locator("tr").evaluate_all("(rows) => rows.map((row) => [...row.cells].map((c) => c.textContent))")
        return tip.locator(".gw-tip-heading").text_content(), dict(rows)


@pytest.fixture(scope="module")
def context_for(browser):
    """Shared by the tests, as a new one costs more than a page does. Pages store nothing in it."""

    @cache
    def context(phone, scripts):
        size = {"width": 375, "height": 667} if phone else {"width": 1200, "height": 750}
        made = browser.new_context(viewport=size, is_mobile=phone, has_touch=phone, java_script_enabled=scripts)
        made.new_page()  # keeps its window open between tests
        return made

    return context


@pytest.fixture
def visit(context_for, leaflet, tmp_path):
    """Opens a plan's or a sweep's map, a folium map or a page's text. Any script error fails the test."""
    visits = []

    def open_page(source, *, phone=False, answers=None, scripts=True, **options):
        path = tmp_path / f"map{len(visits)}.html"
        if isinstance(source, geoweber.Plan | geoweber.Sweep):
            source.to_html(path, **options)
        else:
            path.write_text(source if isinstance(source, str) else source.get_root().render(), encoding="utf-8")
        visits.append(Visit(context_for(phone, scripts), path, leaflet, answers or {}))
        assert visits[-1].errors == []
        return visits[-1]

    yield open_page
    for done in visits:
        done.page.close()
    assert [error for done in visits for error in done.errors] == []
