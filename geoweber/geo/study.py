"""What a user supplies, and the same after checking: the input to every plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Floats, Ints, lengths
from ..core.checks import count_rows
from ..errors import InputError, warn
from ..limits import MAX_CUSTOMERS, MAX_FACILITIES
from . import demand
from .allowed_land import Zoning
from .crs import in_degrees, metres_per_unit
from .layers import Area, Layer, area, locations, site_locations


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
        groups, group_names = (None, [None]) if inputs.by is None else _group(inputs, inputs.by, weights, strict)

        def polygons(layer: Layer | None, role: str) -> Area | None:
            return None if layer is None else area(layer, crs, role)

        def sites(layer: Layer | None, role: str, by: NDArray[Any] | None, limits: NDArray[Any] | None) -> Sites | None:
            if layer is None:
                return None
            return _sites(layer, site_locations(layer, crs, role, strict), role, by, group_names, limits)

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
        used = ~np.isnan(self.weights)
        return np.flatnonzero(used if self.groups is None else used & (self.groups == group))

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
        return Zoning.of(self.allowed, self.excluded, max(1e-7 * self.extent, 1e-4))


def _is_missing(value: Any) -> bool:
    return value is None or value != value


def _group(inputs: Inputs, values: NDArray[Any], weights: Floats, strict: bool) -> tuple[Ints, list[Any]]:
    """Number the groups that have demand. Customers in no such group are left out, by setting their weight to NaN."""
    names, listed = inputs.customers.row_names, values.tolist()
    try:
        with_demand = {value for value, weight in zip(listed, weights.tolist(), strict=True) if weight > 0}
        group_names = [value for value in with_demand if not _is_missing(value)]
        group_names.sort(key=lambda value: (0, value, "") if isinstance(value, int | float) else (1, 0, str(value)))
        groups = _positions(listed, group_names)
    except TypeError:
        raise InputError(f"The column {inputs.by_name!r} holds lists or the like, which cannot name groups.") from None
    if not group_names:
        raise InputError(f"There is no usable customer: none with demand has a {inputs.by_name!r}.")
    stray = (groups < 0) & ~np.isnan(weights)
    unnamed = np.array([_is_missing(value) for value in listed])
    demand.leave_out(stray & unnamed, f"no {inputs.by_name!r}", names, strict)
    demand.leave_out(stray & ~unnamed, f"a {inputs.by_name!r} in which all weights are zero", names, strict)
    weights[stray] = np.nan
    return groups, group_names


def _positions(values: list[Any], group_names: Sequence[Any]) -> Ints:
    position = {name: index for index, name in enumerate(group_names)}
    return np.array([position.get(value, -1) for value in values], np.intp)


def _sites(
    layer: Layer,
    xy: Floats,
    role: str,
    by: NDArray[Any] | None,
    group_names: Sequence[Any],
    limits: NDArray[Any] | None,
) -> Sites:
    capacities = np.full(len(xy), np.nan) if limits is None else demand.numbers(limits, "capacity", layer.row_names)
    if (negative := capacities < 0).any():
        raise InputError(f"In the {role}, {count_rows(negative, 'a negative capacity', layer.row_names)}.")
    usable = ~np.isnan(xy[:, 0])
    groups = None if by is None else _positions(by.tolist(), group_names)
    if groups is not None and (stray := usable & (groups < 0)).any():
        warn(f"In the {role}, {count_rows(stray, 'a group with no demand', layer.row_names)}. They are left out.")
    return Sites(xy[usable], np.flatnonzero(usable), None if groups is None else groups[usable], capacities[usable])
