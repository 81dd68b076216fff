"""The library's entry points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, Literal

from .argument_types import (
    BuiltRoads,
    CrsLike,
    CustomerData,
    FilePath,
    Label,
    MatrixData,
    ProgressArgument,
    RoadData,
    Shapes,
    Sites,
    Values,
)
from .core.methods import Method
from .errors import InputError, warnings_kept
from .frames.arguments import is_partitioned, read_arguments
from .frames.plan import Plan
from .frames.progress import running_clock
from .frames.roads import with_built_roads
from .frames.saved import load
from .frames.sweeps import Sweep
from .parameters import Effort, MethodName, MetricName, ObjectiveName, Units
from .planning.inputs import CheckedInputs
from .planning.options import Options
from .planning.pipeline import make_plan
from .planning.sweep import checked_ks, sweep_plans


def locate(
    customers: CustomerData,
    k: int | Literal["auto"] = 1,
    *,
    weight: Values | None = None,
    objective: ObjectiveName = "total",
    service_distance: float | str | None = None,
    service_share: float | None = None,
    allowed: Shapes | None = None,
    excluded: Shapes | None = None,
    existing: Sites | None = None,
    candidates: Sites | None = None,
    capacity: float | Values | None = None,
    existing_capacity: Values | None = None,
    min_load: float | Values | None = None,
    transport_cost: str | float | None = None,
    facility_cost: float | Values | None = None,
    suppliers: Shapes | None = None,
    supply: Values | None = None,
    inbound: float = 1.0,
    by: Label | None = None,
    matrix: MatrixData | None = None,
    roads: RoadData | BuiltRoads | None = None,
    metric: MetricName = "euclidean",
    detour: float = 1.0,
    power: float = 1.0,
    crs: CrsLike | None = None,
    boundary: Shapes | None = None,
    method: MethodName | Method = "auto",
    effort: Effort = "normal",
    prove: bool | float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    strict: bool = False,
    units: Units = "km",
    progress: ProgressArgument | None = None,
) -> Plan:
    """Find the `k` sites that serve the customers best: by default, with the least sum of weight x distance.

    A geometry argument is a GeoDataFrame, a GeoSeries or a path, in any CRS, or a Shapely geometry in the
    customers' CRS.

    Parameters
    ----------
    customers : points. Other geometries count at their centroid. With the extra `dask`, also a dask-geopandas frame
        or a folder of Parquet files, which need not fit in memory; some options are then refused.
    k : the number of new facilities; with `by`, for each group. "auto" finds the fewest that meet the service target.
    weight : a column name, or a value for each row. By default each customer counts once.
    objective : "total", "coverage" for the most demand within `service_distance`, or "worst" for the least greatest
        distance.
    service_distance : text such as "150 km" or "30 min", or a number of metres (with a matrix, in its unit).
    service_share : the share of demand that must be within it, from 0 to 1. With k="auto" it is 1 by default.
    allowed, excluded : polygons that new sites must, and must not, lie in.
    existing : facilities that stay where they are and serve customers too.
    candidates : points among which the new sites are chosen.
    capacity, min_load : the most and the least demand of a facility: a number, or a column of `candidates`.
    existing_capacity : a column of `existing`, or a value for each row. Where it is missing, `capacity` applies.
        By default, with `capacity`, it is the column named "capacity" if there is one, and a warning says so.
    transport_cost : money for each unit of weight, such as "0.12/km" or "40/h". With a matrix, also a number.
    facility_cost : of each new facility: a number, or a column of `candidates`. Without `transport_cost`, it is in the
        unit of `Plan.cost`. With k="auto", the number of facilities is then the cheapest.
    suppliers : points that the goods come from. A facility pays to bring in what it sends out.
    supply : a column of `suppliers`: each facility draws on all in these proportions. By default, on its nearest.
    inbound : the cost of an inbound kilometre, as a share of an outbound one.
    by : a column. Each group of customers gets its own facilities.
    matrix : your own distances, times or costs: a DataFrame, an array, a path, or what `read_matrix` returns. Its sites
        are the candidates. Customers and sites may then be plain tables, and sites also a list of its ids.
    roads : an OpenStreetMap file, a line layer, or what `read_roads` returns. Distances follow the roads, and new sites
        stand on their junctions or on `candidates`. Where speeds are known, `cost` is weight x minutes.
    metric : "euclidean", "manhattan" or "chebyshev".
    detour : multiplies straight-line distances, as a stand-in for roads.
    power : cost is weight x distance ** power. From 1 to 2.
    crs : measure in this projected CRS instead of on the ground.
    boundary : polygons to clip the territories to. By default a padded hull of customers and sites.
    method : a name, or an object from `geoweber.core` that carries the method's parameters.
    effort : "quick", "normal" or "thorough".
    prove : the `Plan.gap` to aim for: a share, or True for 0.01 %, or False for no proof. By default a job of up to
        25,000 customers aims for 0.1 %, with a small budget. One site has a proof of its own.
    time_limit : seconds, after which the best plan so far is returned.
    seed : the same input and seed give the same plan.
    strict : refuse rows with no geometry or weight, instead of leaving them out with a warning.
    units : "km" or "mi", for what people read. Numbers in the layers and in `summary()` stay in metres.
    progress : True for a bar, or a function that gets the fraction done. By returning False it ends the run as
        `time_limit` does.

    Raises
    ------
    InputError : the data or an option cannot be used.
    InfeasibleError : no plan meets the request.
    """
    return _plan(locals())


def evaluate(
    customers: CustomerData,
    facilities: Sites,
    *,
    weight: Values | None = None,
    objective: ObjectiveName = "total",
    service_distance: float | str | None = None,
    capacity: float | Values | None = None,
    transport_cost: str | float | None = None,
    facility_cost: float | Values | None = None,
    suppliers: Shapes | None = None,
    supply: Values | None = None,
    inbound: float = 1.0,
    by: Label | None = None,
    matrix: MatrixData | None = None,
    roads: RoadData | BuiltRoads | None = None,
    metric: MetricName = "euclidean",
    detour: float = 1.0,
    power: float = 1.0,
    crs: CrsLike | None = None,
    boundary: Shapes | None = None,
    prove: bool | float | None = None,
    strict: bool = False,
    units: Units = "km",
) -> Plan:
    """The `Plan` for facilities that are given. They keep their attributes.

    `capacity` and `facility_cost` are one number, a column of `facilities`, or a value for each of its rows. With
    `prove`, `Plan.gap` is the most that as many sites anywhere could save. The other arguments are those of `locate`.
    """
    given = dict(locals())
    if facilities is None:
        raise InputError("facilities must be a GeoDataFrame, a GeoSeries or a path, not None.")
    given["existing"] = given.pop("facilities")
    if not isinstance(capacity, Real):
        given["existing_capacity"] = given.pop("capacity")
    return _plan(given)


def _plan(given: Mapping[str, Any]) -> Plan:
    """`given` holds every argument by name. The `parameters` say what each is."""
    options = Options.checked(given)
    with running_clock(options.time_limit, given.get("progress")) as clock, warnings_kept() as warnings:
        if is_partitioned(given["customers"]):
            from .partitioned import plan_partitioned

            return plan_partitioned(given, options, clock)
        given, clock = with_built_roads(given, clock)
        inputs, frames = read_arguments(given, options)
        result = make_plan(CheckedInputs.check(inputs, options.strict), options, clock)
        return Plan(result, frames.after(warnings))


def sweep(
    customers: CustomerData,
    ks: Iterable[int],
    *,
    weight: Values | None = None,
    objective: ObjectiveName = "total",
    service_distance: float | str | None = None,
    service_share: float | None = None,
    allowed: Shapes | None = None,
    excluded: Shapes | None = None,
    existing: Sites | None = None,
    candidates: Sites | None = None,
    capacity: float | Values | None = None,
    existing_capacity: Values | None = None,
    min_load: float | Values | None = None,
    transport_cost: str | float | None = None,
    facility_cost: float | Values | None = None,
    suppliers: Shapes | None = None,
    supply: Values | None = None,
    inbound: float = 1.0,
    by: Label | None = None,
    matrix: MatrixData | None = None,
    roads: RoadData | BuiltRoads | None = None,
    metric: MetricName = "euclidean",
    detour: float = 1.0,
    power: float = 1.0,
    crs: CrsLike | None = None,
    boundary: Shapes | None = None,
    method: MethodName | Method = "auto",
    effort: Effort = "normal",
    prove: bool | float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    strict: bool = False,
    units: Units = "km",
    progress: ProgressArgument | None = None,
) -> Sweep:
    """Locate each number of facilities in `ks`, and suggest one. Cost rises with k only to meet a service target.

    The suggestion is the k with the lowest total if `facility_cost` is given, the smallest that meets the service
    target if there is one (with both, the cheapest that meets it), and otherwise the elbow of the objective's curve.

    Parameters
    ----------
    service_share : each plan meets this target if it can, and is otherwise made without it.
    prove : adds each plan's `gap` to the table. By default a sweep proves only a single site.
    time_limit : for the whole sweep.

    The other arguments are those of `locate`.
    """
    given = dict(locals())
    values, options = checked_ks(ks), Options.checked(given)
    with running_clock(options.time_limit, progress) as clock, warnings_kept() as warnings:
        if is_partitioned(customers):
            from .partitioned import sweep_partitioned

            return sweep_partitioned(given, options, values, clock)
        given, clock = with_built_roads(given, clock)
        inputs, frames = read_arguments(given, replace(options, k=values[-1]))
        result = sweep_plans(CheckedInputs.check(inputs, options.strict), options, values, clock)
        return Sweep(result, frames.after(warnings))


def read_plan(path: FilePath) -> Plan:
    """Open a GeoPackage that `Plan.to_file` wrote."""
    return Plan(*load(path))
