"""The web map. Python works out what it shows (`content`), and the scripts beside this file draw that with Leaflet."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from ...errors import GeoweberError, InputError
from ...geo.crs import is_on_earth
from ...planning.sweep import SweepResult
from ..card import summary_card
from ..layout import Layout
from ..scene import Scene
from ..sheet import Sheet
from .content import content_of
from .leaflet import embedded_leaflet
from .steps import TITLE, check_steps, sweep_content
from .tiles import DEFAULT_TILES, basemap, named_tiles

__all__ = ["DEFAULT_TILES", "check_steps", "check_web_options", "sweep_page", "web_map", "web_page"]

Folder = str | os.PathLike[str]


def check_web_options(tiles: Any = DEFAULT_TILES, leaflet: Folder | None = None, *, offline: bool = False) -> None:
    """Raise now what a page with these options would raise after the solve."""
    if tiles not in (None, DEFAULT_TILES):
        named_tiles(tiles)
    if offline or leaflet is not None:
        embedded_leaflet(leaflet)


def web_page(
    scene: Scene,
    *,
    title: str | None = None,
    tiles: Any = DEFAULT_TILES,
    offline: bool = False,
    leaflet: Folder | None = None,
) -> str:
    """The whole page. With `leaflet`, a folder of Leaflet's files, it is `offline` too."""
    elements = _elements()
    parts = _Parts.of(scene, Sheet.for_web(scene), title, tiles, offline or leaflet is not None, leaflet)
    return str(elements.page(parts.content, parts.leaflet, summary_card(scene, 100, parts.layout, title)))


def sweep_page(
    result: SweepResult,
    scenes: Iterable[Scene],
    *,
    title: str | None = None,
    tiles: Any = DEFAULT_TILES,
    offline: bool = False,
    leaflet: Folder | None = None,
) -> str:
    """As `web_page`, for the scenes of a sweep's plans."""
    elements, offline = _elements(), offline or leaflet is not None
    _check_title(title)
    check_steps(len(result.plans))
    embedded, each = embedded_leaflet(leaflet) if offline else None, list(scenes)
    sheet = Sheet.for_web(each[-1])
    tile_layer = basemap(tiles, sheet, offline)
    content, layout = sweep_content(result, each, sheet, title or TITLE)
    card = summary_card(layout.scene, 100, layout, f"{title or TITLE}\n{content['sweep']['verdict']}")
    return str(elements.page(content | {"basemap": tile_layer}, embedded, card))


def _check_title(title: Any) -> None:
    if not (title is None or isinstance(title, str)):
        raise InputError(f"title must be text, not {title!r:.60}.")


def web_map(
    scene: Scene,
    m: Any = None,
    *,
    title: str | None = None,
    tiles: Any = DEFAULT_TILES,
    offline: bool = False,
    leaflet: Folder | None = None,
) -> Any:
    """A new folium map, or the plan drawn onto `m`."""
    elements, offline = _elements(), offline or leaflet is not None
    if m is None:
        parts = _Parts.of(scene, Sheet.for_web(scene), title, tiles, offline, leaflet)
        return elements.PlanMap(parts.content, parts.leaflet)
    elements.check_host(m, is_on_earth(scene.crs))
    tiles = None if isinstance(tiles, str) and tiles == DEFAULT_TILES else tiles  # it has its own basemap
    parts = _Parts.of(scene, Sheet.for_web(scene, polar=False), title, tiles, offline, leaflet)
    elements.draw_onto(m, parts.content, parts.leaflet)
    return m


@dataclass(frozen=True, eq=False)
class _Parts:
    layout: Layout
    content: dict[str, Any]
    leaflet: str | None  # its script and style, to embed

    @classmethod
    def of(cls, scene: Scene, sheet: Sheet, title: Any, tiles: Any, offline: bool, folder: Folder | None) -> _Parts:
        _check_title(title)
        if len(scene.sites) == 0:
            raise InputError("There is no facility to draw.")
        tile_layer = basemap(tiles, sheet, offline)
        leaflet = embedded_leaflet(folder) if offline else None
        layout = Layout(scene, sheet)
        return cls(layout, content_of(layout, title) | {"basemap": tile_layer}, leaflet)


def _elements() -> ModuleType:
    try:
        from . import elements
    except ImportError as error:
        raise GeoweberError(
            f"The web map needs the Python package folium ({error}). Install it with: python -m pip install folium"
        ) from error
    return elements
