from __future__ import annotations

from typing import Any

from ..parameters import ANY_GEOMETRY, define, layer
from ..reading import read_request
from ..run import Run
from .base import UNITS
from .planning import LAYERS, Planning, make_plan


class Evaluate(Planning):
    ID = "evaluate"
    TITLE = "Evaluate existing facilities"
    HELP = (
        "Assigns the customers to facilities that are given, and reports the cost, distances and territories.",
        "Each customer goes to its nearest facility, unless capacities forbid it. The facilities keep their fields. "
        "Compare the cost with that of Locate facilities to see what moving them would save.",
        UNITS,
        LAYERS,
    )
    TAGS = ("facility", "network", "baseline", "nearest", "assign", "allocation", "catchment", "territory", "hub")

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_shared("INPUT", "WEIGHT")
        # The library calls these `facilities`, but that id belongs to the output.
        facilities = layer("Existing facilities", ANY_GEOMETRY, optional=False)
        self.addParameter(define("EXISTING", facilities, "The network to evaluate, in any CRS."))
        self.add_shared("BOUNDARY")
        self.add_shared("CAPACITY", "EXISTING_CAPACITY", "BY", "METRIC", "POWER", "CRS", "STRICT", advanced=True)
        self.add_layers()
        self.add_totals()

    def produce(self, run: Run) -> dict[str, Any]:
        return make_plan(run, read_request(run))
