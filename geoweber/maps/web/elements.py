"""The folium elements of a plan's map.

folium renders the text of its elements as a template for a second time, and Leaflet takes strings for HTML. So users'
text travels only as JSON that neither can misread, and the scripts put it into the page only as text nodes.
"""

from __future__ import annotations

import json
import pkgutil
import re
from typing import Any

import folium
from branca.element import Element, MacroElement
from jinja2 import Template

from ...errors import InputError
from ..card import escaped
from .leaflet import SOURCE

_SCRIPTS = (
    *("text.js", "canvas.js", "customers.js", "sites.js", "others.js", "ground.js", "roads.js", "backdrop.js"),
    *("basemap.js", "panel.js", "sweep.js", "plan.js"),
)
_STILL = (
    '<div id="gw-still" style="padding:16px;font:14px/1.5 system-ui,sans-serif">{card}'
    "<p>The interactive map appears in a web browser that runs scripts{network}.</p></div>"
)


def _source(name: str) -> str:
    return (pkgutil.get_data(__package__, name) or b"").decode()


class Verbatim(Element):
    """Text that is not a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class PlanLayers(MacroElement):
    """Draws a plan onto the map that it is added to."""

    _template = Template(
        "{% macro header(this, kwargs) %}<style>{{ this.style }}</style>{% endmacro %}"
        "{% macro script(this, kwargs) %}"
        "(function () {\n'use strict';\n{{ this.code }}\n"
        "drawPlan({{ this._parent.get_name() }}, {{ this.content }});\n})();"
        "{% endmacro %}"
    )

    def __init__(self, content: dict[str, Any], *, own_map: bool, set_view: bool) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._name = "PlanLayers"
        self.style, self.code = _source("plan.css"), "\n".join(map(_source, _SCRIPTS))
        text = json.dumps(content | {"ownMap": own_map, "setView": set_view}, separators=(",", ":"), allow_nan=False)
        # Outside a string, JSON has no '<' and follows '{' only with a quote or '}'.
        self.content = re.sub(r"\{(?=[{%#])", r"\\u007b", text.replace("<", "\\u003c"))


class PlanMap(folium.Map):
    """Links only Leaflet, until the user adds elements, which may need the other files that folium links."""

    def __init__(self, content: dict[str, Any], leaflet: str | None) -> None:
        crs = "EPSG3857" if content["sheet"]["kind"] == "degrees" else "Simple"
        super().__init__(tiles=None, crs=crs, font_size="13px", zoom_snap=0)
        self.default_js, self.default_css, self.glyphicons_css = [], [], ""
        root: Any = self.get_root()
        root.title = escaped(content["title"])
        if leaflet is None:
            self.add_js_link("leaflet", SOURCE + "leaflet.js")
            self.add_css_link("leaflet_css", SOURCE + "leaflet.css")
        else:
            root.header.add_child(Verbatim(leaflet), name="leaflet")
        self.add_child(PlanLayers(content, own_map=True, set_view=True))

    def render(self, **kwargs: Any) -> Any:
        if not all(isinstance(child, PlanLayers) for child in self._children.values()):
            for own, usual in ((self.default_js, folium.Map.default_js), (self.default_css, folium.Map.default_css)):
                own += [link for link in _without_leaflet(usual) if link[0] not in dict(own)]
            self.glyphicons_css = getattr(folium.Map, "glyphicons_css", "")
        return super().render(**kwargs)  # type: ignore[no-untyped-call]


def page(content: dict[str, Any], leaflet: str | None, card: str) -> str:
    """With a still picture of the plan, which the script takes away. Previews of attachments run no scripts."""
    plan_map = PlanMap(content, leaflet)
    plan_map._id = "plan"  # not random, so that the same plan gives the same file
    root: Any = plan_map.get_root()
    network = " and can reach the internet" if leaflet is None else ""
    root.html.add_child(Verbatim(_STILL.format(card=card, network=network)))
    # A phone's 100vh reaches under its toolbar. The icon spares a request for one.
    head = '<style>body #map_plan { width: 100%; height: 100dvh }</style><link rel="icon" href="data:,">'
    root.header.add_child(Verbatim(head))
    return str(root.render())


def check_host(host: Any, on_earth: bool) -> None:
    if not isinstance(host, folium.Map):
        raise InputError(f"m must be a folium.Map, not a {type(host).__name__}.")
    if on_earth and host.crs == "Simple":
        raise InputError("This plan is on the Earth, but m has crs='Simple'. Leave m out, or give an ordinary map.")
    if not on_earth and host.crs != "Simple":
        raise InputError("This plan has no place on the Earth. Leave m out, or give folium.Map(crs='Simple').")


def draw_onto(host: folium.Map, content: dict[str, Any], leaflet: str | None) -> None:
    """The map keeps its view, if it was given one."""
    has_view = list(host.location or [0, 0]) != [0, 0] or host.options.get("zoom") != 1
    has_view |= any(isinstance(child, PlanLayers | folium.FitBounds) for child in host._children.values())
    host.add_child(PlanLayers(content, own_map=False, set_view=not has_view))
    if leaflet is not None:
        host.default_js, host.default_css = _without_leaflet(host.default_js), _without_leaflet(host.default_css)
        root: Any = host.get_root()
        root.header.add_child(Verbatim(leaflet), name="leaflet")


def _without_leaflet(links: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return [link for link in links if link[0] not in ("leaflet", "leaflet_css")]
