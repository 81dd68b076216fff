"""Coasts, borders and towns around a plan, from the data that geoweber ships. They need no tiles and no network."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints
from ..geo.crs import is_on_earth
from ..geo.globe import wrap_longitude
from ..geo.places import towns as places
from ..geo.reproject import Canvas
from ..geo.shapes import Geometries
from ..geo.world import outlines as world
from .sheet import Sheet

LEAST_WIDTH = 120_000.0  # metres. Across a smaller view, the coasts are visibly wrong
SEA, LAND, SHORE, PROVINCE = "#e6edf1", "#fbfaf6", "#a3adb8", "#dcdcd8"
_WIDEST_WITH_PROVINCES = 5_500_000.0  # metres
_MOST_VERTICES = 24_000
_MOST_AT_SEA = 0.1  # of the customers. With more, the land has no bearing on the plan
_LEAST_TOWN = 40  # times smaller than the tenth largest. An islet's village is no landmark on a map of a continent
_TOWNS_ACROSS = 22  # of the view. Of those that lie closer, only the largest is kept


@dataclass(frozen=True, eq=False)
class Outlines:
    """On the sheet."""

    land: Geometries  # polygons
    is_home: Bools  # for each of those, whether the plan has customers in its country
    provinces: Geometries  # lines
    disputed: Geometries


@dataclass(frozen=True, eq=False)
class Backdrop:
    window: Floats  # the lower and upper corner of what it covers
    outlines: Outlines | None  # None where they are too coarse
    town_names: list[str]  # the largest first
    town_xy: Floats

    @classmethod
    def around(cls, view: Floats, margin: float, sheet: Sheet, plan_xy: Floats) -> Backdrop | None:
        """It reaches `margin` times the view's size beyond that. None for a plan that is not on the Earth."""
        if not is_on_earth(sheet.crs):
            return None
        size = np.ptp(view, axis=0)
        width, outlines = float(size.max()), None
        window = view + np.array([[-1], [1]]) * ((width - size) / 2 * (margin >= 1) + margin * width)
        box = _box_in_degrees(window, sheet)
        if box is None:
            return None
        if width * (sheet.metres or 0.0) >= LEAST_WIDTH:
            outlines = _outlines(box, width, sheet, home_countries(sheet.degrees(sheet.to_scene(plan_xy))))
        inner = _towns_in(_box_in_degrees(view, sheet), width / _TOWNS_ACROSS, 160, sheet)
        outer = _towns_in(box, 4 * width / _TOWNS_ACROSS, 80, sheet) if margin >= 1 else inner
        rows = np.union1d(inner, outer)
        rows = rows[np.argsort(-places.towns().population[rows], kind="stable")]
        names = [places.towns().names[row] for row in rows]
        return cls(window, outlines, names, _onto(sheet, places.towns().lonlat[rows], wrap=True))

    @property
    def credit(self) -> str:
        return ". ".join([world.CREDIT] * (self.outlines is not None) + [places.CREDIT] * bool(self.town_names))


def home_countries(lonlat: Floats) -> Bools:
    """Those that the points are in, or none if many are at sea. A point on a border does not add the neighbour."""
    countries, error = world.outlines().countries, world.ERROR
    if len(lonlat) == 0:
        return np.zeros(len(countries), bool)
    x, y = np.unique(np.round(lonlat[np.isfinite(lonlat).all(axis=1)] / (error / 2)), axis=0).T * (error / 2)
    country, point = shapely.STRtree(shapely.box(x - error, y - error, x + error, y + error)).query(
        countries, "intersects"
    )
    touched, home = np.bincount(point, minlength=len(x)), np.zeros(len(countries), bool)
    if np.count_nonzero(touched == 0) > _MOST_AT_SEA * len(x):
        return home
    home[country[touched[point] == 1]] = True
    home[country[~np.isin(point, point[home[country]])]] = True
    return home


def _middle(sheet: Sheet) -> float:
    return Canvas(sheet.crs).middle if sheet.kind == "own" and sheet.crs is not None else sheet.middle


def _box_in_degrees(corners: Floats, sheet: Sheet) -> Floats | None:
    """One that holds this rectangle of the sheet. Its longitudes are within 180 degrees of the sheet's middle."""
    middle = _middle(sheet)
    earth = np.array([[middle - 180, -90], [middle + 180, 90]])
    if sheet.kind == "degrees":
        return np.asarray(corners.clip(*earth))
    grid = np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], 25).T), axis=-1).reshape(-1, 2)
    with np.errstate(invalid="ignore"):
        lonlat = sheet.degrees(sheet.to_scene(grid))
    lonlat = lonlat[np.isfinite(lonlat).all(axis=1)]
    if len(lonlat) == 0:
        return None
    lonlat[:, 0] = wrap_longitude(lonlat[:, 0] - middle) + middle
    box = np.array([lonlat.min(axis=0), lonlat.max(axis=0)])
    box += np.array([[-1], [1]]) * np.ptp(box, axis=0) / 12
    if box[1, 0] - box[0, 0] > 300:  # it holds a pole, or is the whole world
        box = np.where(np.abs(box) > [0, 75], earth, box)
    if sheet.kind == "polar":  # the far side of the Earth would be drawn all around the near one
        earth[int(sheet.pole < 0), 1] = -30 * sheet.pole
    return np.asarray(box.clip(*earth))


def _onto(sheet: Sheet, lonlat: Floats, wrap: bool = False) -> Floats:
    """Unless they are to `wrap`, longitudes are near the sheet's middle already, and keep their side of its seam."""
    if sheet.kind == "polar" or len(lonlat) == 0:
        return sheet.from_degrees(lonlat) if len(lonlat) else lonlat
    if wrap:
        middle = _middle(sheet)
        lonlat = np.column_stack([wrap_longitude(lonlat[:, 0] - middle) + middle, lonlat[:, 1]])
    return Canvas(sheet.crs).points(lonlat) if sheet.kind == "own" and sheet.crs is not None else lonlat


def _outlines(box: Floats, width: float, sheet: Sheet, home: Bools) -> Outlines:
    metres, data = width * (sheet.metres or 0.0), world.outlines()
    land, country = _cut_out(data.countries, box)
    provinces = _cut_out(data.provinces[: None if metres < _WIDEST_WITH_PROVINCES else 0], box)[0]
    layers = [land, provinces, _cut_out(data.disputed, box)[0]]
    for tolerance in metres / 111_000 / 3000 * 1.3 ** np.arange(30):  # in degrees
        simple = [shapely.simplify(shapes, tolerance, preserve_topology=False) for shapes in layers]
        if sum(shapely.get_num_coordinates(shapes).sum() for shapes in simple) <= _MOST_VERTICES:
            break
    (land, kept), (provinces, _), (disputed, _) = (_drawn(shapes, sheet) for shapes in simple)
    return Outlines(land, home[country[kept]], provinces, disputed)


def _drawn(shapes: Geometries, sheet: Sheet) -> tuple[Geometries, Ints]:
    """Those that the sheet can show, and their positions."""
    kept = np.flatnonzero(shapely.length(shapes) > 0)
    fine = shapes[kept] if sheet.kind == "degrees" else shapely.segmentize(shapes[kept], 1.0)
    drawn = shapely.transform(fine, lambda xy: _onto(sheet, xy))
    with np.errstate(invalid="ignore"):
        real = np.isfinite(shapely.length(drawn))
    return drawn[real], kept[real]


def _cut_out(shapes: Geometries, box: Floats) -> tuple[Geometries, Ints]:
    """Their parts inside a box that may reach across the 180th meridian, and which shape each is of."""
    whole, owners = shapely.get_parts(shapes, return_index=True)
    low, high = np.hsplit(shapely.bounds(whole), 2)
    found, positions = [], []
    for turn in np.array([[-360.0, 0], [0, 0], [360, 0]]):
        start, end = box - turn
        near = np.flatnonzero(((low < end) & (start < high)).all(axis=1))
        cut, crossing = whole[near], ((low[near] < start) | (end < high[near])).any(axis=1)
        cut[crossing] = shapely.intersection(cut[crossing], shapely.box(*start, *end))
        parts, part_of = shapely.get_parts(cut, return_index=True)
        alike = shapely.get_dimensions(parts) == shapely.get_dimensions(whole[near[part_of]])
        found.append(shapely.transform(parts[alike], partial(np.add, turn)))
        positions.append(owners[near[part_of[alike]]])
    return np.concatenate(found), np.concatenate(positions)


def _towns_in(box: Floats | None, spacing: float, most: int, sheet: Sheet) -> Ints:
    """The largest, of which no two share a square that is `spacing` wide on the sheet."""
    if box is None:
        return np.empty(0, np.intp)
    rows = places.towns().largest_in(*box.ravel())[: 40 * most]
    sizes = places.towns().population[rows]
    rows = rows[sizes >= sizes[:10].min(initial=np.inf) / _LEAST_TOWN]
    xy = _onto(sheet, places.towns().lonlat[rows], wrap=True)
    real = np.isfinite(xy).all(axis=1)
    first = np.unique(np.floor(xy[real] / spacing), axis=0, return_index=True)[1]
    return np.asarray(rows[real][np.sort(first)[:most]])
