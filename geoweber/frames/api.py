"""The library's entry points."""

from __future__ import annotations

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any

from ..core.checks import facility_count
from ..core.clock import Progress
from ..errors import InputError
from ..geo.options import Options
from ..geo.pipeline import plan_network
from ..geo.study import Study
from ..geo.sweep import Goal, checked_ks, sweep_networks
from ..io.paths import as_path
from .arguments import Arguments
from .plan import Plan
from .progress import running_clock
from .saved import load
from .sweeps import Sweep


def locate(
    customers: Any,
    k: int = 1,
    *,
    weight: Any = None,
    allowed: Any = None,
    excluded: Any = None,
    existing: Any = None,
    candidates: Any = None,
    capacity: float | None = None,
    existing_capacity: Any = None,
    by: Any = None,
    metric: str = "euclidean",
    power: float = 1.0,
    crs: Any = None,
    boundary: Any = None,
    method: Any = "auto",
    effort: str = "normal",
    time_limit: float | None = None,
    seed: int = 0,
    strict: bool = False,
    progress: Progress | bool | None = None,
) -> Plan:
    """Find the `k` sites with the least sum of weight x distance.

    A geometry argument is a GeoDataFrame, a GeoSeries or a path, in any CRS, or a Shapely geometry in the
    customers' CRS.

    Parameters
    ----------
    customers : points. Other geometries count at their centroid. With the extra `dask`, also a dask-geopandas frame
        or a folder of Parquet files, which need not fit in memory; `by`, `capacity` and `method` are then refused.
    k : the number of new facilities; with `by`, for each group.
    weight : a column name, or a value for each row. By default each customer counts once.
    allowed, excluded : polygons that new sites must, and must not, lie in.
    existing : facilities that stay where they are and serve customers too.
    candidates : points among which the new sites are chosen.
    capacity : the most demand that one facility may serve.
    existing_capacity : a column of `existing`, or a value for each row. Where it is missing, `capacity` applies.
    by : a column. Each group of customers gets its own facilities.
    metric : "euclidean", "manhattan" or "chebyshev".
    power : cost is weight x distance ** power. From 1 to 2.
    crs : measure in this projected CRS instead of on the ground.
    boundary : polygons to clip the territories to. By default a padded hull of customers and sites.
    method : a name, or an object from `geoweber.core` that carries the method's parameters.
    effort : "quick", "normal" or "thorough".
    time_limit : seconds, after which the best plan so far is returned.
    seed : the same input and seed give the same plan.
    strict : refuse rows with no geometry or weight, instead of leaving them out with a warning.
    progress : True for a bar, or a function that gets the fraction done. By returning False it ends the run as
        `time_limit` does.

    Raises
    ------
    InputError : the data or an option cannot be used.
    InfeasibleError : no plan meets the request.
    """
    options = Options(facility_count(k), capacity, metric, power, crs, method, effort, time_limit, seed, strict)
    arguments = Arguments(customers, weight, by, allowed, excluded, boundary, existing, existing_capacity, candidates)
    return _plan(arguments, options, progress)


def evaluate(
    customers: Any,
    facilities: Any,
    *,
    weight: Any = None,
    capacity: Any = None,
    by: Any = None,
    metric: str = "euclidean",
    power: float = 1.0,
    crs: Any = None,
    boundary: Any = None,
    strict: bool = False,
) -> Plan:
    """The `Plan` for facilities that are given. They keep their attributes.

    `capacity` is one number for all, or a column of `facilities`, or a value for each of its rows. The other
    arguments are those of `locate`.
    """
    if facilities is None:
        raise InputError("facilities must be a GeoDataFrame, a GeoSeries or a path, not None.")
    common, own = (capacity, None) if isinstance(capacity, Real) else (None, capacity)
    options = Options(0, common, metric, power, crs, strict=strict)  # type: ignore[arg-type]
    arguments = Arguments(customers, weight, by, boundary=boundary, existing=facilities, existing_capacity=own)
    return _plan(arguments, options, None)


def _plan(arguments: Arguments, options: Options, progress: Progress | bool | None) -> Plan:
    with running_clock(options.time_limit, progress) as clock:
        if is_partitioned(arguments.customers):
            from .partitioned import plan_partitioned

            return plan_partitioned(arguments, options, clock)
        inputs, tables = arguments.read(options)
        return Plan(plan_network(Study.check(inputs, options.strict), options, clock), tables)


def is_partitioned(customers: Any) -> bool:
    """Whether these are a Dask frame or a folder of files. Finding out does not import Dask."""
    if isinstance(customers, str | os.PathLike):
        path = as_path(customers)
        return os.path.isdir(path) and path.suffix.lower() != ".gdb"
    return hasattr(type(customers), "map_partitions")


def sweep(
    customers: Any,
    ks: Iterable[int],
    *,
    weight: Any = None,
    facility_cost: float | None = None,
    service_distance: float | None = None,
    service_share: float | None = None,
    allowed: Any = None,
    excluded: Any = None,
    existing: Any = None,
    candidates: Any = None,
    capacity: float | None = None,
    existing_capacity: Any = None,
    by: Any = None,
    metric: str = "euclidean",
    power: float = 1.0,
    crs: Any = None,
    boundary: Any = None,
    method: Any = "auto",
    effort: str = "normal",
    time_limit: float | None = None,
    seed: int = 0,
    strict: bool = False,
    progress: Progress | bool | None = None,
) -> Sweep:
    """Locate each number of facilities in `ks`, and suggest one. Cost never rises with k.

    The suggestion is the k with the lowest total if `facility_cost` is given, the smallest that meets the service
    target if there is one (with both, the cheapest that meets it), and otherwise the elbow of the cost curve.

    Parameters
    ----------
    facility_cost : of each new facility, in the units of `Plan.cost`: weight x metres.
    service_distance : in metres. Adds the share of demand within it to the table.
    service_share : the target for that share, from 0 to 1.
    time_limit : for the whole sweep.

    The other arguments are those of `locate`.
    """
    if is_partitioned(customers):
        raise InputError(
            "sweep cannot be used with a folder or a Dask frame. Call locate for each k, or sweep a sample."
        )
    values, goal = checked_ks(ks), Goal(facility_cost, service_distance, service_share)
    options = Options(values[-1], capacity, metric, power, crs, method, effort, time_limit, seed, strict)
    arguments = Arguments(customers, weight, by, allowed, excluded, boundary, existing, existing_capacity, candidates)
    with running_clock(options.time_limit, progress) as clock:
        inputs, tables = arguments.read(options)
        return Sweep(sweep_networks(Study.check(inputs, strict), options, values, goal, clock), tables)


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Open a GeoPackage that `Plan.to_file` wrote."""
    network, tables, layers = load(path)
    plan = Plan(network, tables)
    vars(plan).update(layers)  # the layers as saved stand in for those that a plan builds on first use
    return plan
