"""The whole run: reduce the rows to cells, solve on those in memory, and finish over all rows."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ..combinations import check_combination
from ..core.clock import Clock
from ..frames.arguments import UserFrames, read_arguments
from ..geo.crs import is_on_earth
from ..parameters import COLUMN_PARAMETERS, LAYER_PARAMETERS
from ..planning.demand import CustomerRows, report_faults
from ..planning.facilities import by_falling_demand
from ..planning.inputs import CheckedInputs, Inputs
from ..planning.options import Options
from ..planning.pipeline import make_plan
from ..planning.result import PlanResult
from ..planning.sites import NO_SITES
from .cells import Cells, cell_count
from .customers import PartitionedCustomers
from .finish import Finish
from .folder import open_folder
from .measure import TrialSites
from .plan import PartitionedPlan, PartitionLayers, SummedResult


def plan_partitioned(given: Mapping[str, Any], options: Options, clock: Clock) -> PartitionedPlan:
    """`given` holds the arguments of `locate` by name."""
    _check_served(given, options)
    customers = given["customers"]
    frame = open_folder(customers) if isinstance(customers, str | os.PathLike) else customers
    source = PartitionedCustomers.of(frame, given.get("weight"))
    layers, frames = _other_layers(given, options, source)
    inputs = CheckedInputs.check(layers, options.strict)
    limit = cell_count((options.k or 0) + len((inputs.existing or NO_SITES).xy))
    cells = source.partitions.fold(partial(Cells.of, limit), partial(Cells.merge, limit), clock.part(0.0, 0.35).report)
    inputs = replace(
        inputs, xy=cells.coords.T, weights=cells.weights, weight_name=source.reader.weight_name, row_names=None
    )
    stand_ins = CustomerRows(inputs.xy, inputs.weights, cells.tally)
    report_faults(stand_ins, inputs.crs, source.reader.weight_name, options.strict)
    layers.warn_of_misplaced(inputs.xy)
    rough = make_plan(inputs, replace(options, prove=False), clock.part(0.35, 0.5, time_share=0.5))
    return _finished(replace(rough, options=options), cells, source, frames, clock)


def _check_served(given: Mapping[str, Any], options: Options) -> None:
    names = [name for name in (*LAYER_PARAMETERS, *COLUMN_PARAMETERS, "matrix", "roads") if given.get(name) is not None]
    if options.k == 0:  # as `evaluate` calls it
        names = ["capacity" if name == "existing_capacity" else name for name in names]
    check_combination({"partitioned": True, **options.asked(), **dict.fromkeys(names, True)})


def _other_layers(
    given: Mapping[str, Any], options: Options, source: PartitionedCustomers
) -> tuple[Inputs, UserFrames]:
    """All but the customers, to be checked before the first pass. One point holds the customers' place."""
    holder = gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=source.reader.crs)
    inputs, frames = read_arguments({**given, "customers": holder, "weight": None}, options)
    labels = {} if source.reader.weight_name is None else {"weight": source.reader.weight_name}
    frames = replace(frames, labels=labels, files=[*frames.files, *source.files])
    return inputs, frames


def _finished(
    rough: PlanResult, cells: Cells, source: PartitionedCustomers, frames: UserFrames, clock: Clock
) -> PartitionedPlan:
    inputs, options = rough.inputs, rough.options
    measurement = options.measurement(inputs.crs, inputs.xy, inputs.weights)
    facilities = rough.facilities.take(np.lexsort((rough.facilities.ids, ~rough.facilities.existing)))
    xy = facilities.xy
    sites = measurement.locate(xy, inputs.crs)
    hair = max(1e-12 * inputs.extent, 1e-8 * is_on_earth(inputs.crs), 4 * float(np.spacing(np.abs(sites).max())))
    fixed = len(xy) if inputs.candidates is not None else int(facilities.existing.sum())
    finish = Finish(source.partitions, inputs, fixed, clock.part(0.5, 1.0))
    trial, sums, settled = finish.run(
        TrialSites(measurement=measurement, options=options, crs=inputs.crs, xy=xy, sites=sites, hair=hair)
    )

    by_demand, numbers = by_falling_demand(sums.figures[1])
    space = measurement.space(measurement.locate(inputs.xy, inputs.crs), inputs.weights)
    labels = space.nearest(trial.sites)
    result = SummedResult(
        inputs=inputs,
        options=options,
        facilities=replace(facilities, xy=trial.xy).take(by_demand),
        labels=numbers[labels],
        distances=space.to_assigned(trial.sites, labels),
        spare_xy=rough.spare_xy,
        bound=finish.proven_bound(trial, sums),
        converged=rough.converged and settled,
        row_sums=sums.figures[:, by_demand],
        row_worst=sums.worst,
        row_uncovered=sums.uncovered,
        rows=cells.tally.rows,
        counts=cells.counts,
        rim=sums.rim.xy,
    )
    clock.report(1.0)
    return PartitionedPlan(result, frames, source.frame, PartitionLayers(source.reader, source.added, trial, numbers))
