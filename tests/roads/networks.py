"""Small networks, and answers for them that use nothing of geoweber's."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Geod
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

CRS = 25832
CORNER = np.array([500_000.0, 5_500_000.0])
GEOD = Geod(ellps="WGS84")


def lines(*paths, crs=CRS, **columns):
    """Coordinates count from the `CORNER`, where a unit is 1.0004 metres."""
    return gpd.GeoDataFrame(columns, geometry=[shapely.LineString(CORNER + path) for path in paths], crs=crs)


def points(*xy, crs=CRS, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(CORNER + np.reshape(xy, (-1, 2))), crs=crs)


def metres(frame):
    return np.array([GEOD.geometry_length(line) for line in frame.to_crs(4326).geometry])


@dataclass
class Town:
    xy: np.ndarray  # of the junctions, from the corner
    ends: np.ndarray
    lines: gpd.GeoDataFrame
    customers: gpd.GeoDataFrame  # each part of the way along a street
    streets: np.ndarray
    shares: np.ndarray

    def minutes(self, direction="outbound"):
        return self.table(metres(self.lines) * 0.06 / self.lines["kmh"].to_numpy(), direction)

    def table(self, costs, direction="outbound"):
        """A row for each customer, and a column for each junction."""
        oneway = self.lines["oneway"].to_numpy() * (1 if direction == "outbound" else -1)
        onward, back = np.where(oneway >= 0, costs, np.inf), np.where(oneway <= 0, costs, np.inf)
        apart = np.where(np.eye(len(self.xy)), 0.0, np.inf)
        apart[tuple(self.ends.T)], apart[tuple(self.ends.T[::-1])] = onward, back
        for via in range(len(apart)):
            apart = np.minimum(apart, apart[:, via, None] + apart[via])
        tails, heads = self.ends[self.streets].T
        from_tail = apart[:, tails] + self.shares * onward[self.streets]
        return np.minimum(from_tail, apart[:, heads] + (1 - self.shares) * back[self.streets]).T

    def junctions(self, which=slice(None)):
        return points(*self.xy[which])


def town(seed, side=6, customers=30):
    """A bent grid whose streets from east to west are often one-way. Every junction reaches every other."""
    rng = np.random.default_rng(seed)
    x, y = np.divmod(np.arange(side * side), side)
    xy = 400 * (np.column_stack([x, y]) + rng.uniform(-0.25, 0.25, (side * side, 2)))
    east, north = np.flatnonzero(x < side - 1), np.flatnonzero(y < side - 1)
    ends = np.column_stack([np.append(east, north), np.append(east + side, north + 1)])
    oneway = np.append(rng.integers(-1, 2, len(east)) * (y[east] > 0), np.zeros(len(north), int))
    streets, shares = rng.integers(len(ends), size=customers), rng.uniform(0.1, 0.9, customers)
    places = xy[ends[streets, 0]] + shares[:, None] * (xy[ends[streets, 1]] - xy[ends[streets, 0]])
    roads = lines(*xy[ends], kmh=rng.choice([20, 30, 50, 80], len(ends)), oneway=oneway)
    return Town(xy, ends, roads, points(*places, demand=rng.integers(1, 10, customers)), streets, shares)


def least_total(table, weights, k, capacity=np.inf):
    """The p-median program. Infinite entries are pairs that may not be used."""
    n, m = table.shape
    costs = np.append(np.where(table < np.inf, table * weights[:, None], 0).ravel(), np.zeros(m))
    rows = [
        (sparse.hstack([sparse.kron(sparse.eye(n), np.ones((1, m))), sparse.csr_matrix((n, m))]), 1, 1),
        (sparse.hstack([sparse.eye(n * m), -sparse.kron(np.ones((n, 1)), sparse.eye(m))]), -np.inf, 0),
        (np.append(np.zeros(n * m), np.ones(m))[None], k, k),
    ]
    if capacity < np.inf:
        rows.append((sparse.hstack([sparse.kron(weights[None], sparse.eye(m)), -capacity * sparse.eye(m)]), -np.inf, 0))
    whole = np.append(np.full(n * m, capacity < np.inf), np.ones(m))
    bounds = 0, np.append(table.ravel() < np.inf, np.ones(m))
    constraints = [LinearConstraint(*row) for row in rows]
    return milp(costs, constraints=constraints, integrality=whole, bounds=bounds, options={"mip_rel_gap": 0}).fun


def osm_file(path, ways, nodes=()):
    """Each way is its tags and its vertices, in thousandths of a degree from 9 E, 50 N. So are the tagged `nodes`."""
    tagged = dict(nodes)
    ids = {place: number for number, place in enumerate(dict.fromkeys(xy for _, *way in ways for xy in way), 1)}

    def tags(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    parts = [
        f'<node id="{number}" lon="{9 + x / 1000}" lat="{50 + y / 1000}">{tags(tagged.get((x, y), {}))}</node>'
        for (x, y), number in ids.items()
    ]
    for number, (pairs, *way) in enumerate(ways, 1):
        references = "".join(f'<nd ref="{ids[xy]}"/>' for xy in way)
        parts.append(f'<way id="{number}">{references}{tags(pairs)}</way>')
    path.write_text('<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(parts) + "\n</osm>\n")
    return path


def osm_points(*xy):
    return gpd.GeoSeries(shapely.points(np.reshape(xy, (-1, 2)) / 1000 + [9, 50]), crs=4326)
