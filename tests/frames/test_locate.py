"""The reference figures are for population weights and geodesics on WGS 84. They come from a separate program."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize

import geoweber
from tests.frames.rules import GEOD, SAMPLES, check_rules, coordinates, distance_table, places, points, scatter

US = ("us_places", 1_362_196.74, (-87.526073, 39.105418))
GERMANY = ("germany_places", 232_131.58, (9.418632, 51.081960))
VIETNAM = ("vietnam_places", 514_182.26, (106.723193, 12.992463))


def metres_off(plan, site):
    return GEOD.inv(*coordinates(plan.facilities, 4326)[0], *site)[2]


@pytest.mark.parametrize(
    ("reference", "crs"),
    [
        *[(US, crs) for crs in (4326, 3857, 32615, 2263)],  # 2263 is in feet
        *[(GERMANY, crs) for crs in (4326, 3857, 25832, "+proj=tmerc +lon_0=10 +ellps=WGS84 +units=ft")],
        (VIETNAM, 4326),
    ],
)
def test_one_site_is_the_reference_in_any_crs(reference, crs):
    name, mean, site = reference
    customers = places(name).to_crs(crs)
    plan = geoweber.locate(customers, weight="population")
    assert metres_off(plan, site) < 1
    assert plan.mean_distance == pytest.approx(mean, abs=0.05)
    assert 0 <= plan.gap <= 1e-9
    assert plan.converged
    assert plan.facilities.crs == customers.crs


@pytest.mark.parametrize(
    ("name", "k", "mean"),
    [
        ("us_places", 5, 375_902.02),
        ("us_places", 10, 232_197.57),
        ("us_places", 25, 111_102.66),
        ("germany_places", 8, 59_209.87),
    ],
)
def test_several_sites_reach_the_best_known_mean(name, k, mean):
    plan = geoweber.locate(SAMPLES / f"{name}.csv", k, weight="population")
    assert plan.mean_distance == pytest.approx(mean, rel=5e-4)
    assert plan.gap <= 0.001
    assert plan.bound <= mean * plan.summary()["demand"]


@pytest.mark.parametrize("power", [1, 1.5, 2])
@pytest.mark.parametrize("radius", [50, 2e4, 3e6])
def test_one_site_agrees_with_a_simplex_search_over_geodesics(radius, power):
    customers = scatter((-60, -35), radius, 40, seed=3)
    x, y = coordinates(customers).T
    degrees = radius / 1e5

    def cost(step):
        lon, lat = np.broadcast_to((np.array([-60, -35]) + degrees * step)[:, None], (2, 40))
        return customers.w.to_numpy() @ (GEOD.inv(lon, lat, x, y)[2] / radius) ** power

    best = minimize(cost, [0.1, 0.1], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})
    plan = geoweber.locate(customers, weight="w", power=power)
    assert plan.cost == pytest.approx(best.fun * radius**power, rel=1e-8)
    assert plan.cost * (1 - plan.gap) <= best.fun * radius**power * (1 + 1e-9)


@pytest.mark.parametrize("crs", [4326, 25832])
def test_a_customer_with_most_of_the_demand_gets_the_site_exactly(crs):
    customers = scatter((9, 51), 2e5, 20).to_crs(crs)
    customers.loc[7, "w"] = customers.w.sum()
    plan = geoweber.locate(customers, weight="w")
    assert plan.facilities.geometry[0] == customers.geometry[7]
    assert plan.customers["distance"][7] == 0
    check_rules(plan, customers.w)


@pytest.mark.parametrize("count", [1, 5])
def test_customers_at_one_place_cost_nothing(count):
    plan = geoweber.locate(points([[9, 51]] * count))
    assert (plan.cost, plan.gap) == (0, 0)
    check_rules(plan, np.ones(count))


def test_customers_along_a_meridian_have_their_median():
    plan = geoweber.locate(points([[9, y] for y in (40, 41, 47, 55, 70)]))
    assert coordinates(plan.facilities).tolist() == [[9, 47]]


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_unit_of_weight_changes_nothing(scale):
    customers = scatter((9, 51), 2e5, 80)
    plain, scaled = (geoweber.locate(customers, 3, weight=customers.w * factor) for factor in (1, scale))
    assert distance_table(plain.facilities, scaled.facilities).diagonal().max() < 0.01
    assert scaled.cost == pytest.approx(plain.cost * scale)


def test_customers_without_demand_pull_nothing_but_are_served():
    customers = points([[9, 51], [9, 52], [10, 51], [-100, 40]], w=[1, 1, 1, 0])
    plan = geoweber.locate(customers, weight="w")
    assert plan.cost == pytest.approx(geoweber.locate(customers[:3]).cost)
    check_rules(plan, customers.w)


def test_a_plane_in_feet_is_measured_in_metres():
    customers = points([[1e6, 2e5], [1e6 + 3000, 2e5 + 4000]], 2263, w=[2, 1])
    for metric, feet in (("euclidean", 5000), ("manhattan", 7000), ("chebyshev", 4000)):
        plan = geoweber.locate(customers, weight="w", crs=2263, metric=metric)
        assert plan.cost == pytest.approx(feet * 1200 / 3937)


def test_without_a_crs_distances_are_in_own_units():
    with pytest.warns(geoweber.GeoweberWarning, match="no CRS"):
        plan = geoweber.locate(points([[0, 0], [2, 0], [2, 2], [0, 2]], None))
    assert plan.cost == pytest.approx(4 * np.sqrt(2))
    assert plan.summary()["unit"] is plan.territories.crs is None


def test_summary_repr_and_pickle():
    plan = geoweber.locate(SAMPLES / "vietnam_places.csv", 3, weight="population", effort="quick")
    summary = json.loads(json.dumps(plan.summary(), allow_nan=False))
    assert (summary["cost"], summary["mean_distance"]) == (plan.cost, plan.mean_distance)
    assert [[site["x"], site["y"]] for site in summary["facilities"]] == coordinates(plan.facilities).tolist()
    assert "3 facilities for 893 customers" in repr(plan)
    assert pickle.loads(pickle.dumps(plan)) == plan


def test_progress_rises_to_one():
    fractions = []
    assert geoweber.locate(places("germany_places", 500), 5, effort="quick", progress=fractions.append).converged
    assert fractions == sorted(fractions)
    assert len(set(fractions)) > 3
    assert (fractions[0] >= 0, fractions[-1]) == (True, 1)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"progress": lambda fraction: False}])
def test_a_run_that_is_cut_short_still_obeys_the_rules(limit):
    customers = places("germany_places", 500)
    plan = geoweber.locate(customers, 12, weight="population", effort="thorough", **limit)
    assert not plan.converged
    assert "cut the run short" in repr(plan)
    check_rules(plan, customers.population)


def test_the_bar_goes_to_standard_error(monkeypatch, capsys):
    monkeypatch.setattr("geoweber.frames.progress._DELAY", -1)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    geoweber.locate(places("germany_places", 100), 2, effort="quick", progress=True)
    out, err = capsys.readouterr()
    assert (out, "Locating" in err) == ("", True)


def test_a_small_job_loads_nothing_heavy():
    script = (
        "import sys, geoweber; geoweber.locate(sys.argv[1]).territories;"
        "print(*{'numba', 'folium', 'openpyxl', 'matplotlib', 'dask', 'rich', 'scipy.optimize'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, SAMPLES / "vietnam_places.csv"]
    assert subprocess.run(command, capture_output=True, text=True, check=True, cwd=SAMPLES.parent).stdout == "\n"
