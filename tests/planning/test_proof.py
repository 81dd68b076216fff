"""`prove` as users meet it. `test_proof_cases` holds the bounds to brute force."""

import json
from itertools import combinations

import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber
from geoweber import InputError, evaluate, locate, sweep
from geoweber.planning.sentences import proof_sentences
from tests.frames.brute import least_cost
from tests.frames.rules import coordinates, places, points, scatter

pytestmark = [
    pytest.mark.usefixtures("compiled_kernels"),
    pytest.mark.filterwarnings("ignore:The customers have no CRS"),
]

QUICK = {"weight": "population", "effort": "quick"}


@pytest.fixture(scope="module")
def towns():
    return places("germany_places", 300)


@pytest.mark.parametrize(("prove", "gap"), [(None, 1e-3), (True, 1e-4), (np.True_, 1e-4), (0.02, 0.02)])
def test_the_gap_that_is_asked_for_is_reached(towns, prove, gap):
    plan = locate(towns, 4, prove=prove, **QUICK)
    assert gap / 100 < plan.gap <= gap
    assert plan.gap == pytest.approx(1 - plan.bound / plan.cost)
    assert json.loads(json.dumps(plan.summary()))["options"]["prove"] == prove


def test_without_a_proof_several_sites_have_no_bound_and_one_keeps_its_own(towns):
    assert locate(towns, 4, prove=False, **QUICK).bound is None
    assert len({locate(towns, prove=prove, **QUICK).bound for prove in (False, None, True, 0.5)}) == 1


def test_a_large_job_is_proven_only_when_asked():
    customers = scatter((10, 51), 3e5, 26_000)
    assert locate(customers, 3, effort="quick").gap is None
    assert locate(customers, 3, effort="quick", prove=0.01).gap <= 0.01


def test_one_site_for_the_globe_is_proven_when_asked():
    cities = places("world_cities", 100)
    assert locate(cities, **QUICK).gap is None
    assert locate(cities, prove=0.02, **QUICK).gap <= 0.02


def test_clusters_that_must_share_a_site_are_proven_too():
    steps = np.random.default_rng(0).normal(size=(4, 12, 2))
    customers = points((steps + 60 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, None]).reshape(-1, 2), crs=None)
    assert locate(customers, 3, weight=np.repeat([1, 2, 3, 3], 12), effort="quick").gap < 0.005


@pytest.mark.parametrize("crs", [4326, 3857, 25832])
@pytest.mark.parametrize("kind", ["allowed", "excluded"])
def test_land_in_any_crs_raises_the_bound(towns, kind, crs):
    west = gpd.GeoSeries([shapely.box(5, 46, 10, 56).segmentize(0.5)], crs=4326).to_crs(crs)
    plan = locate(towns, 4, **{kind: west}, **QUICK)
    assert 1.02 * locate(towns, 4, prove=False, **QUICK).cost < plan.bound <= plan.cost
    assert plan.gap < 0.002


def test_an_islet_that_is_smaller_than_any_first_box_is_not_missed():
    customers = points([[0, 0], [1, 0], [100, 0], [101, 0]], crs=None)
    land = shapely.MultiPolygon([shapely.box(-5, -5, 5, 5), shapely.box(100.3, 0.7, 100.30001, 0.70001)])
    for metric, cost in [("euclidean", 1 + 0.58**0.5 + 0.98**0.5), ("chebyshev", 2.4), ("manhattan", 3.4)]:
        assert 0.998 * cost < locate(customers, 2, allowed=land, metric=metric).bound <= cost


def test_the_bound_of_groups_is_the_sum_of_theirs(towns):
    grouped = towns.assign(side=towns.geometry.x > 10)
    apart = [locate(own, 2, **QUICK).bound for _, own in grouped.groupby("side")]
    assert locate(grouped, 2, by="side", **QUICK).bound == pytest.approx(sum(apart))


def test_evaluate_says_what_moving_the_sites_could_save(towns):
    given, best = towns.head(4), locate(towns, 4, prove=True, **QUICK)
    plan = evaluate(towns, given, weight="population", prove=True)
    assert sorted(coordinates(plan.facilities).tolist()) == sorted(coordinates(given).tolist())
    assert best.cost * (1 - 1e-4) <= plan.bound <= best.cost < 0.9 * plan.cost
    assert "moving these sites could save no more than that" in repr(plan)
    assert evaluate(towns.head(3), towns.tail(3), prove=True).bound == 0


def test_a_sweep_proves_when_asked(towns):
    existing = towns.head(1)[["geometry"]]
    plain, proven = (sweep(towns, [0, 1, 3], existing=existing, prove=prove, **QUICK) for prove in (None, 0.005))
    assert "gap" not in plain.table
    assert plain.plans[3].gap is None
    assert proven.table.gap.tolist() == [0, proven.plans[1].gap, proven.plans[3].gap]
    assert proven.table.gap.max() <= 0.005
    assert " %" in repr(proven).splitlines()[2]


def test_a_cancelled_proof_keeps_its_best_bound(towns):
    whole, reports = locate(towns, 6, prove=True, **QUICK), []

    def progress(fraction):
        reports.append(fraction)
        return sum(0.6 < report < 1 for report in reports) < 30

    plan = locate(towns, 6, prove=True, progress=progress, **QUICK)
    assert not plan.converged
    assert 0.5 * whole.bound < plan.bound < whole.bound


def test_the_bound_is_the_same_on_any_number_of_threads(monkeypatch):
    customers, bounds = places("germany_places", 5000), set()
    monkeypatch.setattr("geoweber.core.kernels.numba_proof._PAIRS_PER_THREAD", 1000)
    for threads in "13":
        monkeypatch.setenv("GEOWEBER_THREADS", threads)
        bounds.add(locate(customers, 3, **QUICK).bound)
    assert len(bounds) == 1


def test_a_saved_plan_and_its_map_keep_the_proof(towns, tmp_path):
    plan = locate(towns, 4, prove=0.005, **QUICK)
    plan.to_file(tmp_path / "plan.gpkg")
    opened = geoweber.read_plan(tmp_path / "plan.gpkg")
    assert (opened.bound, opened.summary()["options"]["prove"]) == (plan.bound, 0.005)
    opened.to_html(tmp_path / "plan.html", tiles=None)
    words = repr(plan).splitlines()[1].partition(". ")[2]
    assert words.startswith("Proven within 0.")
    assert float(words.split()[2]) >= 100 * plan.gap
    assert words in (tmp_path / "plan.html").read_text()


def test_partitioned_customers_refuse_a_proof_by_name(towns):
    frame = dask_geopandas.from_geopandas(towns, npartitions=2)
    with pytest.raises(InputError, match="prove cannot be used with partitioned customers"):
        locate(frame, 3, prove=True)
    assert locate(frame, 3, prove=False, **QUICK).gap is locate(frame, 3, **QUICK).gap is None


@pytest.mark.parametrize(
    ("flags", "prove"),
    [([], None), (["--prove"], True), (["--prove", "0.05"], 0.05), (["--prove=0.05"], 0.05), (["--no-prove"], False)],
)
def test_the_command_takes_the_flag_with_or_without_a_gap(towns, command, flags, prove):
    towns.drop(columns="geometry").head(40).to_csv("towns.csv", index=False)
    summary = json.loads(command("locate", *flags, "towns.csv", "-k", 3, "--effort", "quick", "--json").out)
    assert summary["options"]["prove"] == prove
    assert (summary["gap"] is None) == (prove is False)


@pytest.mark.parametrize("gap", ["5", "1%"])
def test_the_command_refuses_a_gap_that_is_no_share(towns, command, gap):
    towns.drop(columns="geometry").head(40).to_csv("towns.csv", index=False)
    done = command("locate", "towns.csv", "-k", 3, "--prove", gap)
    assert (done.status, "such as 0.01 for 1 %" in done.err) == (2, True)


@pytest.mark.parametrize("capacity", [None, 5])
def test_evaluate_on_a_matrix_compares_with_the_best_of_its_columns(capacity):
    table = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (8, 6)), columns=list("abcdef"))
    customers, given = pd.DataFrame({"w": np.ones(8)}), pd.DataFrame({"site": ["a", "b"]})
    options = {"matrix": table, "capacity": capacity}
    costs, limits = (lambda columns: table.to_numpy()[:, columns]), np.full(2, capacity or np.inf)
    least = least_cost(costs, np.ones(8), 2, np.arange(6), [], limits)
    plan = evaluate(customers, given, prove=True, **options)
    assert least * 0.999 < plan.bound <= least * (1 + 1e-12) < plan.cost
    assert evaluate(customers, given, **options).bound is None


@pytest.mark.parametrize("objective", ["coverage", "worst"])
def test_given_sites_are_not_called_the_best_for_a_service_goal(objective):
    table = np.random.default_rng(0).uniform(1, 9, (12, 6))
    nearest = np.array([table[:, pair].min(axis=1) for pair in combinations(range(6), 2)])
    best = (nearest <= 4).mean(axis=1).max() if objective == "coverage" else nearest.max(axis=1).min()
    customers, given = pd.DataFrame({"w": np.ones(12)}), pd.DataFrame({"site": ["a", "e"]})
    options = {"matrix": pd.DataFrame(table, columns=list("abcdef")), "objective": objective, "service_distance": 4}
    plan = evaluate(customers, given, prove=True, **options)
    assert plan.bound == pytest.approx(best)
    assert plan.gap > 0.01
    assert evaluate(customers, given, **options).bound is None


@pytest.mark.filterwarnings("ignore::geoweber.GeoweberWarning")
def test_the_fewest_sites_with_capacities_say_that_everyone_is_served():
    customers, table = pd.DataFrame({"w": [1, 1]}), np.array([[1, np.inf], [np.inf, 1]])
    options = {"matrix": table, "service_distance": 2, "service_share": 0.5}
    assert locate(customers, 1, capacity=2, **options).within == 0.5
    limited, free = (locate(customers, "auto", capacity=capacity, **options) for capacity in (2, None))
    assert (limited.bound, free.bound) == (2, 1)
    assert "and serve everyone" in proof_sentences(limited.summary())[0]
    assert proof_sentences(free.summary()) == ["Proven: no fewer new facilities meet the target."]


@pytest.mark.parametrize("side", [1, -1])
def test_land_that_begins_on_the_180th_meridian_is_not_missed(side):
    boxes = [shapely.box(170 * side, 0, 180 * side, 10), shapely.box(-180 * side, 0, -170 * side, 5.05)]
    customers = points([[179.95 * side, 5.13], [179.96 * side, 5.14], [179.95 * side, 5.15]])
    plan = locate(customers, excluded=gpd.GeoSeries(boxes, crs=4326))
    beside = evaluate(customers, points([[-179.999999 * side, 5.14]]))
    assert 0.999 * beside.cost < plan.bound <= plan.cost <= beside.cost


def test_a_stray_candidate_far_away_hides_none_of_the_others():
    rng = np.random.default_rng(0)
    xy, near = rng.uniform(size=(1500, 2)), rng.uniform(size=(700, 2))
    options = {"k": 2, "effort": "quick"}
    best = locate(points(xy, None), candidates=points(near, None), **options)
    plan = locate(points(xy, None), candidates=points(np.vstack([near, [[1e18, 3e18]]]), None), **options)
    assert 0.99 * best.cost < plan.bound <= best.cost


def test_one_site_with_a_service_target_has_a_bound_by_default():
    customers = gpd.GeoSeries(gpd.points_from_xy([10, 11, 12, 10.5], [50, 51, 50, 49]), crs=4326)
    plan = geoweber.locate(customers, 1, service_distance="900 km", service_share=1)
    assert 0.99 * plan.cost < plan.bound <= geoweber.locate(customers, 1).cost
