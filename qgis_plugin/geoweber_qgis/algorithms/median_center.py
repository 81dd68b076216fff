from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFeatureSink

from geoweber.parameters import BY_NAME

from ..parameters import POINTS
from ..reading import read_request
from ..run import AlgorithmRun
from .base import UNITS
from .planning import Planning, produce_plan


class MedianCenter(Planning):
    ID = "mediancenter"
    TITLE = "Median center"
    HELP = (
        "Finds the point with the least sum of weight times distance to all features, or one for each group.",
        "It is also called the geometric median, or the Weber point. Unlike the mean center, it is hardly moved by "
        "a few distant features. The group field does what the case field of ArcGIS's Median Center does.",
        UNITS,
        "Each point has the fields customers (the number of features), demand (their weight), cost, mean_dist and "
        "max_dist.",
    )
    TAGS = ("median", "center", "centre", "geometric", "spatial", "weber", "fermat", "weighted", "mean", "central")

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_inputs([BY_NAME["weight"], BY_NAME["by"]], advanced=False)
        self.parameterDefinition("INPUT").setDescription("Input layer")
        self.parameterDefinition("BY").setHelp("Each group of features gets its own center.")
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", "Median center", POINTS))
        self.add_totals()

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        return produce_plan(run, read_request(run, k=1), {"facilities": "OUTPUT"}, label_field=run.field("BY"))
