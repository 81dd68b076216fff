"""What a user supplies, and the same after checking: the input to every plan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints, group_rows, lengths
from ..errors import InputError, warn
from ..geo.crs import in_degrees, is_on_earth, metres_per_unit
from ..geo.land.permitted import PermittedArea
from ..geo.reproject import Area
from ..geo.roads.joined import JoinedRoads
from ..geo.roads.network import Roads
from ..limits import MAX_CUSTOMERS, MAX_FACILITIES
from ..units import METRES, MINUTES, OWN_UNIT, Unit
from .demand import CustomerRows, report_faults, screened
from .groups import group_customers
from .layers import Column, Layer, area, raw_locations
from .matrix import JoinedMatrix, join_matrix
from .matrix_table import MatrixTable
from .misplaced import warn_of_misplaced
from .options import Options
from .roads import join_roads
from .sites import NO_SITES, SITE_ROLES, SiteRows, checked_sites

_AREAS = ("boundary", "allowed", "excluded")


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a front end has read, under the names of the `parameters`. What was not given is absent."""

    layers: Mapping[str, Layer]  # with "customers"
    columns: Mapping[tuple[str, str], Column]  # by layer and parameter, such as ("existing", "by")
    matrix: MatrixTable | None = None
    roads: Roads | None = None
    units: str = "km"  # of the distances in messages about them

    def warn_of_misplaced(self, customers: Floats) -> None:
        """Compare the other layers with these locations of customers."""
        roles = SITE_ROLES | {name: f"{name} layer" for name in _AREAS}
        others = {role: self.layers[name] for name, role in roles.items() if name in self.layers}
        placed = {role: layer for role, layer in others.items() if layer.is_placed}
        warn_of_misplaced(placed, customers, self.layers["customers"].crs, self.units)


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedInputs:
    crs: CRS | None
    xy: Floats  # NaN where a customer has no geometry
    weights: Floats  # NaN where a customer is left out
    weight_name: str | None = None  # of their column
    groups: Ints | None = None  # the position of each customer's group in `group_names`
    group_names: Sequence[Any] = (None,)
    row_names: Sequence[Any] | None = None
    allowed: Area | None = None
    excluded: Area | None = None
    boundary: Area | None = None
    existing: SiteRows | None = None
    candidates: SiteRows | None = None
    suppliers: SiteRows | None = None
    unit: Unit  # of the distances that are optimised
    measured_by: str | None = None  # the parameter that gives them, if coordinates don't. A saved plan keeps only this
    matrix: JoinedMatrix | None = None
    roads: JoinedRoads | None = None

    @classmethod
    def check(cls, inputs: Inputs, strict: bool) -> CheckedInputs:
        crs, names = _crs_of(inputs), inputs.layers["customers"].row_names
        rows, matrix = _customers(inputs, strict), None
        weight = inputs.columns.get(("customers", "weight"))
        weight_name = None if weight is None else weight.name
        if inputs.matrix is not None:
            matrix = join_matrix(inputs.matrix, inputs.layers, weight_name, strict)
            rows.weights[matrix.rows < 0] = np.nan
            if not (rows.weights > 0).any():
                raise InputError("There is no usable customer: none with demand is in the matrix.")
        by = inputs.columns.get(("customers", "by"))
        groups, group_names = (
            (None, [None]) if by is None else group_customers(by.values, by.name, rows.weights, names, strict)
        )
        checked = cls(
            crs=crs,
            xy=rows.xy,
            weights=rows.weights,
            weight_name=weight_name,
            groups=groups,
            group_names=group_names,
            row_names=names,
            unit=plain_unit(crs) if matrix is None else matrix.unit,
            measured_by=None if matrix is None else "matrix",
            matrix=matrix,
        )
        areas = {name: area(inputs.layers[name], crs, name) for name in _AREAS if name in inputs.layers}
        if "boundary" in areas and areas["boundary"].geometry.is_empty:
            raise InputError("The boundary layer has no polygon with any area.")
        sites = {name: _sites(inputs, name, checked, strict) for name in SITE_ROLES if name in inputs.layers}
        inputs.warn_of_misplaced(rows.xy)
        others: dict[str, Any] = {**areas, **sites}
        checked = replace(checked, **others)
        return checked if inputs.roads is None else _on_roads(checked, inputs.roads, inputs, sites)

    def asked(self, options: Options) -> dict[str, Any]:
        """With the options', all that has an effect on this request, as `check_combination` takes it."""
        existing = self.existing or NO_SITES
        own_limits = existing.term("capacity", np.nan)
        limited = self.existing is not None and (
            not np.isnan(own_limits).all() or options.common("capacity") is not None
        )
        present = {
            "by": self.groups is not None,
            "existing": len(existing.xy) > 0,
            "candidates": self.candidates is not None,
            "allowed": self.allowed is not None,
            "excluded": self.excluded is not None and not self.excluded.geometry.is_empty,
            "existing_capacity": bool((own_limits < np.inf).any()),
            "suppliers": self.suppliers is not None,
            "shared_capacity": limited and existing.groups is None and len(self.group_names) > 1,
        }
        present |= {} if self.measured_by is None else {self.measured_by: True}
        return options.asked() | {name: True for name, given in present.items() if given}

    def fitted(self, options: Options) -> Options:
        """With the service distance rounded as the matrix's entries are, so that a tie stays one."""
        if self.matrix is None or options.service_distance is None:
            return options
        return replace(options, service_distance=self.matrix.as_an_entry(options.service_distance))

    def permits(self, xy: Floats) -> Bools:
        """Whether a new site may stand at each of these places."""
        if len(xy) == 0 or self.permitted_area is None:
            return np.ones(len(xy), bool)
        return self.permitted_area.permits(xy, self.crs)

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
        xy = self.xy[(self.weights > 0) & ~np.isnan(self.xy[:, 0])]
        if len(xy) == 0:
            return 1.0
        xy = xy[:: len(xy) // 10_000 + 1]
        offsets = xy - xy[0]
        if in_degrees(self.crs):
            offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(xy[:, 1]))
        spread = lengths((offsets - np.median(offsets, axis=0)).T)
        return float(np.median(spread) or spread.max()) * metres_per_unit(self.crs) or 1.0

    @cached_property
    def permitted_area(self) -> PermittedArea | None:
        if self.allowed is None and self.excluded is None:
            return None
        return PermittedArea.of(self.allowed, self.excluded, max(1e-7 * self.extent, 1e-4 * is_on_earth(self.crs)))


def plain_unit(crs: CRS | None) -> Unit:
    """Of distances that come from coordinates."""
    return OWN_UNIT if crs is None else METRES


def _customers(inputs: Inputs, strict: bool) -> CustomerRows:
    layer, weight = inputs.layers["customers"], inputs.columns.get(("customers", "weight"))
    if (count := len(layer.geometries)) > MAX_CUSTOMERS:
        raise InputError(f"There are {count:,} customers, above the limit of {MAX_CUSTOMERS:,} in memory.")
    if layer.crs is not None and layer.crs.is_geocentric:
        raise InputError(
            f"The customers' CRS, {layer.crs.name}, is geocentric. Convert them to longitude and latitude."
        )
    rows = screened(*raw_locations(layer), weight, layer.crs, layer.row_names, need_places=inputs.matrix is None)
    report_faults(rows, layer.crs, None if weight is None else weight.name, strict)
    if layer.crs is None and inputs.matrix is None:
        warn("The customers have no CRS, so distances are in their own units. Set one to get metres on the ground.")
    return rows


def _sites(inputs: Inputs, name: str, checked: CheckedInputs, strict: bool) -> SiteRows:
    columns = {parameter: column for (layer, parameter), column in inputs.columns.items() if layer == name}
    matrix = checked.matrix
    in_matrix = None if matrix is None else matrix.sites(matrix.columns[name], checked.xy)
    sites = checked_sites(
        inputs.layers[name], SITE_ROLES[name], columns, checked.crs, checked.group_names, strict, in_matrix
    )
    if name == "existing" and len(sites) > MAX_FACILITIES:
        raise InputError(f"There are {len(sites):,} facilities, above the limit of {MAX_FACILITIES:,}.")
    return sites


def _on_roads(checked: CheckedInputs, roads: Roads, inputs: Inputs, sites: Mapping[str, SiteRows]) -> CheckedInputs:
    xy = np.where(np.isnan(checked.weights)[:, None], np.nan, checked.xy)
    joined = join_roads(roads, inputs.layers, checked.crs, xy, sites, inputs.units)
    on_nodes: dict[str, Any] = {name: replace(rows, keys=joined.nodes[name]) for name, rows in sites.items()}
    unit = MINUTES if roads.in_minutes else checked.unit
    return replace(checked, roads=joined, measured_by="roads", unit=unit, **on_nodes)


def _crs_of(inputs: Inputs) -> CRS | None:
    """The customers'. Beside a matrix, it may be that only the sites have coordinates."""
    layers = [inputs.layers[name] for name in ("customers", *SITE_ROLES) if name in inputs.layers]
    return layers[0].crs if inputs.matrix is None else next((layer.crs for layer in layers if layer.is_placed), None)
