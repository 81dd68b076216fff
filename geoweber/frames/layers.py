"""A plan's four layers, as GeoDataFrames."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from ..core.arrays import Floats, Ints
from ..geo.crs import in_degrees
from ..geo.network import Network, free_name
from .arguments import Tables


def _named(ours: Mapping[str, Any], theirs: pd.Index) -> dict[str, Any]:
    taken = set(theirs)
    return {free_name(name, taken): values for name, values in ours.items()}


def _group_column(network: Network, tables: Tables) -> pd.DataFrame:
    """The `by` column, with a row for each facility, or no column."""
    if network.study.groups is None:
        return pd.DataFrame(index=range(len(network.sites)))
    if tables.by is None:  # the groups were given as values
        return pd.DataFrame({"group": [network.study.group_names[group] for group in network.site_groups]})
    groups, first_rows = np.unique(network.site_groups[network.labels[network.labels >= 0]], return_index=True)
    rows = np.flatnonzero(network.labels >= 0)[first_rows][np.searchsorted(groups, network.site_groups)]
    return pd.DataFrame(tables.customers[[tables.by]]).iloc[rows].reset_index(drop=True)


def _attributes(network: Network, tables: Tables) -> pd.DataFrame:
    """The columns of the existing facilities and of the chosen candidates, with a row for each facility."""
    parts = []
    for frame, mine in ((tables.existing, network.existing), (tables.candidates, ~network.existing)):
        if frame is not None:
            part = pd.DataFrame(frame).drop(columns=frame.active_geometry_name).iloc[network.sources[mine]]
            levels = [name for name in part.index.names if name is not None and name not in part.columns]
            part = (part.reset_index(levels) if levels else part).set_axis(np.flatnonzero(mine))
            labels: list[Any] = []
            for label in part.columns:
                labels.append(free_name(str(label), [*labels, *part.columns]) if label in labels else label)
            part.columns = pd.Index(labels, tupleize_cols=False)
            if not mine.all():  # the other rows will be empty, which must not turn ids into floats
                whole = [label for label, dtype in part.dtypes.items() if getattr(dtype, "kind", "O") in "biu"]
                part[whole] = part[whole].convert_dtypes()
            parts.append(part)
    rows = pd.RangeIndex(len(network.sites))
    return pd.concat(parts).reindex(rows) if parts else pd.DataFrame(index=rows)


def _per_facility(network: Network, theirs: pd.DataFrame, geometries: Any) -> gpd.GeoDataFrame:
    frame = pd.concat([pd.DataFrame(_named(network.figures, theirs.columns)), theirs], axis=1)
    geometry = free_name("geometry", set(frame.columns))
    frame[geometry] = GeometryArray(geometries, crs=network.crs)
    return gpd.GeoDataFrame(frame, geometry=geometry)


def facilities_layer(network: Network, tables: Tables) -> gpd.GeoDataFrame:
    groups, attributes = _group_column(network, tables), _attributes(network, tables)
    theirs = pd.concat([groups, attributes.drop(columns=groups.columns, errors="ignore")], axis=1)
    return _per_facility(network, theirs, shapely.points(network.sites))


def territories_layer(network: Network, tables: Tables) -> gpd.GeoDataFrame:
    return _per_facility(network, _group_column(network, tables), network.territories.copy())


def facility_numbers(labels: Ints) -> Any:
    numbers = labels.astype(np.int64) + 1
    return numbers if numbers.all() else pd.arrays.IntegerArray(numbers, numbers == 0)


def assignment_names(customers: pd.DataFrame) -> list[str]:
    """What `facility` and `distance` are called beside these customers' own columns."""
    taken = [*customers.columns.get_level_values(0), *customers.index.names]
    return [free_name(name, taken) for name in ("facility", "distance")]


def with_assignment(customers: gpd.GeoDataFrame, numbers: Any, distances: Floats) -> gpd.GeoDataFrame:
    frame = customers.copy()
    frame.attrs.pop("source", None)
    for name, values in zip(assignment_names(customers), (numbers, distances), strict=True):
        frame[name] = values
    if in_degrees(frame.crs):
        # Every layer of a plan has longitudes from -180 to 180, or they would not overlie each other.
        geometries = np.array(frame.geometry.array)
        west, _, east, _ = shapely.bounds(geometries).T
        for outside, turn in ((west > 180, -360), (east < -180, 360)):
            if outside.any():
                geometries[outside] = frame.geometry[outside].translate(turn).array
                frame[frame.active_geometry_name] = GeometryArray(geometries, crs=frame.crs)
    return frame


def customers_layer(network: Network, tables: Tables) -> gpd.GeoDataFrame:
    return with_assignment(tables.customers, facility_numbers(network.labels), network.distances.copy())


def links_layer(network: Network, tables: Tables) -> gpd.GeoDataFrame:
    rows = np.flatnonzero(network.labels >= 0)
    labels, weights, distances = network.served
    columns = {"facility": facility_numbers(labels), "demand": weights.copy(), "distance": distances.copy()}
    lines = GeometryArray(network.links(rows), crs=network.crs)
    return gpd.GeoDataFrame(columns, geometry=lines, index=tables.customers.index[rows])
