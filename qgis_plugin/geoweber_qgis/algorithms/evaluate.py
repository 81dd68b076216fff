from __future__ import annotations

from typing import Any

from geoweber.parameters import BY_NAME, parameters_of

from ..reading import read_request
from ..run import AlgorithmRun
from .base import UNITS
from .planning import LAYERS, Planning, produce_plan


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
    TAGS = (
        *("facility", "network", "baseline", "nearest", "assign", "allocation", "catchment", "territory", "hub"),
        *("location-allocation", "coverage", "service area", "od matrix"),
    )

    def initAlgorithm(self, config: Any = None) -> None:
        # A field of capacities needs a parameter of its own here.
        self.add_inputs([*parameters_of("evaluate").values(), BY_NAME["existing_capacity"]])
        self.add_layers()
        self.add_totals()

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        return produce_plan(run, read_request(run))
