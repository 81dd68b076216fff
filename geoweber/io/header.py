"""Recognising coordinate columns by their names, and with them the header among a table's first rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..errors import warn
from .columns import folded
from .table import ReadOptions

SEARCHED_ROWS = 60

WKT_START = re.compile(
    r"\s*(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*Z?M?\s*(\(|EMPTY)", re.I
)
_WKT_NAMES = {"wkt", "geometry", "geom", "the_geom", "wkt_geom", "shape"}

_LONGITUDES = {"lon", "lng", "long", "longitude", "longitud", "longitudine", "längengrad", "laengengrad"}
_LATITUDES = {"lat", "latitude", "latitud", "latitudine", "breitengrad"}
_EASTINGS = {"x", "xcoord", "easting", "eastings", "east", "rechtswert", "ostwert"}
_NORTHINGS = {"y", "ycoord", "northing", "northings", "north", "hochwert", "nordwert"}


@dataclass(frozen=True)
class Pair:
    """Two columns whose names say that they hold coordinates."""

    x: str
    y: str
    degrees: bool
    bare: bool  # 'lon' rather than 'depot_lon'


def _words(name: str) -> list[str]:
    """The words of a name such as 'storeLat' or 'Latitude (°N)', without its unit."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", name[:100])
    return re.sub(r"\(.*\)|\[.*\]|[-_.:#°*]", " ", folded(spaced)).split()


def names_degrees(name: str) -> bool:
    """Whether a column is called longitude or latitude, in any usual spelling."""
    return not (_LONGITUDES | _LATITUDES).isdisjoint(_words(name))


def coordinate_pairs(names: Iterable[str]) -> list[Pair]:
    """Every two names that differ only in the word for their axis."""
    worded = [(name, _words(name)) for name in names]

    def along(axis: set[str]) -> list[tuple[str, list[str]]]:
        return [
            (name, [word for word in words if word not in axis]) for name, words in worded if not axis.isdisjoint(words)
        ]

    return [
        Pair(x, y, degrees, bare=not x_rest)
        for east, north, degrees in ((_LONGITUDES, _LATITUDES, True), (_EASTINGS, _NORTHINGS, False))
        for x, x_rest in along(east)
        for y, y_rest in along(north)
        if x_rest == y_rest
    ]


def recognised_header(rows: Sequence[Sequence[str]], options: ReadOptions) -> int | None:
    """The position of the first row that names coordinates."""
    for position, row in enumerate(rows):
        if options.x is None:
            if coordinate_pairs(row):
                return position
        elif {folded(options.x), folded(options.y)} <= {folded(cell) for cell in row}:
            return position
    for position, row in enumerate(rows):
        for column, cell in enumerate(row):
            below = (later[column] for later in rows[position + 1 :] if column < len(later))
            if folded(cell[:20]) in _WKT_NAMES and WKT_START.match(next(filter(None, below), "")):
                return position
    return None


def likely_header(rows: Sequence[Sequence[str]]) -> int:
    """The first row that is about as full as most, for tables whose names say nothing."""
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(filled).most_common(1)[0][0]
    return next(position for position, count in enumerate(filled) if count >= usual - (usual > 3))


def warn_of_data_above(rows: Sequence[Sequence[str]], header: int, name: str) -> None:
    """A title is skipped quietly, but sorting a sheet with its header leaves real rows above it."""
    count = sum(sum(bool(re.fullmatch(r"-?\d+[.,]\d+", cell)) for cell in row) >= 2 for row in rows[:header])
    if count:
        warn(f"'{name}' has rows above its header that look like data ({count}). They were left out.")
