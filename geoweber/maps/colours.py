"""One colour for each facility, such that neighbours are easy to tell apart."""

from __future__ import annotations

import colorsys
import heapq
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Floats, Ints, lengths
from ..geo.crs import Transform, is_on_earth, wgs84
from ..geo.globe import WorkingPlane, to_sphere
from ..geo.shapes import Geometries

# No grey, which stands for customers that were left out.
PALETTE = ("#2b6cb8", "#e8861a", "#1b8456", "#cc3d48", "#8c5fc7", "#1fb0c6", "#8a5632", "#e273b0", "#a3ad1f", "#3b3582")
_DISTINCT = 22.0  # CIE76 difference past which two colours are not mistaken for each other
_MOST_NEIGHBOURS = 60  # only overlapping groups have more, and no palette would tell those apart
# Linear RGB as seen with full colour vision, and without green cones (Machado, Oliveira and Fernandes, 2009).
_EYES = np.array([np.eye(3), [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]])
_TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]])  # over white's


def facility_colours(sites: Floats, territories: Geometries | None = None, crs: CRS | None = None) -> list[str]:
    """A colour such as '#2b6cb8' for each site. Up to ten sites all differ; with more, neighbours do.

    Sites and territories are in `crs`, which lets those on both sides of the 180th meridian count as neighbours.

    >>> facility_colours(np.array([[0.0, 0.0], [1.0, 0.0]]))
    ['#2b6cb8', '#e8861a']
    """
    count = len(sites)
    if count <= 4:
        return list(PALETTE[:count])
    neighbours = _neighbours(np.asarray(sites, float), territories, crs)
    palette, chosen, uses = list(PALETTE), np.full(count, -1), Counter[int]()
    for site in _most_hemmed_in_first(neighbours):
        around = [int(colour) for colour in chosen[list(neighbours[site])] if colour >= 0]
        taken = set(uses) if count <= len(PALETTE) else set(around)
        if len(taken) == len(palette):
            palette.append(_extra_colour(len(palette)))
        apart = _differences(tuple(palette))[:, around].min(axis=1, initial=_DISTINCT)
        free = (colour for colour in range(len(palette)) if colour not in taken)
        chosen[site] = best = min(free, key=lambda colour: (-apart[colour], uses[colour], colour))
        uses[best] += 1
    return [palette[colour] for colour in chosen]


def ink_on(colour: str) -> str:
    """White or near-black, whichever is easier to read on this colour."""
    return "#ffffff" if _linear([colour])[0] @ _TO_XYZ[1] < 0.24 else "#14181f"


def _neighbours(sites: Floats, territories: Geometries | None, crs: CRS | None) -> list[set[int]]:
    pairs = [_delaunay_pairs(_flattened(sites, crs))]
    if territories is not None:
        # Envelopes are cheap, forgive hairline gaps, and a few pairs too many do no harm.
        boxes = shapely.envelope(np.asarray(territories, object))
        pairs.append(shapely.STRtree(boxes).query(boxes).T)
    neighbours: list[set[int]] = [set() for _ in sites]
    for source, found in enumerate(pairs):
        for one, other in found.tolist():
            if one != other and (source == 0 or len(neighbours[one]) < _MOST_NEIGHBOURS):
                neighbours[one].add(other)
                neighbours[other].add(one)
    return neighbours


def _flattened(sites: Floats, crs: CRS | None) -> Floats:
    """A stereographic plane keeps circles, and so the Delaunay neighbours on the globe."""
    if not is_on_earth(crs):
        return sites
    lonlat = np.nan_to_num(Transform.between(crs, wgs84()).forward(sites), posinf=0.0, neginf=0.0)
    return WorkingPlane.around(to_sphere(lonlat), np.ones(len(sites)), 0.0).forward(lonlat)


def _delaunay_pairs(points: Floats) -> Ints:
    points = points - points.mean(axis=0)
    # A nudge gives sites at one place, or in a line, neighbours too.
    points = points / (np.abs(points).max() or 1.0) + np.random.default_rng(0).normal(0, 1e-7, points.shape)
    position = {tuple(point): row for row, point in enumerate(points.tolist())}
    edges = shapely.delaunay_triangles(shapely.multipoints(points), only_edges=True)
    return np.array([position[tuple(end)] for end in shapely.get_coordinates(edges).tolist()], np.intp).reshape(-1, 2)


def _most_hemmed_in_first(neighbours: Sequence[set[int]]) -> list[int]:
    """Each next site has the most neighbours that came before it, so that none is left without a good colour."""
    order: dict[int, None] = {}
    before = [0] * len(neighbours)
    queue = [(0, site) for site in range(len(neighbours))]
    while queue:
        site = heapq.heappop(queue)[1]
        if site not in order:
            order[site] = None
            for other in neighbours[site]:
                before[other] += 1
                heapq.heappush(queue, (-before[other], other))
    return list(order)


def _extra_colour(number: int) -> str:
    shades = colorsys.hls_to_rgb(number * 0.381966 % 1, 0.33 + 0.11 * (number % 3), 0.6)
    return "#" + "".join(f"{round(255 * shade):02x}" for shade in shades)


def _linear(colours: Sequence[str]) -> Floats:
    shades = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear: Floats = np.where(shades > 0.04045, ((shades + 0.055) / 1.055) ** 2.4, shades / 12.92)
    return linear


@cache
def _differences(colours: tuple[str, ...]) -> Floats:
    """Between each two colours, for whichever eye sees the least."""
    x, y, z = np.cbrt(np.einsum("ab,ebc,nc->aen", _TO_XYZ, _EYES, _linear(colours)).clip(0.008))
    lab = np.array([116 * y, 500 * (x - y), 200 * (y - z)])
    least: Floats = lengths(lab[:, :, :, None] - lab[:, :, None, :]).min(axis=0)
    return least
