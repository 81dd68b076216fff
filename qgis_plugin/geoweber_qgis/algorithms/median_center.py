from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFeatureSink

from ..parameters import POINTS
from ..reading import read_request
from ..run import Run
from .base import UNITS
from .planning import Planning, make_plan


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
        self.add_shared("INPUT", "WEIGHT", "BY")
        self.parameterDefinition("INPUT").setDescription("Input layer")
        self.parameterDefinition("BY").setHelp("Each group of features gets its own center.")
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", "Median center", POINTS))
        self.add_totals()

    def produce(self, run: Run) -> dict[str, Any]:
        reading = read_request(run, k=1)
        return make_plan(run, reading, {"FACILITIES": "OUTPUT"}, label_field=reading.by)
