"""The result layers of another plan, as the baseline of a web map."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from geoweber.core.arrays import Floats, lengths
from geoweber.errors import InputError
from geoweber.geo.crs import Transform, metres_per_unit
from geoweber.geo.places.near import whereabouts
from geoweber.maps.baseline import Baseline, closed_sites, old_names
from geoweber.maps.scene import Scene
from geoweber.planning.layers import site_locations
from geoweber.planning.sentences import saving_sentence
from geoweber.units import CostUnit

from ..exchange import MapRequest
from .inputs import layer_of
from .result_layers import customers_in, figures_in

_SAME_PLACE = 1.0  # metres


def baseline_in(request: MapRequest, scene: Scene) -> Baseline:
    """The saving is that of demand x distance or time, which is all that layers can vouch for."""
    given = request.layers["BASELINE"]
    sites = site_locations(layer_of(given.source), scene.crs, "baseline")
    figures, mean = (
        figures_in(given, np.ones(len(sites), bool)),
        "mean_min" if scene.measure_unit != scene.unit else "mean_dist",
    )
    if not all({"demand", "mean_dist", mean} <= set(each) for each in (figures, scene.figures)):
        raise InputError(
            "BASELINE needs the facilities that Evaluate existing facilities gives, measured as the plan is."
        )
    if not np.isclose(np.nansum(figures["demand"]), np.nansum(scene.figures["demand"]), rtol=1e-6):
        raise InputError("The plan and BASELINE serve different demand, so their costs cannot be compared.")
    nearness = 1e-9 if scene.crs is None else _SAME_PLACE / metres_per_unit(scene.crs)
    names = given.values("site") if "site" in given.fields else [None] * len(sites)
    baseline = Baseline(
        sites=sites,
        names=old_names(names, whereabouts(sites, scene.crs, scene.units)),
        closed=closed_sites(sites, scene.sites, nearness),
        saving="",
        mean_distance=_travel(figures, "mean_dist") / np.nansum(figures["demand"]),
    )
    if "BASELINE_CUSTOMERS" in request.layers:
        baseline = _with_customers(baseline, request, scene, figures["facility"].tolist(), nearness)
    before, after = _travel(figures, mean), _travel(scene.figures, mean)
    amount = CostUnit.of(scene.measure_unit, 1.0, scene.weight_name).text(abs(before - after))
    moves = (
        None if baseline.stays is None or scene.customers is None else (scene.customers.labels >= 0) & ~baseline.stays
    )
    share = 1 - after / before if before else -np.inf if after else 0.0
    return replace(baseline, saving=saving_sentence(share, amount, None if moves is None else int(moves.sum())))


def _travel(figures: Any, mean: str) -> float:
    return float(np.nansum(figures["demand"] * figures[mean]))


def _with_customers(
    baseline: Baseline, request: MapRequest, scene: Scene, numbers: list[int], nearness: float
) -> Baseline:
    given = request.layers["BASELINE_CUSTOMERS"]
    layer, ours = layer_of(given.source), scene.customers
    theirs = customers_in(given, layer, {number: position for position, number in enumerate(numbers)})
    xy: Floats = Transform.between(layer.crs, scene.crs).forward(theirs.xy) if layer.is_placed else theirs.xy
    if ours is None or xy.shape != ours.xy.shape or (lengths((xy - ours.xy).T) > 100 * nearness).any():
        raise InputError("BASELINE_CUSTOMERS must hold the same customers as CUSTOMERS, in the same order.")
    stays = (ours.labels >= 0) & (theirs.labels >= 0)
    stays &= lengths((baseline.sites[theirs.labels] - scene.sites[ours.labels]).T) <= nearness
    return replace(baseline, labels=theirs.labels, distances=theirs.distances, stays=stays)
