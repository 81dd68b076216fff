from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingParameterFileDestination,
)

from ..exchange import MapLayer, MapRequest, Progress
from ..parameters import ANY_GEOMETRY, LINES, POINTS, POLYGONS, Maker, choice, define, field, flag, layer, text
from ..reading import read_table
from ..rehearsal import rehearse
from ..requirements import FOLIUM, SOLVING, Package
from ..run import AlgorithmRun
from ..writing import write_outputs
from .base import Algorithm
from .pages import PAGE_PARAMETERS, page_options

_PLAIN: dict[str, tuple[Maker, str]] = {
    "FACILITIES": (layer("Facilities", POINTS, optional=False), "The sites of a plan."),
    "TERRITORIES": (layer("Territories", POLYGONS), "Of the same plan."),
    "CUSTOMERS": (layer("Assigned customers", ANY_GEOMETRY), "Of the same plan, with their field facility."),
    "REACH": (layer("Reach", POLYGONS), "Of the same plan, if it has a service distance."),
    "UNCHOSEN": (layer("Candidates not chosen", POINTS), "Of the same plan."),
    "WEIGHT": (field("Weight", "CUSTOMERS", numeric=True), "Sets the size of each customer's dot."),
    "COLUMNS": (field("Customers' fields to show", "CUSTOMERS", several=True), "No others go into the page."),
    "FACILITY_COLUMNS": (field("Facilities' fields to show", "FACILITIES", several=True), "Beside their figures."),
    "TITLE": (text("Title"), "By default, the numbers of facilities and customers."),
}
_ADVANCED: dict[str, tuple[Maker, str]] = {
    "BASELINE": (
        layer("Baseline's facilities", POINTS),
        "From Evaluate existing facilities. The map shows the saving.",
    ),
    "BASELINE_CUSTOMERS": (layer("Baseline's assigned customers", ANY_GEOMETRY), "The map then shows who moves."),
    "FLOWS": (layer("Flows from suppliers", LINES), "Of the same plan."),
    "BY": (field("Group field", "FACILITIES"), "Of a plan that was solved in groups."),
    "ALLOWED": (layer("Allowed land", POLYGONS), "Drawn on the map."),
    "EXCLUDED": (layer("Excluded land", POLYGONS), "Drawn on the map."),
    "LINKS": (layer("Links along roads", LINES), "Of a plan on roads. Each road is drawn once, by its demand."),
    "DISTANCES": (
        choice("Unit of the layers' distances", ("auto", "metres", "minutes", "own"), "auto"),
        "Of a plan on a matrix. auto tells it from the assigned customers, and takes metres without them.",
    ),
    "UNITS": (choice("Units to show", ("km", "mi"), "km"), "For the distances that people read."),
    "OWN_ROADS": (flag("The roads are not from OpenStreetMap"), "Otherwise a map of a plan on roads credits it."),
    **PAGE_PARAMETERS,
}
_FIGURES = ("facility", "customers", "demand", "cost", "mean_dist", "max_dist", "existing", "max_load")
_OF_SITES = (*_FIGURES, "mean_min", "max_min", "out_cost", "in_cost", "site_cost", "total_cost", "site")


class WebMap(Algorithm):
    ID = "webmap"
    TITLE = "Export web map"
    HELP = (
        "Writes the layers of a plan as an interactive map in one HTML file, for people who have no QGIS.",
        "Give it the results of Locate facilities, Evaluate existing facilities or Median center. They are joined by "
        "their field facility, and their figures are shown as they stand, with distances in metres or kilometres.",
        "The page holds the location of every customer, the sites' names, and those fields that you choose to show.",
        "It needs the Python package folium.",
    )
    TAGS = ("web", "map", "html", "leaflet", "folium", "export", "share", "interactive")

    def initAlgorithm(self, config: Any = None) -> None:
        for name, definition in {**_PLAIN, **_ADVANCED}.items():
            self.addParameter(define(name, *definition, advanced=name in _ADVANCED))
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", "Web map", "HTML files (*.html)"))

    def packages(self, run: AlgorithmRun) -> tuple[Package, ...]:
        return (*SOLVING, FOLIUM)

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        rehearse(run, {}, ["OUTPUT"])
        sites = _read(run, "FACILITIES", _OF_SITES, run.fields("FACILITY_COLUMNS"), by=run.field("BY"))
        others = {
            **_read(run, "TERRITORIES", ["facility"]),
            **_read(run, "REACH", ["facility", "reach"]),
            **_read(run, "FLOWS", ["facility", "demand", "supplier"]),
            **_read(run, "BASELINE", _OF_SITES),
            **_read(run, "BASELINE_CUSTOMERS", ["facility", "distance"]),
            **_read(run, "LINKS", ["facility", "demand"]),
            **_read(
                run,
                "CUSTOMERS",
                ["facility", "distance", "minutes", "covered"],
                run.fields("COLUMNS"),
                weight=run.field("WEIGHT"),
            ),
        }
        for name, read in {**sites, **others}.items():
            if others and "facility" not in read.fields:
                raise QgsProcessingException(
                    f"{name}: '{read.source.title}' has no numeric field 'facility' to join the layers by. "
                    "Use the results of Locate facilities or Evaluate existing facilities."
                )
        if "BASELINE_CUSTOMERS" in others and "BASELINE" not in others:
            raise QgsProcessingException("BASELINE_CUSTOMERS needs BASELINE.")
        request = MapRequest(
            {**sites, **others, **_read(run, "UNCHOSEN"), **_read(run, "ALLOWED"), **_read(run, "EXCLUDED")},
            page_options(run),
            units=run.text("UNITS") or "km",
            distances=run.text("DISTANCES") or "auto",
            credit_roads=not run.flag("OWN_ROADS"),
        )

        def job(progress: Progress) -> str:
            from ..jobs.pages import page

            return page(request)

        return {"OUTPUT": write_outputs(run, {}, {"OUTPUT": run.in_background(job)})["OUTPUT"].destination}


def _our_field(source: QgsProcessingFeatureSource, name: str, comes_last: bool) -> str | None:
    """It has a suffix if the user had a field of that name, which is then further in."""
    pattern = re.compile(rf"{name}|{name[:8]}_\d", re.IGNORECASE)
    kinds = [
        one
        for one in source.fields()
        if name in ("site", "supplier") or one.isNumeric() or "bool" in one.typeName().lower()
    ]
    matches: list[str] = list(filter(pattern.fullmatch, (one.name() for one in kinds)))
    return matches[-1 if comes_last else 0] if matches else None


def _read(
    run: AlgorithmRun, name: str, ours: Iterable[str] = (), shown: Iterable[str] = (), **chosen: str | None
) -> dict[str, MapLayer]:
    """The layer under its parameter's name, or nothing if it is not given."""
    if (source := run.source(name)) is None:
        return {}
    found = {**{role: _our_field(source, role, comes_last=name.endswith("CUSTOMERS")) for role in ours}, **chosen}
    fields = {role: spelling for role, spelling in found.items() if spelling is not None}
    return {name: MapLayer(read_table(run, source, [*fields.values(), *shown]).source, fields, list(shown))}
