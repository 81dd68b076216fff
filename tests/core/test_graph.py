"""Distances on a graph, against Floyd and Warshall's algorithm."""

import numpy as np
import pytest

from geoweber.core.graph import Graph, GraphDistances


@pytest.fixture(params=["numpy", "numba"], autouse=True)
def _twin(request, monkeypatch):
    monkeypatch.setenv("GEOWEBER_KERNELS", request.param)


def _case(seed, customers, sites):
    """With parallel arcs, loops, free arcs, nodes that nothing reaches, and several places on one node."""
    rng = np.random.default_rng(seed)
    size = 40
    tails, heads = rng.integers(size, size=(2, 130))
    costs = rng.exponential(size=130) * (rng.random(130) > 0.1)
    true = np.where(np.eye(size), 0.0, np.inf)
    np.minimum.at(true, (tails, heads), costs)
    for via in range(size):
        true = np.minimum(true, true[:, via, None] + true[via])
    customers, sites = rng.integers(size, size=customers), rng.integers(size, size=sites)
    return GraphDistances(Graph(size, tails, heads, costs), customers), sites, true[np.ix_(sites, customers)].T, rng


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sizes", [(50, 3), (50, 20), (12, 45)])
def test_every_method_gives_the_very_same_shortest_distance(seed, sizes):
    source, sites, true, rng = _case(seed, *sizes)
    table, rows = source.columns(sites), np.arange(len(true))
    np.testing.assert_allclose(table, true, atol=1e-9)
    np.testing.assert_array_equal(source.columns(sites, rows[:2]), table[:2])
    np.testing.assert_array_equal(source.to_assigned(sites, source.nearest(sites)), table.min(axis=1))
    labels = rng.integers(len(sites), size=len(rows))
    np.testing.assert_array_equal(source.to_assigned(sites, labels), table[rows, labels])

    radii = np.where(rng.random(len(rows)) < 0.1, -1.0, table[rows, labels])  # each is met exactly, or is infinite
    found = [pair for pairs in source.within(sites, radii) for pair in zip(*pairs, strict=True)]
    near = (table <= radii[:, None]) & (table < np.inf)
    assert sorted(found) == list(zip(*np.nonzero(near), table[near], strict=True))
