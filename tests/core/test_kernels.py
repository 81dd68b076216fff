"""Each set of kernels against the formulas written out."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geoweber import InputError
from geoweber.core.cells import CellTree
from geoweber.core.kernels import choose_kernels
from geoweber.core.kernels.tiles import Tiles
from geoweber.core.metrics import METRICS


def sorted_customers(count, dimension, seed=0):
    rng = np.random.default_rng(seed)
    tree = CellTree(rng.normal(size=(dimension, count)), rng.lognormal(size=count))
    return tree.coords, tree.weights


@pytest.mark.parametrize("power", [1, 1.4, 2])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_site_sums(dimension, power):
    coords, weights = sorted_customers(20_001, dimension)
    site = coords[:, 7].copy()
    towards, others = np.delete(coords.T - site, 7, axis=0), np.delete(weights, 7)
    distances = np.linalg.norm(towards, axis=1)
    stiffness, units = others * distances ** (power - 2), towards / distances[:, None]
    expected = [others @ distances**power, weights[7], 0, stiffness.sum(), *(stiffness @ towards)]
    expected += list((units.T * stiffness @ units).ravel())
    found = choose_kernels(0).site_sums(coords, weights, site, np.zeros(dimension), power, 0.0)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("k", [2, 30, 700])
@pytest.mark.parametrize(("metric", "name"), [("euclidean",) * 2, ("manhattan", "cityblock"), ("chebyshev",) * 2])
@pytest.mark.parametrize("dimension", [2, 3])
def test_nearest_two(dimension, metric, name, k):
    coords, _ = sorted_customers(3001, dimension)
    sites = np.random.default_rng(1).normal(size=(k, dimension))
    table = cdist(coords.T, sites, name)
    labels, first, second = choose_kernels(0).nearest_two(coords, sites, METRICS[metric])
    assert np.array_equal(labels, table.argmin(axis=1))
    assert np.allclose(np.column_stack([first, second]), np.sort(table, axis=1)[:, :2], rtol=1e-12)


@pytest.mark.parametrize(
    ("shape", "dimension", "power"),
    [("euclidean", 2, 1), ("euclidean", 2, 1.5), ("euclidean", 4, 1), ("manhattan", 2, 1), ("sphere", 3, 1)],
)
def test_service_sums_give_each_sites_cost_and_its_slope(shape, dimension, power):
    coords, weights = sorted_customers(1000, dimension)
    sites = np.random.default_rng(1).normal(size=(2, dimension, 6))
    if shape == "sphere":
        coords, sites = coords / np.linalg.norm(coords, axis=0), sites / np.linalg.norm(sites, axis=1, keepdims=True)
    metric = "manhattan" if shape == "manhattan" else "euclidean"
    tiles = Tiles.pack(coords, weights, np.arange(1000), np.array([0, 333, 333, 1000]), 32, METRICS[metric])
    sums = choose_kernels(0).service_sums(tiles, np.array([[0, 1, 2], [2, -1, -1]]), sites, shape, power)

    def costs(rows, places):
        table = cdist(coords.T[rows], places.T, "cityblock" if shape == "manhattan" else "euclidean")
        if shape == "sphere":
            table = np.arccos(coords.T[rows] @ (places / np.linalg.norm(places, axis=0)))
        return np.bincount(table.argmin(axis=1), weights[rows] * table.min(axis=1) ** power, 6)

    for job, rows in enumerate([slice(None), slice(333, None)]):
        assert sums[job, 0] == pytest.approx(costs(rows, sites[job]), rel=1e-9)
        nudge = np.random.default_rng(2).normal(size=sites[job].shape) * 1e-7
        if shape == "sphere":
            nudge -= sites[job] * (nudge * sites[job]).sum(axis=0)
        slope = (costs(rows, sites[job] - nudge) - costs(rows, sites[job] + nudge)) / 2
        assert power * (sums[job, 1 : 1 + dimension] * nudge).sum(axis=0) == pytest.approx(slope, rel=1e-4, abs=1e-11)


def test_the_environment_chooses_the_set(kernels, monkeypatch):
    assert all(choose_kernels(size).__name__.endswith(f"{kernels}_set") for size in (1, 1e12))
    monkeypatch.setenv("GEOWEBER_KERNELS", "fortran")
    with pytest.raises(InputError, match="GEOWEBER_KERNELS must be one of numpy, numba"):
        choose_kernels(1)


def test_cells_keep_the_demand_and_crowd_where_it_is():
    rng = np.random.default_rng(0)
    coords = np.hstack([rng.uniform(0, 1000, (2, 20_000)), rng.normal(500, 2, (2, 20_000))])
    weights = rng.lognormal(size=40_000)
    means, masses = CellTree(coords, weights).cells(2000)
    assert len(masses) == 2000
    assert masses.sum() == pytest.approx(weights.sum())
    assert means @ masses == pytest.approx(coords @ weights)
    # An even grid would give the city, on a ten-thousandth of the area, one cell.
    assert np.count_nonzero(np.hypot(*(means - 500)) < 6) > 50


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_offset_too_small_for_its_anchor_is_kept(dimension):
    coords, offset = np.full((dimension, 100), 1e7), np.full(dimension, 1e-12)
    cost = choose_kernels(0).site_sums(coords, np.ones(100), coords[:, 0].copy(), offset, 1.0, 0.0)[0]
    assert cost == pytest.approx(1e-10 * dimension**0.5, rel=1e-12, abs=0)


def test_site_sums_read_pairs_and_a_common_weight_in_place():
    coords, _ = sorted_customers(20_001, 2)
    site = np.array([0.3, 0.1]), np.zeros(2), 1.0, 0.0
    in_place = choose_kernels(0).site_sums(coords.T.copy().T, np.broadcast_to(2.0, 20_001), *site)
    assert in_place == pytest.approx(choose_kernels(0).site_sums(coords, np.full(20_001, 2.0), *site), rel=1e-11)


def test_cells_tell_the_closest_neighbours_apart_among_many_customers():
    coords = np.random.default_rng(0).integers(0, 30, (2, 70_000)) + 0.5
    coords[:, :2] = [0, 2**26 - 1]  # so that a step of 1 is the finest that the tree can see
    means, masses = CellTree(coords, np.ones(70_000)).cells(5000)
    places, counts = np.unique(coords.T.astype(int), axis=0, return_counts=True)
    order = np.lexsort(means[::-1].astype(int))
    assert np.array_equal(means.T[order].astype(int), places)
    assert np.array_equal(masses[order], counts)
