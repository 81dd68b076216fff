"""The basemap that `tiles=` names."""

from __future__ import annotations

import html
import re
from typing import Any

from ...errors import InputError, warn
from ..sheet import Sheet

DEFAULT_TILES = "auto"  # OpenStreetMap, where a basemap fits and the page may use the network
_OPENSTREETMAP = {
    "url": "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "options": {
        "attribution": '&copy; <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
        "maxNativeZoom": 19,
        "className": "gw-muted",
    },
    "vetted": True,  # by basemap.js, as its servers may send pictures that say "Access blocked"
}
_OPENSTREETMAP_URL = re.compile(r"(https?:)?//([^/.]+\.)?tile\.(openstreetmap|osm)\.org/", re.IGNORECASE)
_WEB_MERCATOR = {"3857", "3785", "900913", "102100", "102113"}  # its code, and those that it had before
_EXAMPLE = "a provider's name such as 'OpenTopoMap', a URL with {z}, {x} and {y}, or None"


def basemap(tiles: Any, sheet: Sheet, offline: bool) -> dict[str, Any] | None:
    """The URL and Leaflet's options for it, or None."""
    if tiles is None:
        return None
    if isinstance(tiles, str) and tiles == DEFAULT_TILES:
        return _OPENSTREETMAP if sheet.kind == "degrees" and not offline else None
    layer = named_tiles(tiles)
    if sheet.kind != "degrees":
        cause = "lies around a pole, which tiles do not show" if sheet.kind == "polar" else "has no place on the Earth"
        warn(f"The map has no basemap: the plan {cause}.")
        return None
    return layer


def named_tiles(tiles: Any) -> dict[str, Any]:
    return _from_url(tiles) if isinstance(tiles, str) and "/" in tiles and "{" in tiles else _from_provider(tiles)


def _from_url(url: str) -> dict[str, Any]:
    fields = set(re.findall(r"\{ *([\w -]+) *\}", url))
    if unknown := fields - {"z", "x", "y", "-y", "s", "r"}:
        raise InputError(f"The tiles' URL has {{{min(unknown)}}}, which the map cannot fill in. Write its value there.")
    if not ({"z", "x"} <= fields and fields & {"y", "-y"}):
        raise InputError(f"tiles must be {_EXAMPLE}, not {url!r:.200}.")
    _check_web_mercator(url)
    if _OPENSTREETMAP_URL.match(url):
        return _OPENSTREETMAP
    host = re.match(r"\w+://(?:[^/]*@)?(?:\{s\}\.)?([^/?]+)", url)
    return {"url": url, "options": {"attribution": f"Tiles: {html.escape(host[1])}" if host else ""}}


def _from_provider(tiles: Any) -> dict[str, Any]:
    import xyzservices

    try:
        if isinstance(tiles, str) and tiles.casefold() == "openstreetmap":
            return _OPENSTREETMAP
        provider = xyzservices.providers.query_name(tiles) if isinstance(tiles, str) else tiles
        if not isinstance(provider, xyzservices.TileProvider):
            raise ValueError(tiles)
    except ValueError:
        raise InputError(f"tiles must be {_EXAMPLE}, not {tiles!r:.200}.") from None
    _check_web_mercator(provider.url, provider)
    if provider.requires_token():
        raise InputError(
            f"The tiles {provider.name!r} need a key. Give a URL that holds it, or an xyzservices provider with it "
            "set. Whoever gets the page can read that key."
        )
    options = {
        "attribution": provider.html_attribution,
        "maxNativeZoom": provider.get("max_zoom", 18),
        "minZoom": provider.get("min_zoom", 0),
        "subdomains": provider.get("subdomains", "abc"),
        "tms": bool(provider.get("tms")),
    }
    url = provider.build_url(fill_subdomain=False, scale_factor="{r}")
    return _OPENSTREETMAP if _OPENSTREETMAP_URL.match(url) else {"url": url, "options": options}


def _check_web_mercator(url: str, provider: Any = None) -> None:
    """Other tiles would be drawn in the wrong place. A provider states its grid, and a URL may give it away."""
    stated = provider or {}
    in_url = re.search(r"\bepsg(?:[:_-]|%3A)?(\d{4,6})\b", url, re.IGNORECASE)
    crs = str(stated.get("crs") or (f"EPSG:{in_url[1]}" if in_url else "EPSG:3857"))
    matrix = str(stated.get("TileMatrixSet", "PM"))  # France's Geoportail calls Web Mercator PM
    if _WEB_MERCATOR.isdisjoint(re.findall(r"\d+", crs)):
        grid = crs
    elif not re.match("PM|.*(3857|WebMercator|GoogleMaps)", matrix, re.IGNORECASE):
        grid = f"the grid {matrix}"
    else:
        return
    raise InputError(
        f"The tiles {stated.get('name', url)!r:.200} are in {grid}, but the map is in Web Mercator (EPSG:3857). "
        "Choose other tiles."
    )
