"""The layers of existing facilities, candidates and suppliers, checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints
from ..limits import LARGEST_VALUE
from .demand import numbers
from .faults import Fault, Tally, leave_out
from .groups import group_sites, is_missing
from .ids import id_text, site_names
from .layers import Column, Layer, site_locations

# What messages call each layer.
SITE_ROLES = {"existing": "existing facilities", "candidates": "candidates", "suppliers": "suppliers"}
_IF_MISSING = {
    "capacity": Fault("no capacity", ". They have no limit.", "warns"),
    "facility_cost": Fault("no facility_cost", ". Give 0 for a site that costs nothing."),
    "supply": Fault("no supply", ". Give 0 for a supplier that sends nothing."),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteRows:
    """Places where a facility stands or could stand. Every array has a row for each."""

    xy: Floats  # in the customers' CRS; NaN where a matrix makes do without
    rows: Ints  # in their layer, or -1
    names: NDArray[Any]
    terms: Mapping[str, Floats] = field(default_factory=dict)  # their own values of parameters; NaN where one has none
    keys: Ints | None = None  # what a source of distances that has no coordinates knows each by
    groups: Ints | None = None  # None when all groups share them
    has_site_column: bool = False  # whether their layer already holds the names as "site"

    @classmethod
    def unlisted(cls, xy: Floats, names: NDArray[Any] | None = None, keys: Ints | None = None) -> SiteRows:
        """Sites that are in no layer of the user's."""
        names = np.full(len(xy), None) if names is None else names
        return cls(xy=xy, rows=np.full(len(xy), -1), names=names, keys=keys)

    def __len__(self) -> int:
        return len(self.rows)

    def of_group(self, group: int) -> SiteRows:
        return self if self.groups is None else self.take(np.flatnonzero(self.groups == group))

    def take(self, positions: Ints) -> SiteRows:
        arrays = {one.name: value for one in fields(self) if isinstance(value := getattr(self, one.name), np.ndarray)}
        taken: dict[str, Any] = {name: values[positions] for name, values in arrays.items()}
        return replace(self, **taken, terms={name: values[positions] for name, values in self.terms.items()})

    def term(self, name: str, default: float) -> Floats:
        own = self.terms.get(name, np.full(len(self), np.nan))
        return np.where(np.isnan(own), default, own)


NO_SITES = SiteRows.unlisted(np.empty((0, 2)), keys=np.empty(0, np.intp))


def checked_sites(
    layer: Layer,
    role: str,
    columns: Mapping[str, Column],
    crs: CRS | None,
    group_names: Sequence[Any],
    strict: bool,
    in_matrix: SiteRows | None = None,
) -> SiteRows:
    """The usable rows. They need no geometry if they are `in_matrix`, whose key is -1 for a row that is not."""
    count, keys = len(layer.geometries), None if in_matrix is None else in_matrix.keys
    xy = site_locations(layer, crs, role) if keys is None or layer.is_placed else np.full((count, 2), np.nan)
    if in_matrix is None:
        leave_out(np.isnan(xy[:, 0]), "no geometry", layer.row_names, strict, role)
    else:
        xy = np.where(np.isnan(xy), in_matrix.xy, xy)
    usable = ~np.isnan(xy[:, 0]) if keys is None else keys >= 0
    terms = {
        name.removeprefix("existing_"): _term(name, column, layer, role, usable)
        for name, column in columns.items()
        if name != "by"
    }
    groups = None
    if (by := columns.get("by")) is not None:
        groups = group_sites(by.values, by.name, group_names)
        stray, unnamed = usable & (groups < 0), np.array([is_missing(value) for value in by.values.tolist()], bool)
        leave_out(stray & unnamed, f"no {by.name!r}", layer.row_names, strict, role)
        leave_out(stray & ~unnamed, f"a {by.name!r} in which there is no demand", layer.row_names, strict, role)
    names = site_names(layer) if in_matrix is None else in_matrix.names
    repeated = "site" in layer.attributes and list(map(id_text, layer.attributes["site"])) == list(map(id_text, names))
    sites = SiteRows(
        xy=xy,
        rows=np.arange(count),
        names=names,
        terms=terms,
        keys=keys,
        groups=groups,
        has_site_column=repeated,
    )
    return sites.take(np.flatnonzero(usable))


def _term(parameter: str, column: Column, layer: Layer, role: str, usable: Bools) -> Floats:
    name = parameter.removeprefix("existing_")
    values = numbers(column.values, name, layer.row_names)
    faults = {Fault(f"a negative {name}", ".", role=role): values < 0}
    if name != "capacity":
        faults[Fault(f"an infinite {name}", ".", role=role)] = values > LARGEST_VALUE
    if parameter in _IF_MISSING:
        faults[_IF_MISSING[parameter]._replace(role=role)] = np.isnan(values) & usable
    Tally.of(faults, layer.row_names).report()
    return values
