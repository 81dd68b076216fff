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
from ..reading import read_request
from ..rehearsal import rehearse
from ..report import sweep_report
from ..run import AlgorithmRun
from ..writing import Sheet, write_outputs
from .base import UNITS, Algorithm
from .planning import CUT_SHORT


class Sweep(Algorithm):
    ID = "sweep"
    TITLE = "Compare numbers of facilities"
    HELP = (
        "Locates each number of facilities in a range, charts what each achieves, and suggests a number.",
        "With a cost for each facility, the suggestion has the lowest total. With a service target, it is the smallest "
        "number that meets it. With neither, it is the elbow of the objective's curve.",
        UNITS,
        "The table has a row for each k. Run Locate facilities with the k that you choose to get its layers.",
    )
    TAGS = (
        *("sweep", "how many", "number", "facility", "depot", "elbow", "trade-off", "service level", "chart"),
        *("location-allocation", "p-median", "coverage", "p-center"),
    )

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
        has_table, has_report = run.destination("TABLE"), run.destination("REPORT")
        rehearse(run, {"TABLE": Sheet({"k": [1]})} if has_table else {}, ["REPORT"])

        def job(progress: Progress) -> Swept:
            from ..jobs.plans import sweep

            return sweep(request, progress)

        swept = run.in_background(job)
        run.feedback.pushInfo(verdict(swept.suggested, swept.rule))
        if not swept.converged:
            run.feedback.pushWarning(CUT_SHORT)
        table = {"TABLE": Sheet(swept.table)} if has_table else {}
        report = {"REPORT": sweep_report(swept, request)} if has_report else {}
        written = write_outputs(run, table, report)
        return {"SUGGESTED": swept.suggested, **{output: file.destination for output, file in written.items()}}
