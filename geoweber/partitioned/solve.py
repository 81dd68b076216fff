"""The whole run: reduce the rows to cells, solve on those in memory, and finish over all rows."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import geopandas as gpd
import numpy as np
import shapely

from ..combinations import check_combination
from ..core.clock import Clock
from ..frames.arguments import UserFrames, read_arguments
from ..frames.plan import Plan
from ..frames.sweeps import Sweep
from ..geo.crs import is_on_earth
from ..parameters import COLUMN_PARAMETERS, LAYER_PARAMETERS, SITE_TERMS
from ..planning.demand import CustomerRows, report_faults
from ..planning.facilities import by_falling_demand
from ..planning.inputs import CheckedInputs, Inputs
from ..planning.options import Options
from ..planning.pipeline import make_plan
from ..planning.result import PlanResult
from ..planning.sites import NO_SITES
from ..planning.sweep import sweep_plans
from .cells import Cells, cell_count
from .customers import PartitionedCustomers
from .finish import Finish
from .folder import open_folder
from .measure import TrialSites
from .plan import PartitionedPlan, PartitionLayers, SummedResult


def plan_partitioned(given: Mapping[str, Any], options: Options, clock: Clock) -> Plan:
    """`given` holds the arguments of `locate` by name."""
    _check_served(given, options)
    rows = _reduced(given, options, clock.part(0.0, 0.35))
    rough = make_plan(rows.inputs, replace(options, prove=False), clock.part(0.35, 0.5, time_share=0.5))
    return rows.plan_of(_finished(rows, replace(rough, options=options), clock.part(0.5, 1.0)))


def sweep_partitioned(given: Mapping[str, Any], options: Options, ks: list[int], clock: Clock) -> Sweep:
    """The rows are reduced once, and measured for each k."""
    largest, first = replace(options, k=ks[-1], service_share=None), 1 / (1 + 2 * len(ks))
    _check_served(given, largest)
    rows = _reduced(given, largest, clock.part(0.0, first))
    return Sweep(
        sweep_plans(rows.inputs, options, ks, clock.part(first, 1.0), partial(_finished, rows)),
        rows.frames,
        rows.plan_of,
    )


@dataclass(frozen=True, eq=False)
class _Reduced:
    source: PartitionedCustomers
    cells: Cells
    inputs: CheckedInputs  # with the cells for customers
    frames: UserFrames

    def plan_of(self, result: PlanResult) -> Plan:
        summed, source = cast(SummedResult, result), self.source
        layers = PartitionLayers(source.reader, source.added, summed.trial, summed.numbers)
        return PartitionedPlan(summed, self.frames, source.frame, layers)


def _reduced(given: Mapping[str, Any], options: Options, clock: Clock) -> _Reduced:
    customers = given["customers"]
    frame = open_folder(customers) if isinstance(customers, str | os.PathLike) else customers
    source = PartitionedCustomers.of(frame, given.get("weight"))
    layers, frames = _other_layers(given, options, source)
    inputs = CheckedInputs.check(layers, options.strict)
    limit = cell_count((options.k or 0) + len((inputs.existing or NO_SITES).xy))
    cells = source.partitions.fold(partial(Cells.of, limit), partial(Cells.merge, limit), clock.report)
    inputs = replace(
        inputs, xy=cells.coords.T, weights=cells.weights, weight_name=source.reader.weight_name, row_names=None
    )
    stand_ins = CustomerRows(inputs.xy, inputs.weights, cells.tally)
    report_faults(stand_ins, inputs.crs, source.reader.weight_name, options.strict)
    layers.warn_of_misplaced(inputs.xy)
    return _Reduced(source, cells, inputs, frames)


def _check_served(given: Mapping[str, Any], options: Options) -> None:
    names = [name for name in (*LAYER_PARAMETERS, *COLUMN_PARAMETERS, "matrix", "roads") if given.get(name) is not None]
    if options.k == 0:  # as `evaluate` calls it
        names = ["capacity" if name == "existing_capacity" else name for name in names]
    names += ["site_terms"] * any(isinstance(getattr(options, name), str) for name in SITE_TERMS if name != "capacity")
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


def _finished(rows: _Reduced, rough: PlanResult, clock: Clock) -> PlanResult:
    inputs, options, cells = rough.inputs, rough.options, rows.cells
    measurement = options.measurement(inputs.crs, inputs.xy, inputs.weights)
    facilities = rough.facilities.take(np.lexsort((rough.facilities.ids, ~rough.facilities.existing)))
    xy = facilities.xy
    sites = measurement.locate(xy, inputs.crs)
    hair = max(1e-12 * inputs.extent, 1e-8 * is_on_earth(inputs.crs), 4 * float(np.spacing(np.abs(sites).max())))
    fixed = len(xy) if inputs.candidates is not None else int(facilities.existing.sum())
    finish = Finish(rows.source.partitions, inputs, fixed, clock)
    trial, sums, settled = finish.run(
        TrialSites(measurement=measurement, options=options, crs=inputs.crs, xy=xy, sites=sites, hair=hair)
    )

    by_demand, numbers = by_falling_demand(sums.figures[1])
    space = measurement.space(measurement.locate(inputs.xy, inputs.crs), inputs.weights)
    labels = space.nearest(trial.sites)
    bound = finish.proven_bound(trial, sums)
    clock.report(1.0)
    return SummedResult(
        inputs=inputs,
        options=options,
        facilities=replace(facilities, xy=trial.xy).take(by_demand),
        labels=numbers[labels],
        distances=space.to_assigned(trial.sites, labels),
        spare_xy=rough.spare_xy,
        bound=None if bound is None else bound * options.rate(inputs.unit) + float(facilities.opening_costs.sum()),
        converged=rough.converged and settled,
        row_sums=sums.figures[:, by_demand],
        row_worst=sums.worst,
        row_uncovered=sums.uncovered,
        rows=cells.tally.rows,
        counts=cells.counts,
        rim=sums.rim.xy,
        trial=trial,
        numbers=numbers,
    )
