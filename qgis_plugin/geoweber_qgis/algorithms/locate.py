from __future__ import annotations

from typing import Any

from ..reading import read_request
from ..run import Run
from .base import UNITS
from .planning import LAYERS, Planning, make_plan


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
        self.add_shared("INPUT", "WEIGHT", "K", "ALLOWED", "EXCLUDED", "BOUNDARY")
        self.add_shared("EXISTING", "CANDIDATES", "CAPACITY", "EXISTING_CAPACITY", "BY", advanced=True)
        self.add_shared("METRIC", "POWER", "CRS", "METHOD", "EFFORT", "TIME_LIMIT", "SEED", "STRICT", advanced=True)
        self.add_layers()
        self.add_totals()

    def produce(self, run: Run) -> dict[str, Any]:
        return make_plan(run, read_request(run, k=run.number("K")))
