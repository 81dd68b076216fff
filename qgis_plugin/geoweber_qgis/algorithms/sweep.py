from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
)

from ..exchange import Progress, Swept
from ..parameters import define, number, text
from ..reading import read_request
from ..report import sweep_report, verdict
from ..run import Run
from ..writing import Sheet, write_page, write_sheet
from .base import UNITS, Algorithm
from .planning import CUT_SHORT

_GOAL = {
    "FACILITY_COST": (number("Cost of each new facility", most=1e24), "In the units of cost: weight times metres."),
    "SERVICE_DISTANCE": (number("Service distance in metres"), "Adds the share of demand within it to the table."),
    "SERVICE_SHARE": (number("Share of demand to be within it", most=1), "The service target, from 0 to 1."),
}


class Sweep(Algorithm):
    ID = "sweep"
    TITLE = "Compare numbers of facilities"
    HELP = (
        "Locates each number of facilities in a range, charts how cost falls, and suggests a number.",
        "With a cost for each facility, the suggestion has the lowest total. With a service target, it is the smallest "
        "number that meets it. With neither, it is the elbow of the cost curve.",
        UNITS,
        "The table has a row for each k. Run Locate facilities with the k that you choose to get its layers.",
    )
    TAGS = ("sweep", "how many", "number", "facility", "depot", "elbow", "trade-off", "service level", "chart")

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_shared("INPUT", "WEIGHT")
        ks = text("Numbers of new facilities", "1:8")
        self.addParameter(define("KS", ks, "A range such as 1:12, one with a step such as 2:20:2, or a list: 2,4,8."))
        for name, definition in _GOAL.items():
            self.addParameter(define(name, *definition))
        self.add_shared("ALLOWED", "EXCLUDED")
        self.add_shared("EXISTING", "CANDIDATES", "CAPACITY", "EXISTING_CAPACITY", "BY", advanced=True)
        self.add_shared("METRIC", "POWER", "CRS", "METHOD", "EFFORT", "TIME_LIMIT", "SEED", "STRICT", advanced=True)
        self.addParameter(
            QgsProcessingParameterFeatureSink(
                "TABLE", "Sweep table", QgsProcessing.SourceType.TypeVector, optional=True
            )
        )
        self.addParameter(
            QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", optional=True)
        )
        self.addOutput(QgsProcessingOutputNumber("SUGGESTED", "Suggested number of new facilities"))

    def produce(self, run: Run) -> dict[str, Any]:
        ks, goal = run.text("KS") or "", {name.lower(): run.number(name) for name in _GOAL}
        request = read_request(run).request

        def job(progress: Progress) -> Swept:
            from ..jobs.plans import sweep

            return sweep(request, ks, goal, progress)

        swept = run.in_background(job)
        run.feedback.pushInfo(verdict(swept))
        if not swept.converged:
            run.feedback.pushWarning(CUT_SHORT)
        results: dict[str, Any] = {"SUGGESTED": swept.suggested}
        if run.destination("TABLE"):
            results["TABLE"] = write_sheet(run, "TABLE", Sheet(swept.table)).destination
        if run.destination("REPORT"):
            results["REPORT"] = write_page(run, "REPORT", sweep_report(swept, request, goal["service_distance"]))
        return results
