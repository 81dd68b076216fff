from __future__ import annotations

from typing import Any

from geoweber.parameters import parameters_of

from ..reading import read_request
from ..run import AlgorithmRun
from .base import UNITS
from .planning import LAYERS, Planning, produce_plan


class Locate(Planning):
    ID = "locate"
    TITLE = "Locate facilities"
    HELP = (
        "Finds the sites with the least sum of weight times distance to the customers, and each site's territory.",
        "Sites can lie anywhere, or be kept to allowed land, off excluded land, or to a layer of candidates. "
        "Existing facilities and capacities are under the advanced parameters.",
        "One site is found exactly. Several are the best that a search finds, with no proof that none are better.",
        UNITS,
        LAYERS,
    )
    TAGS = ("facility", "location", "allocation", "depot", "warehouse", "site", "territory", "weber", "p-median")

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_inputs(parameters_of("locate").values())
        self.add_layers()
        self.add_totals()

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        return produce_plan(run, read_request(run))
