"""Several sites on land by a grid metric, against every partition of the customers."""

import itertools

import numpy as np
import pytest
import shapely

import geoweber
from tests.frames.rules import points
from tests.outlines import ragged_land


def least_cost(xy, weights, land, metric):
    """Of two sites. Each stands on a corner of the land, or where a customer's lines cross it or each other."""
    turn = np.array([[1, 1], [1, -1]]) / 2 if metric == "chebyshev" else np.eye(2)
    xy, land = xy @ turn, shapely.transform(land, lambda corners: corners @ turn)
    lines = shapely.multilinestrings([[[x, -9], [x, 9]] for x in xy[:, 0]] + [[[-9, y], [9, y]] for y in xy[:, 1]])
    grid = np.array(list(itertools.product(*xy.T)))
    on_outline = shapely.get_coordinates([land, land.boundary.intersection(lines)])
    places = np.vstack([grid[shapely.intersects_xy(land, *grid.T)], on_outline])
    subsets = (np.arange(2 ** len(xy))[:, None] >> np.arange(len(xy))) & 1
    costs = (subsets @ (weights[:, None] * np.abs(xy[:, None] - places).sum(axis=2))).min(axis=1)
    return (costs + costs[::-1]).min()


@pytest.mark.filterwarnings("ignore:The customers have no CRS")
@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_the_best(seed):
    rng, metric = np.random.default_rng(seed), ("manhattan", "chebyshev")[seed % 2]
    land, xy, weights = ragged_land(rng, np.zeros(2)), rng.uniform(-1.5, 1.5, (8, 2)), rng.lognormal(0, 1, 8)
    plan = geoweber.locate(points(xy, None), 2, weight=weights, allowed=land, metric=metric, prove=False)
    assert plan.cost == pytest.approx(least_cost(xy, weights, land, metric), rel=1e-6)
    assert shapely.covers(land, plan.facilities.geometry.array).all()
