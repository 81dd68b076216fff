from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
)

from geoweber.parameters import parameters_of
from geoweber.planning.figures import verdict

from ..exchange import Progress, Swept
from ..parameters import define
from ..reading import read_request
from ..rehearsal import rehearse
from ..report import sweep_report
from ..requirements import FOLIUM, SOLVING, Package
from ..run import AlgorithmRun
from ..writing import Sheet, write_outputs
from .base import UNITS, Algorithm
from .pages import PAGE_PARAMETERS, page_options
from .planning import CUT_SHORT


class Sweep(Algorithm):
    ID = "sweep"
    TITLE = "Compare numbers of facilities"
    HELP = (
        "Locates each number of facilities in a range, charts what each achieves, and suggests a number.",
        "With a cost for each facility, the suggestion has the lowest total. With a service target, it is the smallest "
        "number that meets it. With neither, it is the elbow of the objective's curve.",
        UNITS,
        "The table has a row for each k. The web map steps through the plans, and needs the Python package folium. "
        "Run Locate facilities with the k that you choose to get its layers.",
    )
    TAGS = (
        *("sweep", "how many", "number", "facility", "depot", "elbow", "trade-off", "service level", "chart"),
        *("location-allocation", "p-median", "coverage", "p-center"),
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_inputs(parameters_of("sweep").values())
        for name, definition in PAGE_PARAMETERS.items():
            self.addParameter(define(name, *definition, advanced=True))
        self.addParameter(
            QgsProcessingParameterFeatureSink(
                "TABLE", "Sweep table", QgsProcessing.SourceType.TypeVector, optional=True
            )
        )
        self.addParameter(
            QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", optional=True)
        )
        self.addParameter(
            QgsProcessingParameterFileDestination(
                "MAP", "Web map of all plans", "HTML files (*.html)", optional=True, createByDefault=False
            )
        )
        self.addOutput(QgsProcessingOutputNumber("SUGGESTED", "Suggested number of new facilities"))

    def packages(self, run: AlgorithmRun) -> tuple[Package, ...]:
        return (*SOLVING, FOLIUM) if run.destination("MAP") else SOLVING

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        request = read_request(run).request
        has_table, has_report = run.destination("TABLE"), run.destination("REPORT")
        rehearse(run, {"TABLE": Sheet({"k": [1]})} if has_table else {}, ["REPORT", "MAP"])
        page = page_options(run) if run.destination("MAP") else None

        def job(progress: Progress) -> Swept:
            from ..jobs.plans import sweep

            return sweep(request, page, progress)

        swept = run.in_background(job)
        run.feedback.pushInfo(verdict(swept.suggested, swept.rule))
        if not swept.converged:
            run.feedback.pushWarning(CUT_SHORT)
        table = {"TABLE": Sheet(swept.table)} if has_table else {}
        report = {"REPORT": sweep_report(swept, request)} if has_report else {}
        written = write_outputs(run, table, report | ({} if swept.page is None else {"MAP": swept.page}))
        return {"SUGGESTED": swept.suggested, **{output: file.destination for output, file in written.items()}}
