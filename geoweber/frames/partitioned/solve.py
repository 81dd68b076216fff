"""The whole run: reduce the rows to cells, solve on those in memory, and finish over all rows."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import shapely

from ...core.clock import Clock
from ...errors import InputError
from ...geo.crs import is_on_earth
from ...geo.demand import zero_is_stray
from ...geo.network import Network
from ...geo.options import Options
from ...geo.pipeline import plan_network
from ...geo.study import Study
from ...geo.surface import Surface
from ..arguments import Arguments, Tables
from .cells import Cells, cell_count
from .faults import report_failed_geocoding, report_faults
from .finish import Finish
from .folder import open_folder
from .measure import Gauge
from .plan import Assigner, PartitionedPlan, SummedNetwork
from .source import Source


def plan_partitioned(arguments: Arguments, options: Options, clock: Clock) -> PartitionedPlan:
    _refuse_what_needs_all_rows(arguments, options)
    customers = arguments.customers
    source = Source.of(
        open_folder(customers) if isinstance(customers, str | os.PathLike) else customers, arguments.weight
    )
    study, tables = _other_layers(arguments, options, source)

    limit = cell_count(options.k + (0 if study.existing is None else len(study.existing.xy)))
    cells = source.partitions.fold(partial(Cells.of, limit), partial(Cells.merge, limit), clock.part(0.0, 0.35).report)
    report_faults(cells.tally, study.crs, source.reader.weight_name, options.strict, cells.weights.max(initial=0))
    study = replace(study, xy=cells.coords.T, weights=cells.weights, row_names=None)
    if cells.tally.count("at zero") and zero_is_stray(np.vstack([[0.0, 0.0], study.xy]), study.crs):
        report_failed_geocoding(cells.tally)

    rough = plan_network(study, options, clock.part(0.35, 0.5, time_share=0.5))
    return _finished(rough, cells, source, tables, clock)


def _refuse_what_needs_all_rows(arguments: Arguments, options: Options) -> None:
    in_memory = "Read the rows into memory with .compute(), or merge nearby ones first."
    if arguments.by is not None:
        raise InputError("by cannot be used with partitioned customers. Filter the frame, and solve each group alone.")
    if options.capacity is not None or arguments.existing_capacity is not None:
        name = "existing_capacity" if options.capacity is None and options.k else "capacity"
        raise InputError(f"{name} cannot be used with partitioned customers: it needs all rows at once. {in_memory}")
    if options.method.name != "auto":
        raise InputError(
            f"method={options.method.name!r} cannot be used with partitioned customers. Use method='auto'."
        )


def _other_layers(arguments: Arguments, options: Options, source: Source) -> tuple[Study, Tables]:
    """All but the customers, checked before the first pass. One point holds the customers' place."""
    holder = gpd.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs=source.reader.crs)
    inputs, tables = replace(arguments, customers=holder, weight=None).read(options)
    tables = replace(tables, weight=source.reader.weight_name, files=[*tables.files, *source.files])
    return Study.check(inputs, options.strict), tables


def _finished(rough: Network, cells: Cells, source: Source, tables: Tables, clock: Clock) -> PartitionedPlan:
    study, options = rough.study, rough.options
    surface = Surface.choose(options, study.crs, study.xy, study.weights)
    existing_first = np.lexsort((rough.sources, ~rough.existing))
    xy = rough.sites[existing_first]
    sites = surface.locate(xy, study.crs)
    hair = max(1e-12 * study.extent, 1e-8 * is_on_earth(study.crs), 4 * float(np.spacing(np.abs(sites).max())))
    fixed = len(xy) if study.candidates is not None else int(rough.existing.sum())
    finish = Finish(source.partitions, study, fixed, clock.part(0.5, 1.0))
    gauge, reading, settled = finish.run(Gauge(surface, study.crs, xy, sites, hair))

    by_demand = np.argsort(-reading.figures[1], kind="stable")
    numbers, order = np.argsort(by_demand).astype(np.int32), existing_first[by_demand]
    space = surface.space(surface.locate(study.xy, study.crs), study.weights)
    labels = space.nearest(gauge.sites)
    network = SummedNetwork(
        study,
        options,
        sites=gauge.xy[by_demand],
        existing=rough.existing[order],
        sources=rough.sources[order],
        site_groups=rough.site_groups,
        labels=numbers[labels],
        distances=space.distances(gauge.sites, labels),
        lower_bound=finish.proven_bound(gauge, reading),
        converged=rough.converged and settled,
        sums=reading.figures[:, by_demand],
        rows=cells.tally.rows,
        counts=cells.counts,
        rim=reading.rim.xy,
    )
    clock.report(1.0)
    return PartitionedPlan(network, tables, source.frame, Assigner(source.reader, source.added, gauge, numbers))
