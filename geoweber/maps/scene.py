"""What a map shows, as arrays and Shapely geometries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError
from ..geo.places.near import whereabouts
from ..geo.reproject import Area
from ..geo.shapes import Geometries
from ..planning.facilities import LIMIT, MINUTE_FIGURES, facility_figures, facility_sums
from ..planning.inputs import CheckedInputs
from ..planning.money import PARTS, Supplies
from ..planning.options import Options
from ..planning.reach import reach_limit, reach_of, unchosen_xy
from ..planning.result import PlanResult
from ..planning.sentences import money_sentences, proof_sentences, service_sentences
from ..units import Unit, shown_unit
from .baseline import Baseline
from .colours import facility_colours
from .roads import RoadScene

Columns = Mapping[str, Any]  # a name, and a sequence or array with a value of any type for each row
NO_PLACES = "A map needs the sites' coordinates, and a matrix has none. Give sites that all have them."
BEYOND, UNSERVED, STAYS = 1, 2, 4  # marks, which add up: past the limit, with no facility, with that of the baseline
_MEASURES = ("customers", "demand", "mean_dist", "max_dist", "cost")


@dataclass(frozen=True, eq=False)
class Customers:
    """A row for each customer, or with `counts`, for each cell of several customers that share a facility."""

    xy: Floats  # NaN where there is no place to draw
    labels: Ints  # positions in the scene's `sites`, or -1 for a row that has no facility
    weights: Floats | None = None  # of a cell: the sum
    distances: Floats | None = None  # of a cell: the mean by weight
    uncertainty: Floats | None = None  # without it, it is worked out from the sites for the points that are drawn
    columns: Columns = field(default_factory=dict)  # all of these go into the page
    counts: Ints | None = None
    minutes: Floats | None = None  # on roads
    marks: Ints | None = None


def marks_of(labels: Ints, covered: Bools | None, unserved: Bools) -> Ints:
    marks: Ints = UNSERVED * unserved + (0 if covered is None else BEYOND * ((labels >= 0) & ~covered))
    return marks


@dataclass(frozen=True, eq=False)
class Scene:
    """Coordinates are in `crs`, and distances in metres unless that is None or there is a `matrix`.

    Only the sites are needed. Polygons come one for each site, or None where a site has none.
    """

    sites: Floats
    crs: CRS | None = None
    _: KW_ONLY
    figures: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # any of a plan's `figures`
    names: Sequence[Any] = ()  # what the user calls each site, or None
    territories: Geometries | None = None
    has_boundary: bool = False  # whether the user chose how far the territories go
    reach: Geometries | None = None
    limit: float | None = None  # of the reach, and of the customers that are marked as beyond it
    unchosen: Floats = field(default_factory=lambda: np.empty((0, 2)))  # candidates
    customers: Customers | None = None
    site_columns: Columns = field(default_factory=dict)  # all of these go into the page
    allowed: Area | None = None
    excluded: Area | None = None
    site_groups: Ints | None = None  # with `by`: each site's position in `group_names`
    group_names: Sequence[Any] = ()
    weight_name: str | None = None
    by_name: str | None = None
    options: Options | None = None  # how distance and cost were measured
    units: str = "km"
    matrix: Unit | None = None  # that of the user's matrix, if the distances are its entries
    roads: RoadScene | None = None
    supplies: Supplies | None = None
    in_money: bool = False  # whether the parts of the cost are, or in the unit of `cost`
    baseline: Baseline | None = None
    service: Sequence[str] = ()  # sentences
    proof: Sequence[str] = ()
    converged: bool = True
    left_out: int | None = None  # by default, the customers whose label is -1, and that are not marked as unserved

    @classmethod
    def of(
        cls,
        result: PlanResult,
        *,
        columns: Columns | None = None,
        site_columns: Columns | None = None,
        weight_name: str | None = None,
        by_name: str | None = None,
    ) -> Scene:
        if not result.sites_are_placed:
            raise InputError(NO_PLACES)
        inputs, grouped, summary = result.inputs, result.inputs.groups is not None, result.summary()
        customers = Customers(
            inputs.xy,
            result.labels,
            inputs.weights,
            result.lengths,
            columns=columns or {},
            minutes=None if result.journeys is None else result.minutes,
            marks=marks_of(result.labels, result.covered, result.unserved),
        )
        return cls(
            result.facilities.xy,
            result.crs,
            figures=result.figures,
            names=[site["site"] for site in summary["facilities"]],
            territories=result.territories if result.is_placed else None,
            has_boundary=inputs.boundary is not None,
            reach=reach_of(result),
            limit=reach_limit(result),
            unchosen=unchosen_xy(result),
            customers=customers,
            site_columns=site_columns or {},
            allowed=inputs.allowed,
            excluded=inputs.excluded,
            site_groups=result.facilities.groups if grouped else None,
            group_names=inputs.group_names if grouped else (),
            weight_name=weight_name,
            by_name=by_name,
            options=result.options,
            units=result.options.units,
            matrix=inputs.unit if inputs.measured_by == "matrix" else None,
            roads=RoadScene.of(result),
            supplies=result.supplies,
            in_money=result.options.transport_cost is not None,
            service=service_sentences(summary) + money_sentences(summary),
            proof=proof_sentences(summary),
            converged=result.converged,
        )

    def against(self, baseline: Baseline) -> Scene:
        customers = self.customers
        if customers is not None and baseline.stays is not None:
            customers = replace(
                customers, marks=STAYS * baseline.stays + (0 if customers.marks is None else customers.marks)
            )
        return replace(self, baseline=baseline, customers=customers)

    @cached_property
    def near(self) -> list[str | None]:
        return whereabouts(np.asarray(self.sites, float), self.crs, self.units)

    @cached_property
    def colours(self) -> list[str]:
        return facility_colours(self.sites, self.territories, self.crs)

    @cached_property
    def site_figures(self) -> dict[str, Floats]:
        """The numeric `figures`, with those that are missing worked out from the customers where they can be."""
        figures, customers = {}, self.customers
        if customers is not None and customers.counts is None and not set(_MEASURES) <= set(self.figures):
            used = np.flatnonzero(customers.labels >= 0)
            weights, distances = (
                np.ones(len(used)) if values is None else np.nan_to_num(np.asarray(values, float)[used])
                for values in (customers.weights, customers.distances)
            )
            sums = facility_sums(customers.labels[used], weights, distances, len(self.sites), 1.0)
            known = ["customers"] if customers.distances is None else ["customers", "max_dist"]
            if customers.weights is not None:  # without them, a mean might contradict the plan's own
                known += ["demand"] if customers.distances is None else ["demand", "mean_dist"]
            figures = {name: facility_figures(sums, self.existing)[name] for name in known}
        figures |= self.figures
        return {
            name: np.asarray(figures[name], float)
            for name in (*_MEASURES, *MINUTE_FIGURES, LIMIT, *PARTS)
            if name in figures
        }

    @property
    def ground_unit(self) -> str | None:
        """Of lengths on the map, as `units.length_text` takes it."""
        return shown_unit(None if self.crs is None else "m", self.units)

    @property
    def unit(self) -> str | None:
        """Of the customers' distances."""
        return self.ground_unit if self.matrix is None else shown_unit(self.matrix.base, self.units)

    @property
    def measure_unit(self) -> str | None:
        """Of what was optimised, and of the `limit`."""
        return "min" if self.roads is not None and self.roads.timed else self.unit

    @property
    def is_geometric(self) -> bool:
        """Whether the distance to any place on the map follows from where it is."""
        return self.matrix is None and self.roads is None

    @property
    def on_ground(self) -> bool:
        return self.options is None or self.options.on_ground

    @property
    def numbers(self) -> list[Any]:
        """What each facility is called on the map."""
        return list(np.asarray(self.figures.get("facility", np.arange(1, len(self.sites) + 1))).tolist())

    @property
    def existing(self) -> Bools:
        return np.asarray(self.figures.get("existing", np.zeros(len(self.sites))), bool)


def check_sites_placed(inputs: CheckedInputs, chooses: bool) -> None:
    """Raise before the solve what a scene might after it. `chooses` is false where all sites are given."""
    sites = [inputs.existing, inputs.candidates]
    if chooses and inputs.candidates is None and inputs.matrix is not None:
        sites.append(inputs.matrix.sites(inputs.matrix.offered, inputs.xy))
    if any(some is not None and np.isnan(some.xy).any() for some in sites):
        raise InputError(NO_PLACES)
