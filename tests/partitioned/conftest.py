import distributed
import geopandas as gpd
import numpy as np
import pytest

from geoweber.partitioned import cells
from geoweber.partitioned.cluster import Partitions


@pytest.fixture(scope="module")  # an idle cluster still takes a seventh of a core
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def on_cluster(client):
    client.wait_for_workers(2, timeout=120)
    with client.as_current():
        yield client


@pytest.fixture
def few_cells(monkeypatch):
    """So that small data is merged as hard as large data is, and the finish has work to do."""
    monkeypatch.setattr(cells, "_LEAST", 300)


@pytest.fixture
def passes(monkeypatch):
    """Gains an item for each pass over the rows."""
    seen, fold = [], Partitions.fold
    monkeypatch.setattr(Partitions, "fold", lambda *arguments: seen.append(1) or fold(*arguments))
    return seen


@pytest.fixture(scope="session")
def trips():
    def make(count, *, middle=(10, 50), skewed=False, seed=0):
        """Twelve towns within some 500 km. If `skewed`, half of the demand is in one more, of 3 km."""
        rng = np.random.default_rng(seed)
        degrees = rng.uniform(-4, 4, (12, 2))[rng.integers(12, size=count)] + rng.normal(0, 0.3, (count, 2))
        if skewed:
            degrees[::2] = rng.normal((1, 1), 0.03, degrees[::2].shape)
        x, y = (degrees + middle).T
        points = gpd.points_from_xy((x + 180) % 360 - 180, y, crs=4326)
        return gpd.GeoDataFrame({"trip": np.arange(count), "tonnes": rng.lognormal(size=count)}, geometry=points)

    return make
