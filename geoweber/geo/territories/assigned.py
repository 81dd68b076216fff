"""Territories that follow an assignment, whatever it is: the land nearest to each facility's own points."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ...core.arrays import Floats, Ints, group_rows
from ..shapes import polygonal

_MOST_POINTS = 30_000
_GRID_SIDE, _HALVINGS = 120, 7


def cells_around(xy: Floats, labels: Ints, count: int, outline: Any, squeeze: float) -> list[Any]:
    """A cell for each label. Together they cover `outline`. The points are distinct, and x counts `squeeze` times."""
    from scipy.spatial import KDTree, Voronoi

    frame = xy if outline.is_empty else np.vstack([xy, np.reshape(outline.bounds, (2, 2))])
    middle = (frame.min(axis=0) + frame.max(axis=0)) / 2
    stretch = np.array([squeeze, 1.0])
    stretch /= float(np.ptp(frame * stretch, axis=0).max()) or 1.0
    points = (xy - middle) * stretch
    kept = _enough(points, labels)
    # Four distant corners close every cell, and spare Qhull collinear input.
    points = np.vstack([points[kept], [[-2, -2], [2, -2], [2, 2], [-2, 2]]])
    owners = np.append(labels[kept], [count] * 4)
    diagram = Voronoi(points)
    is_border = np.diff(owners[diagram.ridge_points], axis=1)[:, 0] != 0
    borders = shapely.linestrings(diagram.vertices[np.array(diagram.ridge_vertices)[is_border]])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(borders))))
    inside = shapely.get_coordinates(shapely.point_on_surface(faces))
    order, starts = group_rows(owners[KDTree(points).query(inside)[1]], count + 1)
    cells = (polygonal(shapely.union_all(faces[order[starts[site] : starts[site + 1]]])) for site in range(count))
    return [polygonal(shapely.transform(cell, lambda flat: flat / stretch + middle)) for cell in cells]


def beside_borders(
    bounds: tuple[float, ...],
    label_of: Callable[[Floats], Ints],
    cost_of: Callable[[Floats, Ints], Floats],
    squeeze: float,
) -> tuple[Floats, Ints]:
    """Points whose cells follow the cheapest label: a grid, and a close pair wherever a border crosses its lines."""
    grid = np.stack(np.meshgrid(*np.linspace(bounds[:2], bounds[2:], _GRID_SIDE).T), axis=-1)
    labels = label_of(grid.reshape(-1, 2)).reshape(grid.shape[:2])
    across, down = labels[:, 1:] != labels[:, :-1], labels[1:] != labels[:-1]
    near, far = np.vstack([grid[:, 1:][across], grid[1:][down]]), np.vstack([grid[:, :-1][across], grid[:-1][down]])
    own = np.append(labels[:, 1:][across], labels[1:][down])
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        same = (label_of(middle) == own)[:, None]
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    # Each pair is turned square to the border, as its own border would otherwise follow the grid in steps.
    middle, step, rival = (near + far) / 2, np.abs(grid[1, 1] - grid[0, 0]).min() / 20, label_of(far)
    lead = [cost_of(middle + shift, rival) - cost_of(middle + shift, own) for shift in step * np.eye(3, 2)]
    rise = (np.array(lead[:2]) - lead[2]) / [[squeeze**2], [1]]
    aside = np.nan_to_num(step * rise / (np.hypot(*rise) + 1e-300)).T
    pairs = np.vstack([middle + aside, middle - aside])
    points, owners = np.vstack([grid.reshape(-1, 2), pairs]), np.append(labels, label_of(pairs))
    return points[owners >= 0], owners[owners >= 0]


def _enough(points: Floats, labels: Ints) -> Ints:
    """Some of the points, such that each of the others is nearest to one with its own label (Hart's condensing)."""
    from scipy.spatial import KDTree

    if len(points) <= _MOST_POINTS:
        return np.arange(len(points))
    new = np.union1d(np.arange(0, len(points), len(points) // _MOST_POINTS + 1), np.unique(labels, True)[1])
    kept = []
    reach, given = np.full(len(points), np.inf), np.full(len(points), -1)
    while len(new):
        kept.append(new)
        # After the first round, most points are nowhere near a new one, and the bound ends their search at once.
        bound = float(np.quantile(reach, 0.9)) if len(kept) > 1 else np.inf
        tree = KDTree(points[new])
        for rows, most in ((np.flatnonzero(reach <= bound), bound), (np.flatnonzero(reach > bound), np.inf)):
            distances, nearest = tree.query(points[rows], distance_upper_bound=most)
            closer = distances < reach[rows]
            reach[rows[closer]], given[rows[closer]] = distances[closer], labels[new[nearest[closer]]]
        new = np.flatnonzero((given != labels) & (reach > 0))
    return np.concatenate(kept)
