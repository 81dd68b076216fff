"""What the algorithms that make a plan share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputNumber, QgsProcessingParameterFeatureSink

from ..exchange import Progress, Solved
from ..parameters import ANY_GEOMETRY, LINES, POINTS, POLYGONS
from ..plan_layers import sheet_of
from ..reading import Reading
from ..report import figure, length
from ..run import Run
from ..styles import STACK, Look, style_on_loading
from ..writing import write_sheet
from .base import Algorithm

LAYERS = (
    "<b>Layers.</b> Facilities are numbered by falling demand, and have the fields customers, demand, cost, mean_dist "
    "and max_dist, as do their territories. Customers keep their fields, and gain facility and distance. Links join "
    "each customer to its facility. All are in the customers' CRS."
)
CUT_SHORT = "A limit cut the run short. This is the best that was found by then."


class Planning(Algorithm):
    def add_layers(self) -> None:
        sink = QgsProcessingParameterFeatureSink
        self.addParameter(sink("FACILITIES", "Facilities", POINTS, optional=True))
        self.addParameter(sink("TERRITORIES", "Territories", POLYGONS, optional=True))
        self.addParameter(sink("CUSTOMERS", "Assigned customers", ANY_GEOMETRY, optional=True))
        self.addParameter(sink("LINKS", "Links", LINES, optional=True, createByDefault=False))

    def add_totals(self) -> None:
        self.addOutput(QgsProcessingOutputNumber("COST", "Cost (weight times metres)"))
        self.addOutput(QgsProcessingOutputNumber("MEAN_DISTANCE", "Mean distance (metres)"))
        self.addOutput(QgsProcessingOutputNumber("GAP", "Proven share by which the cost can exceed the optimum"))
        self.addOutput(QgsProcessingOutputBoolean("CONVERGED", "Finished within its limits"))


def make_plan(
    run: Run, reading: Reading, outputs: Mapping[str, str] | None = None, label_field: str | None = None
) -> dict[str, Any]:
    """`outputs` gives the parameter for each layer to write. By default, each has its own name, if it is wanted."""
    wanted = outputs or {layer: layer for layer in STACK if run.destination(layer)}
    request = reading.request

    def job(progress: Progress) -> Solved:
        from ..jobs.plans import plan

        return plan(request, wanted, progress)

    solved = run.in_background(job)
    totals, figures = solved.totals, solved.figures
    run.feedback.pushInfo(
        f"Mean distance {length(totals['MEAN_DISTANCE'], solved.unit)}, cost {figure(totals['COST'])}."
    )
    if not totals["CONVERGED"]:
        run.feedback.pushWarning(CUT_SHORT)
    has_left_out = sum(figures["customers"]) < len(reading.tables["INPUT"].features)
    look = Look(solved.colours, figures["existing"], max(figures["demand"]), has_left_out, label_field, {})
    results = dict(totals)
    for layer, output in wanted.items():
        written = write_sheet(run, output, sheet_of(run, layer, reading, solved))
        style_on_loading(run.context, layer, written, look)
        results[output] = written.destination
    return results
