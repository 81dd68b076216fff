"""Each option against the plan in memory, with cells so coarse that only the finish can get it right."""

import subprocess
import sys
from dataclasses import replace

import dask.dataframe as dd
import dask_geopandas
import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely

import geoweber
from geoweber.partitioned.finish import Finish

pytestmark = pytest.mark.usefixtures("few_cells")

GEOD = pyproj.Geod(ellps="WGS84")
LAKE = shapely.Point(10.5, 50).buffer(2.5)
DEPOTS = gpd.GeoDataFrame({"name": ["north", "south"]}, geometry=gpd.points_from_xy([9, 11], [52, 47]), crs=4326)


def split(frame, parts=3):
    return dask_geopandas.from_geopandas(frame, npartitions=parts)


def sites(plan):
    return shapely.get_coordinates(plan.facilities.to_crs(4326).geometry.array)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"power": 1.4},
        {"power": 2},
        {"metric": "manhattan"},
        {"metric": "chebyshev", "crs": 25832},
        {"crs": 25832},
        {"excluded": LAKE},
        {"allowed": shapely.box(13, 52, 14, 53), "power": 1.5},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_single_site_is_within_a_metre(trips, options):
    frame = trips(6000)
    plan, exact = (geoweber.locate(rows, weight="tonnes", **options) for rows in (split(frame), frame))
    assert GEOD.inv(*sites(plan)[0], *sites(exact)[0])[2] < 1
    assert plan.cost == pytest.approx(exact.cost, rel=1e-6 if "metric" in options else 1e-10)
    assert plan.converged
    if "allowed" in options or "excluded" in options:
        assert plan.gap is None
        assert not shapely.contains_xy(options.get("excluded"), *sites(plan)[0])
    else:
        assert plan.gap < 1e-6


def test_a_site_on_a_heavy_customer_has_its_very_coordinates(trips):
    frame = trips(4000).to_crs(3857)
    frame.loc[7, "tonnes"] = frame["tonnes"].sum()
    plan = geoweber.locate(split(frame), weight="tonnes")
    assert plan.facilities.geometry[0] == frame.geometry[7]
    assert plan.gap < 1e-9


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_a_change_of_datum_does_not_keep_the_site_from_settling(passes, metric):
    frame = gpd.GeoSeries.from_xy(*np.random.default_rng(0).normal((4e5, 3e5), 3e3, (3000, 2)).T, crs=27700)
    plan = geoweber.locate(split(frame), metric=metric)
    assert plan.facilities.distance(geoweber.locate(frame, metric=metric).facilities)[0] < 0.01
    assert plan.gap < 1e-6
    assert len(passes) <= 4


def test_the_site_between_two_equal_towns_is_found_in_few_passes(passes):
    xy = np.random.default_rng(0).normal((10, 50), 0.02, (3000, 2))
    xy[::2, 0] += 6
    frame = gpd.GeoSeries.from_xy(*xy.T, crs=4326)
    assert GEOD.inv(*sites(geoweber.locate(split(frame)))[0], *sites(geoweber.locate(frame))[0])[2] < 1
    assert len(passes) <= 5


def test_a_step_that_goes_too_far_is_taken_back(trips, monkeypatch):
    relocated, steps = Finish._relocated, []

    def overshoot_once(self, trial, *others):
        result = relocated(self, trial, *others)
        steps.append(result.sites - trial.sites)
        return replace(result, sites=trial.sites + 7 * steps[0]) if len(steps) == 1 else result

    monkeypatch.setattr(Finish, "_relocated", overshoot_once)
    frame = trips(3000)
    plan = geoweber.locate(split(frame))
    assert plan.converged
    assert GEOD.inv(*sites(plan)[0], *sites(geoweber.locate(frame))[0])[2] < 1


def test_as_many_facilities_as_locations_cost_nothing():
    frame = gpd.GeoSeries(gpd.points_from_xy([0.1, 7.7, 9.3] * 50, [50.1, 48.3, 3.7] * 50), crs=4326)
    assert geoweber.locate(split(frame), 3).cost == 0
    with pytest.raises(geoweber.InputError, match="only 3 distinct locations"):
        geoweber.locate(split(frame), 4)


def test_no_gap_is_claimed_for_customers_all_over_the_globe():
    rng = np.random.default_rng(1)
    frame = gpd.GeoSeries(gpd.points_from_xy(rng.normal(0, 60, 2000).clip(-180, 180), rng.uniform(-60, 80, 2000)))
    plan, exact = (geoweber.locate(rows.set_crs(4326)) for rows in (split(frame), frame))
    assert plan.gap is None
    assert GEOD.inv(*sites(plan)[0], *sites(exact)[0])[2] < 1


@pytest.mark.parametrize(
    "options",
    [
        {"existing": DEPOTS},
        {"excluded": LAKE},
        {"metric": "manhattan"},
        {"power": 2, "crs": 25832},
        {"existing": DEPOTS, "candidates": [shapely.Point(x, y) for x in range(6, 15) for y in range(46, 55)]},
    ],
    ids=lambda options: "-".join(options),
)
def test_several_sites_cost_what_they_do_in_memory(trips, options):
    frame = trips(6000)
    plan, exact = (geoweber.locate(rows, 2, weight="tonnes", **options) for rows in (split(frame), frame))
    assert plan.cost == pytest.approx(exact.cost, rel=1e-3)
    assert plan.gap is None
    assert list(plan.facilities.columns) == list(exact.facilities.columns)
    assert plan.facilities["demand"].is_monotonic_decreasing
    assert not shapely.contains_xy(options.get("excluded"), *sites(plan).T).any()
    if "existing" in options:
        kept = plan.facilities[plan.facilities["existing"]].sort_values("name")
        assert list(kept.geometry) == list(DEPOTS.geometry)
    if "candidates" in options:
        assert set(plan.facilities.geometry[~plan.facilities["existing"]]) <= set(options["candidates"])


def test_evaluate_gives_the_figures_that_it_does_in_memory(trips, passes):
    frame = trips(3000)
    plan, exact = (geoweber.evaluate(rows, DEPOTS, weight="tonnes", power=1.5) for rows in (split(frame), frame))
    assert len(passes) == 2
    for name in ("customers", "demand", "cost", "mean_dist", "max_dist"):
        np.testing.assert_allclose(plan.facilities[name], exact.facilities[name], rtol=1e-11)
    assert list(plan.facilities["name"]) == list(exact.facilities["name"])


def test_weights_may_be_a_dask_series(trips):
    frame = trips(1000)
    customers = split(frame)
    plan = geoweber.locate(customers, weight=customers["tonnes"] * 2)
    assert plan.cost == pytest.approx(2 * geoweber.locate(frame, weight="tonnes").cost, rel=1e-10)
    assert list(plan.customers.columns) == [*frame.columns, "facility", "distance"]


def test_progress_rises_to_one(trips):
    seen = []
    geoweber.locate(split(trips(2000), 6), progress=seen.append)
    assert seen == sorted(seen)
    assert len(set(seen)) > 12
    assert seen[-1] == 1


@pytest.mark.parametrize("stop", [{"time_limit": 0}, {"progress": lambda fraction: fraction < 0.6}])
def test_a_run_that_is_cut_short_still_has_exact_figures_and_a_true_gap(trips, stop):
    frame = trips(4000)
    plan = geoweber.locate(split(frame), weight="tonnes", **stop)
    best = geoweber.locate(frame, weight="tonnes").cost
    assert not plan.converged
    assert plan.cost == pytest.approx(geoweber.evaluate(frame, plan.facilities, weight="tonnes").cost, rel=1e-12)
    assert plan.cost * (1 - (plan.gap or 1)) <= best < plan.cost


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "trip"}, "^by cannot be used"),
        ({"capacity": 10}, "^capacity cannot be used"),
        ({"existing": DEPOTS, "existing_capacity": [1, 2]}, "^existing_capacity cannot be used"),
        ({"method": "cooper"}, "^method='cooper' cannot be used"),
        ({"weight": np.ones(100)}, "weight must be a column's name or a Dask Series"),
        ({"weight": "tons"}, "no weight column 'tons'"),
        ({"allowed": shapely.Point(0, 0)}, "needs polygons"),
    ],
)
def test_what_cannot_work_is_refused_before_any_pass(trips, passes, options, message):
    with pytest.raises(geoweber.InputError, match=message):
        geoweber.locate(split(trips(100)), 2, **options)
    assert not passes


def test_a_sweep_with_service_and_money_is_exact_over_the_rows(trips):
    frame = trips(3000)
    frame = frame.assign(w=np.arange(3000) % 4)
    request = {"weight": "w", "service_distance": "250 km", "transport_cost": "0.1/km", "facility_cost": 9000}
    swept = geoweber.sweep(split(frame), [1, 2, 12], service_share=0.5, effort="quick", **request)
    for k, plan in swept.plans.items():
        exact = geoweber.evaluate(frame, plan.facilities.geometry, **request)
        assert swept.table.loc[k, ["cost", "within", "total_cost"]].tolist() == pytest.approx(
            [exact.cost, exact.within, exact.total_cost]
        )
        assert plan.worst == pytest.approx(exact.worst)
    assert plan.customers.compute().covered.tolist() == exact.customers.covered.tolist()
    assert swept.suggested == swept.table.total_cost[swept.table.within >= 0.5].idxmin()
    assert swept.plans[1].bound == pytest.approx(swept.plans[1].total_cost)
    with pytest.raises(geoweber.InputError, match=r"^service_share cannot be used"):
        geoweber.locate(split(frame), service_share=0.5, **request)


def test_frames_without_geometry_are_refused(trips):
    with pytest.raises(geoweber.InputError, match="points_from_xy"):
        geoweber.locate(dd.from_pandas(trips(100)[["tonnes"]], npartitions=2))


def test_dask_is_needed_only_for_partitioned_customers(tmp_path):
    script = (
        "import sys, geopandas, geoweber\n"
        "geoweber.locate(geopandas.GeoSeries.from_xy([1, 2], [3, 4], crs=4326))\n"
        "assert 'dask' not in sys.modules\n"
        "sys.modules['dask_geopandas'] = None\n"
        "geoweber.locate(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert "InputError: A folder of Parquet files or a Dask frame needs the extra" in run.stderr
    assert 'pip install ".[dask]"' in run.stderr
