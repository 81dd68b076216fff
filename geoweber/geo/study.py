"""What a user supplies, and the same after checking: the input to every plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints, group_rows, lengths
from ..core.checks import count_rows
from ..errors import InputError, warn
from ..limits import MAX_CUSTOMERS, MAX_FACILITIES
from . import demand
from .crs import in_degrees, is_on_earth, metres_per_unit
from .groups import group_customers, group_sites, is_missing
from .layers import Area, Layer, area, locations, site_locations
from .zoning import Zoning


@dataclass(frozen=True, eq=False)
class Inputs:
    """Columns are arrays with a value for each row of their layer, and None or NaN where it is missing."""

    customers: Layer
    weights: NDArray[Any] | None = None
    weight_name: str | None = None
    by: NDArray[Any] | None = None
    by_name: str | None = None
    allowed: Layer | None = None
    excluded: Layer | None = None
    boundary: Layer | None = None
    existing: Layer | None = None
    existing_capacity: NDArray[Any] | None = None
    existing_by: NDArray[Any] | None = None  # without it, every group has all of the existing facilities
    candidates: Layer | None = None
    candidates_by: NDArray[Any] | None = None


@dataclass(frozen=True, eq=False)
class Sites:
    """The usable rows of a layer of facilities or candidates."""

    xy: Floats  # in the customers' CRS
    rows: Ints
    groups: Ints | None  # None when all groups share them
    capacities: Floats  # NaN where the common capacity applies

    def of_group(self, group: int) -> Sites:
        if self.groups is None:
            return self
        mine = self.groups == group
        return Sites(self.xy[mine], self.rows[mine], None, self.capacities[mine])


@dataclass(frozen=True, eq=False)
class Study:
    crs: CRS | None
    xy: Floats  # NaN where a customer has no geometry
    weights: Floats  # NaN where a customer is left out
    groups: Ints | None = None  # the position of each customer's group in `group_names`
    group_names: Sequence[Any] = (None,)
    row_names: Sequence[Any] | None = None
    allowed: Area | None = None
    excluded: Area | None = None
    boundary: Area | None = None
    existing: Sites | None = None
    candidates: Sites | None = None

    @classmethod
    def check(cls, inputs: Inputs, strict: bool) -> Study:
        crs, names = inputs.customers.crs, inputs.customers.row_names
        if (count := len(inputs.customers.geometries)) > MAX_CUSTOMERS:
            raise InputError(f"There are {count:,} customers, above the limit of {MAX_CUSTOMERS:,} in memory.")
        if crs is not None and crs.is_geocentric:
            raise InputError(f"The customers' CRS, {crs.name}, is geocentric. Convert them to longitude and latitude.")
        xy = locations(inputs.customers, "customers")
        weights = demand.usable_weights(xy, inputs.weights, inputs.weight_name, names, strict)
        if crs is None:
            warn("The customers have no CRS, so distances are in their own units. Set one to get metres on the ground.")
        demand.warn_of_failed_geocoding(xy, crs, names)
        groups, group_names = (
            (None, [None]) if inputs.by is None else group_customers(inputs.by, inputs.by_name, weights, names, strict)
        )

        def polygons(layer: Layer | None, role: str) -> Area | None:
            return None if layer is None else area(layer, crs, role)

        def sites(layer: Layer | None, role: str, by: NDArray[Any] | None, limits: NDArray[Any] | None) -> Sites | None:
            if layer is None:
                return None
            xy = site_locations(layer, crs, role, strict)
            capacities = np.full(len(xy), np.nan) if limits is None else _capacities(layer, role, limits)
            usable = ~np.isnan(xy[:, 0])
            own = None if by is None else _site_groups(layer, role, usable, by, inputs.by_name, group_names, strict)
            return Sites(xy[usable], np.flatnonzero(usable), own, capacities[usable])

        boundary = polygons(inputs.boundary, "boundary")
        if boundary is not None and boundary.geometry.is_empty:
            raise InputError("The boundary layer has no polygon with any area.")
        existing = sites(inputs.existing, "existing facilities", inputs.existing_by, inputs.existing_capacity)
        if existing is not None and len(existing.xy) > MAX_FACILITIES:
            raise InputError(f"There are {len(existing.xy):,} facilities, above the limit of {MAX_FACILITIES:,}.")
        return cls(
            crs,
            xy,
            weights,
            groups,
            group_names,
            names,
            polygons(inputs.allowed, "allowed"),
            polygons(inputs.excluded, "excluded"),
            boundary,
            existing,
            sites(inputs.candidates, "candidates", inputs.candidates_by, None),
        )

    def rows_of(self, group: int) -> Ints:
        """The customers of one group that take part."""
        if self.groups is None:
            return np.flatnonzero(~np.isnan(self.weights))
        order, starts = self._by_group
        return order[starts[group + 1] : starts[group + 2]]

    @cached_property
    def _by_group(self) -> tuple[Ints, Ints]:
        groups = np.where(np.isnan(self.weights), -1, 0 if self.groups is None else self.groups)
        return group_rows(groups + 1, len(self.group_names) + 1)

    @cached_property
    def extent(self) -> float:
        """A usual distance among the customers, roughly in metres: the scale for tolerances."""
        xy = self.xy[self.weights > 0]
        xy = xy[:: len(xy) // 10_000 + 1]
        offsets = xy - xy[0]
        if in_degrees(self.crs):
            offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(xy[:, 1]))
        spread = lengths((offsets - np.median(offsets, axis=0)).T)
        return float(np.median(spread) or spread.max()) * metres_per_unit(self.crs) or 1.0

    @cached_property
    def zoning(self) -> Zoning | None:
        if self.allowed is None and self.excluded is None:
            return None
        return Zoning.of(self.allowed, self.excluded, max(1e-7 * self.extent, 1e-4 * is_on_earth(self.crs)))


def _capacities(layer: Layer, role: str, limits: NDArray[Any]) -> Floats:
    capacities = demand.numbers(limits, "capacity", layer.row_names)
    if (negative := capacities < 0).any():
        raise InputError(f"In the {role}, {count_rows(negative, 'a negative capacity', layer.row_names)}.")
    return capacities


def _site_groups(
    layer: Layer, role: str, usable: Bools, values: NDArray[Any], column: str | None, names: Sequence[Any], strict: bool
) -> Ints:
    groups = group_sites(values, column, names)
    unnamed = np.array([is_missing(value) for value in values.tolist()], bool)
    for stray, fault in ((unnamed, f"no {column!r}"), (~unnamed, f"a {column!r} in which there is no demand")):
        if (stray := stray & usable & (groups < 0)).any():
            message = f"In the {role}, {count_rows(stray, fault, layer.row_names)}."
            if strict:
                raise InputError(f"{message} Mend them, or turn strict off to leave them out.")
            warn(f"{message} They are left out.")
    return groups[usable]
