"""What the algorithms that make a plan share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputNumber, QgsProcessingParameterFeatureSink

from geoweber.planning.figures import measure_unit
from geoweber.planning.sentences import cost_sentence, outcome_sentences, site_sentences
from geoweber.units import round_length_text

from ..exchange import Output, Progress, Solved
from ..parameters import ANY_GEOMETRY, LINES, POINTS, POLYGONS
from ..plan_layers import sample_of, sheet_of
from ..reading import ReadLayers
from ..rehearsal import rehearse
from ..run import AlgorithmRun
from ..site_tables import with_coordinates
from ..styles import STACK, Look, style_on_loading
from ..writing import write_outputs
from .base import Algorithm

LAYERS = (
    "<b>Layers.</b> Facilities are numbered by falling demand, and have the fields customers, demand, cost, mean_dist "
    "and max_dist, as do their territories. Customers keep their fields, and gain facility and distance. Links join "
    "each customer to its facility. Reach is the land within the service distance of each site. All are in the "
    "customers' CRS. The field near says where each facility is, by the towns of GeoNames (CC BY 4.0)."
)
CUT_SHORT = "A limit cut the run short. This is the best that was found by then."


class Planning(Algorithm):
    def add_layers(self) -> None:
        sink = QgsProcessingParameterFeatureSink
        self.addParameter(sink("FACILITIES", "Facilities", POINTS, optional=True))
        self.addParameter(sink("TERRITORIES", "Territories", POLYGONS, optional=True))
        self.addParameter(sink("CUSTOMERS", "Assigned customers", ANY_GEOMETRY, optional=True))
        self.addParameter(sink("LINKS", "Links", LINES, optional=True, createByDefault=False))
        self.addParameter(sink("REACH", "Reach", POLYGONS, optional=True))
        self.addParameter(sink("FLOWS", "Flows from suppliers", LINES, optional=True))
        if self.parameterDefinition("CANDIDATES") is not None:
            self.addParameter(sink("UNCHOSEN", "Candidates not chosen", POINTS, optional=True))

    def add_totals(self) -> None:
        for total in _totals():
            if total.name() not in ("WITHIN", "TOTAL_COST") or self.parameterDefinition("SERVICE_DISTANCE") is not None:
                self.addOutput(total)


def _totals() -> list[Any]:
    """Each is a key of the plan's summary, in capitals."""
    return [
        QgsProcessingOutputNumber("COST", "Cost (weight times metres, or minutes on roads)"),
        QgsProcessingOutputNumber("TOTAL_COST", "Total cost of transport and facilities"),
        QgsProcessingOutputNumber("MEAN_DISTANCE", "Mean distance (metres)"),
        QgsProcessingOutputNumber("WORST", "Worst distance (metres)"),
        QgsProcessingOutputNumber("WITHIN", "Share of demand within the service distance"),
        QgsProcessingOutputNumber("BOUND", "Proven limit on the figure that was optimised"),
        QgsProcessingOutputNumber("GAP", "Proven share by which that figure can miss the optimum"),
        QgsProcessingOutputBoolean("CONVERGED", "Finished within its limits"),
    ]


def produce_plan(
    run: AlgorithmRun, read: ReadLayers, outputs: Mapping[str, str] | None = None, label_field: str | None = None
) -> dict[str, Any]:
    """`outputs` gives the parameter for each layer to write. By default, each has its own name, if it is wanted."""
    wanted = outputs or {layer.lower(): layer for layer in STACK if run.destination(layer)}
    request = read.request
    rehearse(run, {output: sample_of(layer, read) for layer, output in wanted.items()})

    def job(progress: Progress) -> Solved:
        from ..jobs.plans import plan

        return plan(request, wanted, progress)

    solved = run.in_background(job)
    _tell(run, solved.summary)
    wanted = {layer: output for layer, output in wanted.items() if not _is_clutter(run, output, solved.outputs[layer])}
    sheets = {output: sheet_of(run, layer, read, solved) for layer, output in wanted.items()}
    for sites in filter(None, map(wanted.get, ("facilities", "unchosen"))):
        sheets[sites] = with_coordinates(run, sites, sheets[sites])
    written, look = write_outputs(run, sheets), _look(solved, label_field)
    for layer, output in wanted.items():
        style_on_loading(run.context, layer.upper(), written[output], look)
    names = [total.name() for total in _totals() if run.algorithm.outputDefinition(total.name()) is not None]
    totals = {name: solved.summary[name.lower()] for name in names}
    return totals | {output: layer.destination for output, layer in written.items()}


def _tell(run: AlgorithmRun, summary: Mapping[str, Any]) -> None:
    for sentence in (cost_sentence(summary), *outcome_sentences(summary), *site_sentences(summary)):
        run.feedback.pushInfo(sentence)
    if not summary["converged"]:
        run.feedback.pushWarning(CUT_SHORT)


def _is_clutter(run: AlgorithmRun, output: str, layer: Output) -> bool:
    """The dialog asks for every layer by default, also for those that this plan has nothing for."""
    is_loaded = getattr(run.parameters.get(output), "destinationProject", None) is not None
    return layer.geometries == [] and is_loaded and run.destination(output) == "TEMPORARY_OUTPUT"


def _look(solved: Solved, label_field: str | None) -> Look:
    summary, limit = solved.summary, solved.summary["options"]["service_distance"]
    existing, demand = ([site[name] for site in summary["facilities"]] for name in ("existing", "demand"))
    causes = ["not served"] * (summary["unserved"] > 0) + ["left out"] * (summary["left_out"] > 0)
    return Look(
        colours=solved.colours,
        existing=existing,
        most_demand=max(demand),
        without_facility=" or ".join(causes).capitalize(),
        beyond="" if limit is None else f"Beyond {round_length_text(limit, measure_unit(summary))}",
        label_field=label_field,
        loaded={},
    )
