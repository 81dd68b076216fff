"""Solve a request, and hand the result back as plain values."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from geoweber.core.clock import Clock
from geoweber.maps.colours import facility_colours
from geoweber.maps.scene import Scene, check_sites_placed
from geoweber.maps.web import check_steps, check_web_options, sweep_page
from geoweber.planning.inputs import CheckedInputs
from geoweber.planning.options import Options
from geoweber.planning.outputs import DRAWN_OUTPUTS, OUTPUTS, OutputLayer, longitude_turns
from geoweber.planning.pipeline import make_plan
from geoweber.planning.sweep import parse_ks, sweep_plans

from ..exchange import Cancelled, Output, Progress, Request, Solved, Swept
from .inputs import inputs_of
from .roads import with_roads


def plan(request: Request, layers: Collection[str], progress: Progress) -> Solved:
    """`layers` names the outputs to prepare."""
    options, inputs = _options(request), inputs_of(request)
    inputs, clock = with_roads(inputs, request, Clock(options.time_limit, progress))
    result = make_plan(CheckedInputs.check(inputs, options.strict), options, clock)
    if clock.cancelled:
        raise Cancelled
    territories = result.territories if "territories" in layers and result.is_placed else None
    turns = longitude_turns(inputs.layers["customers"].geometries, result.crs)
    return Solved(
        summary=result.summary(),
        outputs={name: _plain((OUTPUTS | DRAWN_OUTPUTS)[name](result)) for name in layers},
        colours=facility_colours(np.nan_to_num(result.facilities.xy), territories, result.crs),
        turns={row: float(turns[row]) for row in np.flatnonzero(turns).tolist()},
    )


def sweep(request: Request, page: dict[str, Any] | None, progress: Progress) -> Swept:
    """`page` holds the options of its web map, if one is wanted."""
    ks, options = parse_ks(request.options.get("ks", "")), _options(request)
    inputs, clock = with_roads(inputs_of(request), request, Clock(options.time_limit, progress))
    checked = CheckedInputs.check(inputs, options.strict)
    if page is not None:
        check_steps(len(ks))
        check_sites_placed(checked, chooses=True)
        check_web_options(page["tiles"], page["leaflet"], offline=page["offline"])
    result = sweep_plans(checked, options, ks, clock)
    if clock.cancelled:
        raise Cancelled
    plans = list(result.plans.values())
    table = {name: column.tolist() for name, column in result.table.items()}
    converged = all(one.converged for one in plans)
    weight, by = (request.fields.get(("customers", name)) for name in ("weight", "by"))
    scenes = (Scene.of(one, weight_name=weight, by_name=by) for one in plans)
    html = None if page is None else sweep_page(result, scenes, **page)
    return Swept(table, result.suggested, result.rule, converged, plans[0].summary(), html)


def _options(request: Request) -> Options:
    """Some options need a layer or a field beside them."""
    fields = {name: field for (_, name), field in request.fields.items()}
    return Options.checked(
        {**request.layers, **fields, **request.options, "matrix": request.matrix, "roads": request.roads}
    )


def _plain(layer: OutputLayer) -> Output:
    shapes = layer.geometries
    if shapes is not None:
        shapes = shapely.to_wkb(np.where(shapely.is_empty(shapes), np.array(None), shapes), output_dimension=2)
    return Output(
        columns={name: _with_nulls(name, values) for name, values in layer.columns.items()},
        geometries=None if shapes is None else list(shapes),
        copied=[(copied.layer, copied.rows.tolist(), copied.only) for copied in layer.copied],
    )


def _with_nulls(name: str, values: NDArray[Any]) -> list[Any]:
    missing = values == 0 if name == "facility" else values != values
    return list(np.where(missing, np.array(None), values).tolist())
