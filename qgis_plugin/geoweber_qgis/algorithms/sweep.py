from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
)

from geoweber.parameters import parameters_of

from ..exchange import Progress, Swept
from ..reading import read_request
from ..report import sweep_report, verdict
from ..run import AlgorithmRun
from ..writing import Sheet, write_page, write_sheet
from .base import UNITS, Algorithm
from .planning import CUT_SHORT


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
        self.add_inputs(one for one in parameters_of("sweep").values() if one.name != "boundary")  # it draws nothing
        self.addParameter(
            QgsProcessingParameterFeatureSink(
                "TABLE", "Sweep table", QgsProcessing.SourceType.TypeVector, optional=True
            )
        )
        self.addParameter(
            QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", optional=True)
        )
        self.addOutput(QgsProcessingOutputNumber("SUGGESTED", "Suggested number of new facilities"))

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        request = read_request(run).request

        def job(progress: Progress) -> Swept:
            from ..jobs.plans import sweep

            return sweep(request, progress)

        swept = run.in_background(job)
        run.feedback.pushInfo(verdict(swept))
        if not swept.converged:
            run.feedback.pushWarning(CUT_SHORT)
        results: dict[str, Any] = {"SUGGESTED": swept.suggested}
        if run.destination("TABLE"):
            results["TABLE"] = write_sheet(run, "TABLE", Sheet(swept.table)).destination
        if run.destination("REPORT"):
            results["REPORT"] = write_page(run, "REPORT", sweep_report(swept, request))
        return results
