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
        "Location-allocation: finds the best sites for weighted customers, and each site's territory.",
        "<b>Least total distance</b> (p-median): the objective total. With a service distance and a share, that much "
        "of the demand must be within it.",
        "<b>Maximal coverage</b>: the objective coverage, with a service distance.",
        "<b>Fewest sites</b> (set covering): 0 new facilities, with a service distance and perhaps a share.",
        "<b>Least worst distance</b> (p-center): the objective worst.",
        "Sites can lie anywhere, or be kept to candidates or to allowed land. Existing facilities, capacities and "
        "your own matrix of distances or times (OD matrix) are under the advanced parameters. The log says how close "
        "to the best possible the plan is proven to be.",
        UNITS,
        LAYERS,
    )
    TAGS = (
        *("facility", "location", "allocation", "location-allocation", "depot", "warehouse", "site", "territory"),
        *("weber", "p-median", "p-center", "p-centre", "minimax", "coverage", "maximal covering", "set covering"),
        *("mclp", "lscp", "service area", "od matrix", "distance matrix"),
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_inputs(parameters_of("locate").values())
        self.add_layers()
        self.add_totals()

    def produce(self, run: AlgorithmRun) -> dict[str, Any]:
        return produce_plan(run, read_request(run))
