"""The default basemap in Chromium, against a server on loopback that turns pages away as OpenStreetMap does.

The page and its tiles come from different ports, so the browser applies its own rules on Referer and CORS.
"""

import functools
import http.server
import io
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image, ImageDraw

from geoweber.maps.web import tiles

RED, SEA = (255, 0, 0), (170, 211, 223)
REFUSALS = {
    "status": (403, {}),
    "as reported": (200, {"X-Blocked": "Access denied", "Cache-Control": "no-cache"}),
    "exposed header": (200, {"X-Blocked": "Access denied", "Access-Control-Expose-Headers": "X-Blocked"}),
    "hidden header": (200, {"X-Blocked": "Access denied"}),
}


def picture(colour, text):
    image, file = Image.new("RGB", (256, 256), colour), io.BytesIO()
    ImageDraw.Draw(image).text((90, 120), text, fill="black")
    image.save(file, "PNG")
    return file.getvalue()


class Tiles(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        z, x, y = map(int, self.path.removesuffix(".png").split("/")[1:])
        self.server.asked.append((z, x, y))
        if self.headers["Referer"] is None or self.server.refuses(z, x, y):
            (status, headers), body = REFUSALS[self.server.refusal], picture(RED, "Access blocked")
        else:  # every second row is open sea, whose tiles are all alike
            status, headers, body = 200, {"Cache-Control": "max-age=9999"}, picture(SEA, "" if y % 2 else self.path)
        self.send_response(status)
        for name, value in (headers | {"Content-Type": "image/png", "Access-Control-Allow-Origin": "*"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


class Pages(http.server.SimpleHTTPRequestHandler):
    def end_headers(self):
        self.send_header("Referrer-Policy", "no-referrer")  # as many servers do
        super().end_headers()


@contextmanager
def serving(handler):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.address = f"http://127.0.0.1:{server.server_port}"
        yield server
        server.shutdown()


@pytest.fixture
def osm(monkeypatch):
    with serving(Tiles) as server:
        server.asked, server.refusal, server.refuses = [], "as reported", lambda z, x, y: False
        monkeypatch.setitem(tiles._OPENSTREETMAP, "url", server.address + "/{z}/{x}/{y}.png")
        yield server


@pytest.fixture
def open_map(plan, osm, leaflet, context_for, tmp_path):
    plan.to_html(tmp_path / "map.html", tiles="OpenStreetMap", leaflet=leaflet)
    page, errors = context_for(False, True).new_page(), []
    page.on("pageerror", lambda error: errors.append(error.message))
    with page, serving(functools.partial(Pages, directory=tmp_path)) as site:

        def visit(served=True):
            page.goto(f"{site.address}/map.html" if served else (tmp_path / "map.html").as_uri())
            page.add_style_tag(content=".gw-muted { filter: none }")
            return page

        yield visit
    assert errors == []


def shares_of_notice_and_sea(page):
    """Of the screen, once every tile has been shown or dropped."""
    page.wait_for_selector(".leaflet-tile", state="attached")
    page.wait_for_function("[...document.querySelectorAll('.leaflet-tile')].every((tile) => tile.style.opacity == 1)")
    pixels = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
    return [(pixels == colour).all(axis=2).mean() for colour in (RED, SEA)]


def credit(page):
    return page.locator(".leaflet-control-attribution")


def test_a_served_page_shows_every_tile(open_map):
    page = open_map()
    notice, sea = shares_of_notice_and_sea(page)
    assert notice == 0
    assert sea > 0.3
    assert page.locator(".leaflet-tile-loaded").count() == page.locator(".leaflet-tile").count()
    assert "OpenStreetMap contributors" in credit(page).inner_text()
    assert page.locator("canvas.gw-graticule").count() == 0
    page.get_by_label("Basemap").uncheck()
    assert page.locator("canvas.gw-graticule").is_visible()


def test_a_page_on_disk_asks_for_no_tile_and_says_why(open_map, osm):
    page = open_map(served=False)
    assert "OpenStreetMap serves only pages on a web server" in credit(page).inner_text()
    page.wait_for_load_state("networkidle")
    assert osm.asked == []
    assert page.locator("canvas.gw-graticule").is_visible()


@pytest.mark.parametrize("refusal", REFUSALS)
def test_a_page_that_is_turned_away_keeps_its_graticule(open_map, osm, refusal):
    osm.refusal, osm.refuses = refusal, lambda z, x, y: True
    page = open_map()
    credit(page).get_by_text("OpenStreetMap sent no tiles").wait_for()
    assert page.locator(".leaflet-tile").count() == 0
    assert len(osm.asked) <= 2
    assert page.locator("canvas.gw-graticule").is_visible()


@pytest.mark.parametrize("refusal", REFUSALS)
def test_single_tiles_that_are_refused_stay_blank(open_map, osm, refusal):
    osm.refusal, osm.refuses = refusal, lambda z, x, y: z > 1 and x % 2
    notice, sea = shares_of_notice_and_sea(open_map())
    assert notice == 0
    assert sea > 0.1


@pytest.mark.parametrize("refusal", ["as reported", "exposed header"])
def test_a_lone_notice_is_known_by_its_headers(open_map, osm, refusal):
    osm.refusal, osm.refuses = refusal, lambda z, x, y: z > 1 and (z, x, y) == osm.asked[2]
    assert shares_of_notice_and_sea(open_map())[0] == 0
