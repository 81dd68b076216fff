"""What the algorithms that write a web map share."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFile

from ..parameters import Maker, flag, text
from ..run import AlgorithmRun

PAGE_PARAMETERS: dict[str, tuple[Maker, str]] = {
    "TILES": (
        text("Basemap", "auto"),
        "auto for OpenStreetMap, none, the name of an xyzservices provider, or a URL with {z}, {x} and {y}.",
    ),
    "OFFLINE": (flag("Work without a network"), "Leaflet is downloaded once and put into the page."),
    "LEAFLET": (
        lambda name: QgsProcessingParameterFile(
            name, "Folder with Leaflet", QgsProcessingParameterFile.Behavior.Folder, optional=True
        ),
        "Its leaflet.js and leaflet.css are put into the page, which then works without a network.",
    ),
}


def page_options(run: AlgorithmRun) -> dict[str, Any]:
    """As the library's pages take them."""
    tiles = run.text("TILES") or "auto"
    return {
        "title": run.text("TITLE"),
        "tiles": None if tiles.lower() == "none" else tiles,
        "offline": run.flag("OFFLINE"),
        "leaflet": run.text("LEAFLET"),
    }
