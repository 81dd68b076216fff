import itertools

import numpy as np
import pytest
import shapely

from geoweber import InfeasibleError, InputError, locate, sweep
from tests.frames.rules import check_distances, coordinates, distance_table, places, points, scatter
from tests.programs import exact_medians


@pytest.mark.parametrize(
    ("name", "options", "measure"),
    [
        ("germany_places", {}, {}),
        ("us_places", {"power": 2}, {}),
        ("world_cities", {}, {}),
        ("germany_places", {"metric": "manhattan", "crs": 25832}, {"plane": 25832, "order": 1}),
        ("vietnam_places", {"metric": "chebyshev", "crs": 32648}, {"plane": 32648, "order": np.inf}),
    ],
)
def test_200_places_cost_what_the_integer_program_does(name, options, measure):
    sample, power = places(name, 232), options.get("power", 1)
    customers, sites = sample[:200], sample[200:]
    plan = locate(customers, 5, weight="population", existing=sites[:2], candidates=sites[2:].to_crs(3857), **options)
    table = distance_table(customers, sites, **measure) ** power
    assert plan.cost == pytest.approx(exact_medians(table, customers.population.to_numpy(float), 5, 2), rel=1e-3)
    check_distances(plan, customers.population, power=power, **measure)


@pytest.mark.parametrize("rivals", [0, 2])
def test_one_site_for_the_whole_world_is_the_cheapest_of_all(rivals):
    sample = places("world_cities", 400)
    customers, sites = sample[:150], sample[150:]
    existing = sites[:rivals] if rivals else None
    plan = locate(customers, weight="population", existing=existing, candidates=sites[rivals:])
    table = distance_table(customers, sites)
    served = np.minimum(table[:, rivals:], table[:, :rivals].min(axis=1, initial=np.inf, keepdims=True))
    assert plan.cost == pytest.approx((customers.population.to_numpy() @ served).min(), rel=1e-9)


def test_sites_keep_their_attributes_and_very_coordinates():
    sites = places("germany_places", 40).assign(rent=np.arange(40), cost="theirs").set_index("region", drop=False)
    before = sites.copy()
    facilities = locate(scatter((10, 51), 3e5, 80), 4, weight="w", candidates=sites).facilities
    chosen = sites.iloc[facilities.rent]
    assert facilities.name.tolist() == chosen.name.tolist()
    assert (coordinates(facilities) == coordinates(chosen)).all()
    assert facilities.cost.tolist() == ["theirs"] * 4
    assert sites.equals(before)


def test_only_candidates_on_permitted_land_count():
    customers, sites = scatter((10, 51), 3e5, 60), scatter((10, 51), 3e5, 30, seed=1)
    allowed, excluded = shapely.box(9, 40, 20, 60), shapely.box(0, 50.5, 30, 51.5)
    plan = locate(customers, 3, weight="w", candidates=sites, allowed=allowed, excluded=excluded)
    table = distance_table(customers, sites[sites.within(allowed) & ~sites.within(excluded)])
    assert plan.cost == pytest.approx(exact_medians(table, customers.w.to_numpy(), 3), rel=1e-6)


def test_a_sweep_and_groups_against_brute_force():
    customers, sites = scatter((10, 51), 3e5, 60).assign(team=["a", "b"] * 30), scatter((10, 51), 3e5, 7, seed=1)
    result = sweep(customers, [1, 2, 4, 7], weight="w", candidates=sites, by="team")
    for k, plan in result.plans.items():
        best = 0
        for _, team in customers.groupby("team"):
            table = distance_table(team, sites)
            best += min(team.w @ table[:, some].min(axis=1) for some in itertools.combinations(range(7), k))
        assert plan.cost == pytest.approx(best, rel=1e-6)


def test_a_problem_too_large_for_one_table_is_repeatable_and_near_the_free_plan():
    customers = places("us_places", 3000)
    first, second = (locate(customers, 5, weight="population", candidates=customers, effort="quick") for _ in "12")
    assert first.summary() == second.summary()
    assert first.cost < 1.005 * locate(customers, 5, weight="population", effort="quick").cost
    hurried = locate(customers, 5, weight="population", candidates=customers, time_limit=0)
    assert not hurried.converged
    assert hurried.facilities.geometry.nunique() == 5


def test_too_few_candidates_are_counted():
    customers, sites = scatter((10, 51), 3e5, 20), points([[9, 51], [9, 51], [10, 51], [30, 51]])
    with pytest.raises(InfeasibleError, match=r"k is 3, and there are 2 \(4 given, 1 off .* and 1 repeating"):
        locate(customers, 3, candidates=sites, allowed=shapely.box(5, 45, 15, 55))
    with pytest.raises(InputError, match="cannot serve candidates"):
        locate(customers, 2, candidates=sites, method="cooper")
