"""Giving each row of a table its place from another. No row is added or lost."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError, warn
from ..geo.crs import in_degrees, metres_per_unit
from ..planning.layers import Layer, raw_locations
from ..planning.unused_weights import likely_weights
from ..units import counted, share_text
from .columns import find_column, folded, free_name, quoted
from .keys import KeyFinder, Match, joint_ids
from .postal import is_postal_table
from .table import ReadOptions, Table

# Metres from the middle of the places that share a key.
_SAME_PLACE = 1.0
_LARGE_POSTCODE = 25_000.0
_ANOTHER_TOWN = 50_000.0


@dataclass(frozen=True, eq=False)
class Locations:
    frame: gpd.GeoDataFrame
    called: str  # by messages
    coordinates: list[Hashable]  # the columns that its geometry was made from


@dataclass(frozen=True, eq=False)
class Joined:
    table: Table  # with a point for each row, and the other columns of the locations
    keys: list[Hashable]  # among the table's own columns
    called: str

    def warn_of_unmatched(self, table: Table, frame: pd.DataFrame, weight: str | None) -> None:
        """`table` is what is left of this one without its totals, and `frame` has its numbers."""
        unmatched = table.frame.geometry.isna().to_numpy()
        if unmatched.any():
            fault = f"a {' and '.join(map(repr, self.keys))} with no place in {self.called}"
            rows = table.rows_with(fault, unmatched, self.keys[0])
            warn(f"In '{table.name}', {rows}.{_their_share(frame, unmatched, weight)} They get no geometry.")


def _their_share(frame: pd.DataFrame, rows: Bools, weight: str | None) -> str:
    for label in likely_weights(frame.columns) if weight is None else [find_column(frame.columns, weight, "weight")]:
        demand = pd.to_numeric(frame[label], errors="coerce").to_numpy(float, na_value=np.nan)
        if 0 < (total := np.nansum(demand)) < np.inf:
            return f" That is {share_text(np.nansum(demand[rows]) / total)} of the demand ({label!r})."
    return f" That is {share_text(float(rows.mean()))} of the rows."


def join(table: Table, locations: Locations, options: ReadOptions) -> Joined:
    own = pd.DataFrame(table.frame)
    own = own.drop(columns=table.frame.geometry.name) if isinstance(table.frame, gpd.GeoDataFrame) else own
    is_postal, places = is_postal_table(locations.frame), locations.frame
    places = places[~(places.geometry.isna() | places.geometry.is_empty)].reset_index(drop=True)
    if places.empty:
        raise InputError(f"No row of {locations.called} has a place.")
    matches = KeyFinder(own, places, locations.called, options.weight).matches(options.key)
    wanted, offered = joint_ids(matches)
    if wanted.max() < 0:
        raise InputError(_nothing_matches(own, places, matches, locations.called))
    used = np.flatnonzero(np.isin(offered, wanted[wanted >= 0]))
    ids, firsts, groups = np.unique(offered[used], return_index=True, return_inverse=True)
    places = places.iloc[used]
    middles, spreads = _middles(places, firsts, groups)
    _check_repeats(places, matches, groups, spreads, locations.called, is_postal)
    rows = np.where(wanted >= 0, np.searchsorted(ids, wanted), -1)
    left_out = [*locations.coordinates, places.geometry.name, *(match.theirs for match in matches)]
    theirs = _brought_along(pd.DataFrame(places).drop(columns=list(set(left_out))).iloc[firsts], rows, own)
    geometry = free_name("geometry", set(map(folded, [*own.columns, *theirs.columns])))
    theirs[geometry] = gpd.GeoSeries(np.where(rows >= 0, shapely.points(middles)[rows], np.array(None)), crs=places.crs)
    frame = gpd.GeoDataFrame(pd.concat([own.reset_index(drop=True), theirs], axis=1), geometry=geometry)
    joined = replace(table, frame=frame, finished=list(theirs.columns))
    return Joined(joined, [match.ours for match in matches], locations.called)


def _nothing_matches(own: pd.DataFrame, places: pd.DataFrame, matches: list[Match], called: str) -> str:
    ours = quoted(value for match in matches for value in own[match.ours].dropna().iloc[:2])
    theirs = quoted(value for match in matches for value in places[match.theirs].dropna().iloc[:2])
    return (
        f"No row matches {called} by {quoted(matches)}. The table has values such as {ours or 'none'}, and the "
        f"locations {theirs or 'none'}. Name another pair with key (--key), as 'ours=theirs'."
    )


def _middles(places: gpd.GeoDataFrame, firsts: Ints, groups: Ints) -> tuple[Floats, Floats]:
    """Of each group of rows, and how many metres from it the furthest lies. Polygons count by their area."""
    shapes = places.geometry.to_numpy()
    xy, areas = raw_locations(Layer(shapes, places.crs))[0], shapely.area(shapes)
    offsets, scale = xy - xy[firsts][groups], np.ones_like(xy)
    if in_degrees(places.crs):
        offsets[:, 0] -= 360 * np.round(offsets[:, 0] / 360)
        scale[:, 0] = np.cos(np.radians(xy[:, 1]))
    weights = np.where(np.bincount(groups, areas)[groups] > 0, areas, 1.0)
    sums = np.column_stack([np.bincount(groups, weights * axis) for axis in offsets.T])
    shifts = sums / np.bincount(groups, weights)[:, None]
    spreads = np.zeros(len(firsts))
    np.maximum.at(spreads, groups, np.hypot(*((offsets - shifts[groups]) * scale).T))
    return xy[firsts] + shifts, spreads * metres_per_unit(places.crs)


def _check_repeats(
    places: gpd.GeoDataFrame, matches: list[Match], groups: Ints, spreads: Floats, called: str, is_postal: bool
) -> None:
    """The villages of one postcode and the parts of one area have a middle. Two towns of one name have none."""

    def repeated(which: Bools) -> str:
        values = places[matches[0].theirs][which[groups]].astype(str).unique()
        count = counted(int(which.sum()), "value", "values")
        return (
            f"In {called}, the key {matches[0].theirs!r} has {count} at several places (such as {quoted(values[:3])})"
        )

    if is_postal:
        unrelated = places["country"].groupby(groups).nunique().to_numpy() > 1
    else:
        unrelated = (spreads > _ANOTHER_TOWN) & (np.bincount(groups, shapely.area(places.geometry.to_numpy())) == 0)
    if unrelated.any():
        raise InputError(
            f"{repeated(unrelated)}, which lie far apart. Keep one row for each, or match on a second column as well "
            f"with key (--key), as in '{matches[0]},country'."
        )
    if (scattered := spreads > (_LARGE_POSTCODE if is_postal else _SAME_PLACE)).any():
        warn(f"{repeated(scattered)}. Each counts once, in the middle of its places.")


def _brought_along(theirs: pd.DataFrame, rows: Ints, own: pd.DataFrame) -> pd.DataFrame:
    """Their columns for each of our rows. One that has the name of one of ours gets a number."""
    if rows.min() < 0:  # empty rows must not turn ids into floats
        theirs = theirs.astype({name: "Int64" for name, kind in theirs.dtypes.items() if kind.kind == "i"})
    theirs = theirs.reset_index(drop=True).reindex(rows).reset_index(drop=True)
    taken = set(map(folded, own.columns))
    return theirs.set_axis([free_name(str(name), taken) for name in theirs.columns], axis=1)
