"""Each option once: its name, kind, default and help. The command, the toolbox, the checks and the reference use it.

The toolbox loads this before it knows that NumPy is there, and on any Python that QGIS ships with.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

from .kinds import (
    ColumnOf,
    Crs,
    Distance,
    FacilityCount,
    Kind,
    Lines,
    Number,
    NumberOrColumn,
    OneOf,
    Points,
    Polygons,
    Range,
    Switch,
    SwitchOrGap,
    Table,
    Tariff,
)
from .limits import LARGEST_VALUE, MAX_FACILITIES

MetricName = Literal["euclidean", "manhattan", "chebyshev"]
ObjectiveName = Literal["total", "coverage", "worst"]
Units = Literal["km", "mi"]
Effort = Literal["quick", "normal", "thorough"]
SingleMethodName = Literal["auto", "weiszfeld", "bracketing", "hybrid", "projection"]
MultiMethodName = Literal["auto", "probabilistic", "cooper"]
MethodName = Literal["auto", "weiszfeld", "bracketing", "hybrid", "projection", "probabilistic", "cooper"]

EFFORTS = get_args(Effort)


ALL_JOBS = ("locate", "sweep", "evaluate")
SITING_JOBS = ("locate", "sweep")


@dataclass(frozen=True)
class Parameter:
    name: str  # the library's argument. The flag has dashes for underscores, and the toolbox's id is in capitals
    kind: Kind
    label: str  # in the toolbox's dialog
    help: str
    default: Any = None
    jobs: tuple[str, ...] = SITING_JOBS
    topic: str | None = None  # its panel in the command's help; None for the few that nearly every run needs
    advanced: bool = True  # in the toolbox's dialog
    required: bool = False
    short_flag: str | None = None

    def checked(self, value: Any) -> Any:
        return None if value is None and self.default is None else self.kind.checked(value, self.name)


# fmt: off
PARAMETERS = (
    Parameter(
        "weight", ColumnOf("customers"), "Weight",
        "Each customer's demand, 0 or more. Without it, each counts once.",
        jobs=ALL_JOBS, advanced=False, short_flag="-w",
    ),
    Parameter(
        "k", FacilityCount(1, MAX_FACILITIES, whole=True), "Number of new facilities",
        "The number of new facilities; with groups, of each. auto finds the fewest that meet the service target, or "
        "with a facility cost the cheapest number.",
        default=1, jobs=("locate",), advanced=False, short_flag="-k",
    ),
    Parameter(
        "ks", Range(), "Numbers of new facilities",
        "The numbers of new facilities to try: a range such as 1:12, one with a step such as 2:20:2, or a list: 2,4,8.",
        jobs=("sweep",), advanced=False, required=True, short_flag="-k",
    ),
    Parameter(
        "facilities", Points(), "Existing facilities",
        "The sites to assess.",
        jobs=("evaluate",), advanced=False, required=True,
    ),
    Parameter(
        "objective", OneOf(get_args(ObjectiveName)), "Objective: total (p-median), coverage or worst (p-center)",
        "total is the least sum of weight x distance (p-median). coverage is the most demand within the service "
        "distance (maximal covering). worst is the least greatest distance (p-center).",
        default="total", jobs=ALL_JOBS, topic="Goal", advanced=False,
    ),
    Parameter(
        "service_distance", Distance(), "Service distance, such as 150 km",
        "Such as 150 km, 90 mi or 30 min. A bare number is in metres, or in the matrix's unit. On its own it only "
        "reports the share of demand within it.",
        jobs=ALL_JOBS, topic="Goal", advanced=False,
    ),
    Parameter(
        "service_share", Number(most=1), "Share of demand to be within it, up to 1",
        "The share of demand that must be within the service distance, from 0 to 1. 1 is a hard limit.",
        topic="Goal", advanced=False,
    ),
    Parameter(
        "allowed", Polygons(), "Allowed land",
        "Polygons that new sites must lie in.",
        topic="Sites", advanced=False,
    ),
    Parameter(
        "excluded", Polygons(), "Excluded land",
        "Polygons that new sites must not lie in.",
        topic="Sites", advanced=False,
    ),
    Parameter(
        "boundary", Polygons(), "Clip territories to",
        "Polygons to clip the territories to. By default they cover a padded hull of the customers and sites.",
        jobs=ALL_JOBS, topic="Output",
    ),
    Parameter(
        "existing", Points(), "Existing facilities",
        "Facilities that stay where they are, and serve customers too.",
        topic="Sites",
    ),
    Parameter(
        "candidates", Points(), "Candidate sites",
        "Points to choose the new sites among.",
        topic="Sites", advanced=False,
    ),
    Parameter(
        "capacity", NumberOrColumn(), "Capacity",
        "The most demand that one facility may serve, in the unit of the weight.",
        topic="Sites",
    ),
    Parameter(
        "capacity", NumberOrColumn(layer="facilities"), "Capacity",
        "The most demand that one facility may serve, in the unit of the weight.",
        jobs=("evaluate",), topic="Sites",
    ),
    Parameter(
        "existing_capacity", ColumnOf("existing"), "Capacity of each existing facility",
        "Each existing facility's own capacity. Where it is missing, the common capacity applies.",
        topic="Sites",
    ),
    Parameter(
        "min_load", NumberOrColumn(most=LARGEST_VALUE), "Minimum load",
        "The least demand that a new facility must serve, in the unit of the weight.",
        topic="Sites",
    ),
    Parameter(
        "transport_cost", Tariff(), "Transport cost, such as 0.12/km",
        "Money for each unit of weight, such as 0.12/km, 1.5/mi or 40/h. With a matrix, also a bare number.",
        jobs=ALL_JOBS, topic="Money",
    ),
    Parameter(
        "facility_cost", NumberOrColumn(most=LARGEST_VALUE), "Cost of each new facility",
        "The cost of each new facility. Without a transport cost, it is in weight x metres, as the plan's cost is.",
        topic="Money",
    ),
    Parameter(
        "facility_cost", NumberOrColumn(most=LARGEST_VALUE, layer="facilities"), "Cost of each facility",
        "The cost of each of the facilities.",
        jobs=("evaluate",), topic="Money",
    ),
    Parameter(
        "suppliers", Points(), "Suppliers",
        "Points that the goods come from. A facility pays to bring in what it sends out.",
        jobs=ALL_JOBS, topic="Money",
    ),
    Parameter(
        "supply", ColumnOf("suppliers"), "Share of each supplier",
        "Each facility draws on all suppliers, in these proportions. Without it, each draws on its nearest.",
        jobs=ALL_JOBS, topic="Money",
    ),
    Parameter(
        "inbound", Number(most=1e6), "Inbound cost, as a share of outbound",
        "The cost of an inbound kilometre, as a share of an outbound one.",
        default=1.0, jobs=ALL_JOBS, topic="Money",
    ),
    Parameter(
        "by", ColumnOf("customers", numeric=False, also_in=("existing", "candidates", "suppliers")), "Group by",
        "Each group of customers gets a plan of its own. Sites and suppliers that have a column of the same name "
        "belong to their own group; otherwise all groups share them.",
        jobs=ALL_JOBS, topic=None,
    ),
    Parameter(
        "matrix", Table(), "Matrix of distances, times or costs",
        "Your own distances, times or costs, with a row for each customer or for each pair. Its sites are the "
        "candidates, and nothing needs coordinates.",
        jobs=ALL_JOBS, topic="Distance",
    ),
    Parameter(
        "roads", Lines(), "Roads",
        "An OpenStreetMap file or a layer of lines. Distances then follow the roads, in minutes where speeds are "
        "known, and new sites stand on junctions unless there are candidates.",
        jobs=ALL_JOBS, topic="Roads", advanced=False,
    ),
    Parameter(
        "metric", OneOf(get_args(MetricName)), "Distance metric",
        "euclidean is the shortest way over the ground. manhattan adds the east and north legs, and chebyshev takes "
        "the longer of them.",
        default="euclidean", jobs=ALL_JOBS, topic="Distance",
    ),
    Parameter(
        "detour", Number(1, 100), "Detour factor",
        "Multiplies straight-line distances, as a stand-in for roads. 1.2 to 1.4 is usual.",
        default=1.0, jobs=ALL_JOBS, topic="Distance",
    ),
    Parameter(
        "power", Number(1, 2), "Power of distance",
        "Cost is weight x distance to this power, from 1 (the median center) to 2 (the center of gravity).",
        default=1.0, jobs=ALL_JOBS, topic="Distance",
    ),
    Parameter(
        "crs", Crs(), "Measure in this plane",
        "A projected CRS to measure in, instead of on the ground. Distances are still in metres.",
        jobs=ALL_JOBS, topic="Distance",
    ),
    Parameter(
        "method", OneOf(get_args(MethodName)), "Method",
        "auto serves every request. weiszfeld, bracketing, hybrid and projection site one facility; probabilistic "
        "and cooper site several.",
        default="auto", topic="Search",
    ),
    Parameter(
        "effort", OneOf(EFFORTS), "Effort",
        "How long the search for several sites goes on: quick, normal or thorough.",
        default="normal", topic="Search",
    ),
    Parameter(
        "prove", SwitchOrGap(), "Prove the plan closely",
        "Prove how close the plan is to the best possible, aiming at 0.01 %. Without it, new sites for up to 25,000 "
        "customers are proven to 0.1 % where that is quick, except in a sweep. For given sites, it shows the most that "
        "moving them could save.",
        jobs=ALL_JOBS, topic="Search", advanced=False,
    ),
    Parameter(
        "time_limit", Number(), "Time limit in seconds",
        "Seconds, after which the best plan so far is returned.",
        topic="Search",
    ),
    Parameter(
        "seed", Number(whole=True), "Random seed",
        "The same input and seed give the same plan.",
        default=0, topic="Search",
    ),
    Parameter(
        "strict", Switch(), "Refuse unusable rows",
        "Refuse rows with no geometry or weight, instead of leaving them out with a warning.",
        default=False, jobs=ALL_JOBS, topic="Reading",
    ),
    Parameter(
        "units", OneOf(get_args(Units)), "Write distances in",
        "km or mi, for what people read. Numbers in layers and JSON stay in metres, as do bare numbers that you give.",
        default="km", jobs=ALL_JOBS, topic="Output",
    ),
)

# The options of `read_roads`. The command and the toolbox have them beside `roads`.
ROAD_PARAMETERS = (
    Parameter(
        "mode", OneOf(("car", "bike", "walk")), "Way of travel",
        "car, bike or walk. It decides which of OpenStreetMap's ways are open, and how fast they are.",
        default="car", topic="Roads",
    ),
    Parameter(
        "measure", OneOf(("auto", "time", "length")), "Measure along the roads",
        "time or length: what is optimised. auto is time where speeds are known.",
        default="auto", topic="Roads",
    ),
    Parameter(
        "direction", OneOf(("outbound", "inbound")), "Direction of the trips",
        "outbound is from the facility to the customer, and inbound the other way.",
        default="outbound", topic="Roads",
    ),
    Parameter(
        "speed", Kind(), "Speed in km/h",
        "km/h: one number, a column of the roads, or by road class, as in motorway=110,residential=20.",
        topic="Roads",
    ),
    Parameter(
        "oneway", ColumnOf("roads", numeric=False), "One-way field",
        "A column of the roads: yes, 1 or FT along the line, -1 or TF against it, and no, 0 or nothing for both ways.",
        topic="Roads",
    ),
    Parameter(
        "max_snap", Distance(), "Greatest distance from a road",
        "Such as 2 km. A place that is further from a usable road has no route. Without it, all are joined.",
        topic="Roads",
    ),
)
# fmt: on


def parameters_of(job: str) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in PARAMETERS if job in parameter.jobs}


# What the pipeline knows. To it, an evaluation is a plan with existing facilities and no new ones.
BY_NAME = {**parameters_of("sweep"), **parameters_of("locate")}
LAYER_PARAMETERS = {name: one.kind for name, one in BY_NAME.items() if isinstance(one.kind, (Points, Polygons))}
COLUMN_PARAMETERS = {name: one.kind for name, one in BY_NAME.items() if isinstance(one.kind, ColumnOf)}
SITE_TERMS = tuple(name for name, one in BY_NAME.items() if isinstance(one.kind, NumberOrColumn))
