"""A solved plan as arrays: what the library's `Plan`, the maps and the QGIS toolbox are all built from."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints, raised, weighted_sum
from ..core.single.problem import relative_gap
from ..core.space import Space
from .layers import Geometries
from .links import link_lines
from .options import Options
from .study import Study
from .surface import Surface
from .territories import Boundary, territories_of

FIGURES = ("facility", "customers", "demand", "cost", "mean_dist", "max_dist", "existing")


@dataclass(frozen=True, eq=False)
class Part:
    """One group of a network, or all of it, ready to measure in."""

    rows: Ints  # its customers, also those with no demand
    facilities: Ints
    surface: Surface
    space: Space  # of the customers in `rows`
    sites: Floats  # in the space's coordinates
    labels: Ints  # positions in `sites`


@dataclass(frozen=True, eq=False)
class Network:
    """Facilities are in the order of their numbers: by group, and within it by falling demand."""

    study: Study
    options: Options
    sites: Floats  # in the customers' CRS
    existing: Bools
    sources: Ints  # each site's row in the layer of existing facilities or of candidates, or -1
    site_groups: Ints
    labels: Ints  # each customer's position in `sites`, or -1 if it was left out
    distances: Floats  # NaN if it was left out
    lower_bound: float | None
    converged: bool
    known_territories: Geometries | None = None  # of a network that was saved

    @property
    def crs(self) -> CRS | None:
        return self.study.crs

    @property
    def unit(self) -> str | None:
        """Of distances: "m", or None for the units of data without a CRS."""
        return None if self.crs is None else "m"

    @cached_property
    def served(self) -> tuple[Ints, Floats, Floats]:
        """Labels, weights and distances of the customers that took part."""
        used = slice(None) if self.labels.min() >= 0 else self.labels >= 0
        return self.labels[used], self.study.weights[used], self.distances[used]

    @cached_property
    def cost(self) -> float:
        _, weights, distances = self.served
        return weighted_sum(weights, raised(distances, self.options.power))

    @cached_property
    def demand(self) -> float:
        return float(self.served[1].sum())

    @cached_property
    def mean_distance(self) -> float:
        return weighted_sum(*self.served[1:]) / self.demand

    @property
    def gap(self) -> float | None:
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)

    def share_within(self, distance: float) -> float:
        """The share of demand that is at most this far from its facility."""
        _, weights, distances = self.served
        return 1.0 - float(weights[distances > distance].sum()) / self.demand

    @cached_property
    def figures(self) -> dict[str, NDArray[Any]]:
        """A column for each name in `FIGURES`, with a row for each facility."""
        return facility_figures(facility_sums(*self.served, len(self.sites), self.options.power), self.existing)

    def parts(self) -> Iterator[Part]:
        study = self.study
        for group in range(len(study.group_names)):
            rows, facilities = study.rows_of(group), np.flatnonzero(self.site_groups == group)
            xy, weights = study.xy[rows], study.weights[rows]
            surface = Surface.choose(self.options, self.crs, xy[weights > 0], weights[weights > 0])
            space = surface.space(surface.locate(xy, self.crs), weights)
            sites = surface.locate(self.sites[facilities], self.crs)
            yield Part(rows, facilities, surface, space, sites, self.labels[rows] - facilities[0])

    @cached_property
    def boundary(self) -> Boundary | None:
        return None if self.study.boundary is None else Boundary(self.study.boundary, self.crs)

    @cached_property
    def territories(self) -> Geometries:
        """A polygon for each facility, in the customers' CRS. It is empty when the boundary leaves nothing of it."""
        if self.known_territories is not None:
            return self.known_territories
        polygons = np.empty(len(self.sites), object)
        for part in self.parts():
            polygons[part.facilities] = territories_of(self, part)
        return polygons

    def links(self, rows: Ints) -> Geometries:
        """Lines from these customers, which must have taken part, to their facilities."""
        return link_lines(self.study.xy[rows], self.sites[self.labels[rows]], self.crs, self.options)

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        columns = {name: values.tolist() for name, values in self.figures.items()}
        columns |= {"x": self.sites[:, 0].tolist(), "y": self.sites[:, 1].tolist()}
        if self.study.groups is not None:
            columns["group"] = [_plain(self.study.group_names[group]) for group in self.site_groups]
        served = sum(columns["customers"])
        return {
            "cost": self.cost,
            "mean_distance": self.mean_distance,
            "max_distance": max(columns["max_dist"]),
            "gap": self.gap,
            "converged": self.converged,
            "customers": served,
            "left_out": self.left_out,
            "demand": self.demand,
            "unit": self.unit,
            "crs": None if self.crs is None else self.crs.to_string(),
            "options": self.options.as_dict(),
            "facilities": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        }

    @property
    def left_out(self) -> int:
        return int(np.count_nonzero(self.labels < 0))


def facility_sums(labels: Ints, weights: Floats, distances: Floats, count: int, power: float) -> Floats:
    """Rows of customers, demand, cost and weighted distance, which add up over parts, and of the greatest distance."""
    travel = np.bincount(labels, weights * distances, count)
    cost = travel if power == 1 else np.bincount(labels, weights * distances**power, count)
    furthest = np.zeros(count)
    np.maximum.at(furthest, labels, distances)
    return np.array([np.bincount(labels, None, count), np.bincount(labels, weights, count), cost, travel, furthest])


def facility_figures(sums: Floats, existing: Bools) -> dict[str, NDArray[Any]]:
    customers, demand, cost, travel, furthest = sums
    mean = travel / np.where(demand > 0, demand, np.inf)
    numbers = np.arange(1, len(existing) + 1)
    return dict(
        zip(FIGURES, (numbers, customers.astype(np.int64), demand, cost, mean, furthest, existing), strict=True)
    )


def free_name(name: str, taken: Collection[Any]) -> str:
    """One of our column names, with a suffix if a user's column has it. It still fits a Shapefile's ten characters.

    Letter case doesn't set two names apart, because it doesn't in a GeoPackage or a Shapefile.
    """
    used = {str(label).strip().casefold() for label in taken}
    candidate, number = name, 0
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name[: 9 - len(str(number))]}_{number}"
    return candidate


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)) else str(value)
