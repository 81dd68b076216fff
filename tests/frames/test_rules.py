"""The rules that every plan obeys, on seeded customers anywhere on Earth and at any scale."""

import numpy as np
import pytest
from geopandas.testing import assert_geodataframe_equal

import geoweber
from tests.frames.rules import check_rules, coordinates, distance_table, points, scatter

SEEDS = range(6)


def anywhere(seed, count=120):
    """Customers, a k, and a conformal plane in feet with a scale that is far from true."""
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(-180, 180), rng.uniform(-80, 80)
    customers = scatter((lon, lat), 10 ** rng.uniform(2, 6.4), count, seed)
    return (
        customers,
        int(rng.integers(2, 7)),
        f"+proj=stere +lon_0={lon + 9} +lat_0={lat} +k=0.7 +datum=WGS84 +units=ft",
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_crs_of_the_input_changes_nothing(seed):
    customers, several, plane = anywhere(seed)
    for k in (1, several):
        plan, other = (geoweber.locate(c, k, weight="w", effort="quick") for c in (customers, customers.to_crs(plane)))
        assert other.cost == pytest.approx(plan.cost, rel=1e-9)
        assert distance_table(plan.facilities, other.facilities).diagonal().max() < 0.1


@pytest.mark.parametrize("seed", SEEDS)
def test_no_site_beats_the_bound(seed):
    customers, k, _ = anywhere(seed)
    plan = geoweber.locate(customers, weight="w")
    site = coordinates(plan.facilities)[0]
    rivals = np.vstack([coordinates(scatter(site, plan.mean_distance * 10.0**-digits, 40)) for digits in range(6)])
    costs = customers.w.to_numpy() @ distance_table(customers, points(np.vstack([rivals, coordinates(customers)])))
    assert plan.gap <= 1e-9
    assert costs.min() >= plan.cost * (1 - plan.gap - 1e-10)
    assert geoweber.locate(customers, k, weight="w", effort="quick", prove=False).gap is None


@pytest.mark.parametrize("seed", SEEDS)
def test_the_layers_agree(seed):
    customers, k, plane = anywhere(seed)
    customers = customers.to_crs(plane) if seed % 2 else customers
    for options, measure in (
        ({}, {}),
        ({"power": 2}, {"power": 2}),
        ({"crs": plane}, {"plane": plane}),
        ({"crs": plane, "metric": "manhattan"}, {"plane": plane, "order": 1}),
        ({"crs": plane, "metric": "chebyshev"}, {"plane": plane, "order": np.inf}),
    ):
        check_rules(geoweber.locate(customers, k, weight="w", effort="quick", **options), customers.w, **measure)


@pytest.mark.parametrize("k", [1, 4])
def test_the_number_of_threads_changes_nothing(k, kernels, monkeypatch):
    customers = anywhere(1, 50_000)[0]  # enough for the work to be shared
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("GEOWEBER_THREADS", threads)
        plan = geoweber.locate(customers, k, weight="w", effort="quick", seed=5)
        found.append((plan.summary(), plan.customers["distance"].tolist()))
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_every_row_comes_back_and_the_input_is_untouched(seed):
    customers, k, _ = anywhere(seed)
    rng = np.random.default_rng(seed)
    customers.index = rng.integers(0, 50, len(customers))
    unplaced, unweighted = rng.random((2, len(customers))) < 0.1
    customers.loc[unplaced, "geometry"], customers.loc[unweighted, "w"] = None, np.nan
    before = customers.copy()
    with pytest.warns(geoweber.GeoweberWarning) as caught:
        plan = geoweber.locate(customers, k, weight="w", effort="quick")
    counts = [int(str(warning.message).split()[0]) for warning in caught]
    assert counts == [unplaced.sum(), (unweighted & ~unplaced).sum()]
    assert plan.summary()["left_out"] == sum(counts) == len(customers) - len(plan.links)
    assert plan.customers.facility.isna().tolist() == (unplaced | unweighted).tolist()
    assert plan.customers["distance"].isna().tolist() == (unplaced | unweighted).tolist()
    assert_geodataframe_equal(plan.customers[before.columns], before)
    assert_geodataframe_equal(customers, before)


def test_later_changes_to_the_input_do_not_reach_the_plan():
    customers = anywhere(0)[0]
    weights, before = customers.w.to_numpy(copy=True), customers.copy()
    plan = geoweber.locate(customers, weight=weights)
    weights[:] = 0
    customers.loc[:, "w"], customers.loc[0, "geometry"] = -1.0, None
    assert_geodataframe_equal(plan.customers[before.columns], before)
    check_rules(plan, before.w)
