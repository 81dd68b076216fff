from itertools import product

import numpy as np
import pytest

from geoweber import GeoweberWarning, InfeasibleError, InputError, evaluate, locate, read_plan
from tests.frames.rules import check_rules, coordinates, distance_table, places, points, scatter
from tests.outlines import COSTS, ORDER


@pytest.fixture
def depots():
    return points([[13.4, 52.5], [11.6, 48.1], [7, 51]], name=["Berlin", "Munich", "Cologne"])


@pytest.mark.parametrize(("metric", "power"), COSTS)
def test_the_cost_of_a_given_network(depots, metric, power):
    customers, plane = places("germany_places", 100), None if metric == "euclidean" else 25832
    plan = evaluate(customers, depots.to_crs(3857), weight="population", metric=metric, power=power, crs=plane)
    table = distance_table(customers, depots, plane, ORDER[metric])
    assert plan.cost == pytest.approx(customers.population @ table.min(axis=1) ** power, rel=1e-9)
    assert plan.facilities.name[plan.customers.facility - 1].tolist() == depots.name[table.argmin(axis=1)].tolist()
    assert plan.facilities.existing.all()
    assert plan.gap is None
    check_rules(plan, customers.population, plane=plane, order=ORDER[metric], power=power)


@pytest.mark.parametrize("metric", ORDER)
def test_a_plans_own_sites_give_the_same_plan(metric):
    customers = places("germany_places", 100)
    plan = locate(customers, 3, weight="population", metric=metric, effort="quick")
    again = evaluate(customers, plan.facilities, weight="population", metric=metric)
    assert again.cost == pytest.approx(plan.cost, rel=1e-9)
    assert plan.compare(again).changed.empty
    assert coordinates(again.facilities).tolist() == coordinates(plan.facilities).tolist()


def test_there_may_be_more_facilities_than_customers(depots):
    assert evaluate(points([[7, 51]]), depots).facilities.customers.tolist() == [1, 0, 0]


@pytest.mark.parametrize("capacity", [3, [1, 4, 2], "docks"])
def test_capacities_give_the_best_of_all_assignments(depots, capacity):
    customers, depots = scatter((9, 51), 2e5, 7), depots.assign(docks=[1, 4, 2])
    table, limits = distance_table(customers, depots), 3 if capacity == 3 else depots.docks
    ways = np.array(list(product(range(3), repeat=7)))
    fits = ((ways[:, :, None] == range(3)).sum(axis=1) <= np.asarray(limits)).all(axis=1)
    least = table[np.arange(7), ways[fits]].sum(axis=1).min()
    assert evaluate(customers, depots, capacity=capacity).cost == pytest.approx(least, rel=1e-9)


def test_refusals(depots):
    customers = scatter((9, 51), 2e5, 7)
    with pytest.raises(InputError, match="no facility to serve the 7 customers"):
        evaluate(customers, depots[:0])
    with pytest.raises(InfeasibleError, match=r"demand is 7.*capacity of 6"):
        evaluate(customers, depots, capacity=2)


def test_the_comparison_gives_the_saving_and_who_changes(depots):
    customers = places("germany_places", 200)
    before = evaluate(customers.to_crs(25832), depots, weight="population")
    after = locate(customers, 2, weight="population", existing=depots, effort="quick")
    comparison = after.compare(before)
    old, new = distance_table(customers, depots).min(axis=1), distance_table(customers, after.facilities).min(axis=1)
    assert comparison.saving == pytest.approx(customers.population @ (old - new), rel=1e-7)
    assert comparison.saving_share == pytest.approx(comparison.saving / before.cost)
    # Facilities are numbered anew in each plan, which alone is no change.
    assert comparison.changed.index.equals(customers.index[new < old - 1])
    assert comparison.changed.old_fac.tolist() == before.customers.facility[new < old - 1].tolist()
    np.testing.assert_allclose(comparison.changed.old_dist, old[new < old - 1], rtol=1e-7)
    assert repr(comparison).startswith("Saves")
    assert repr(before.compare(after)).startswith("Costs an extra")
    assert before.compare(after).saving == -comparison.saving


def test_the_baseline_may_be_saved_and_have_its_rows_in_another_order(depots, tmp_path):
    customers = places("germany_places", 50).reset_index(drop=True)
    plan, before = (
        evaluate(customers, depots[:2], weight="population"),
        evaluate(customers, depots, weight="population"),
    )
    before.to_file(tmp_path / "before.gpkg")
    for baseline in (read_plan(tmp_path / "before.gpkg"), evaluate(customers[::-1], depots, weight="population")):
        assert plan.compare(baseline).saving == pytest.approx(before.cost - plan.cost)
        assert plan.compare(baseline).changed.equals(plan.compare(before).changed)


def test_rows_left_out_and_clashing_columns(depots):
    customers = places("germany_places", 30).assign(old_fac="mine")
    customers.iloc[0, customers.columns.get_loc("geometry")] = None
    with pytest.warns(GeoweberWarning, match="no geometry"):
        plan, baseline = evaluate(customers, depots[:1]), evaluate(customers, depots[1:])
    changed = plan.compare(baseline).changed
    assert changed.index.equals(customers.index[1:])
    assert (changed.old_fac == "mine").all()
    assert changed.old_fac_1.isin([1, 2]).all()


def test_longitudes_180_and_minus_180_are_one_place():
    customers = scatter((180, -17), 1e5, 9)
    assert evaluate(customers, points([[180, -17]])).compare(evaluate(customers, points([[-180, -17]]))).changed.empty


def test_plans_that_cannot_be_compared(depots):
    customers = scatter((9, 51), 2e5, 7)
    plan = evaluate(customers, depots)
    for other, message in [
        (evaluate(customers[1:], depots), "7 and 6 rows"),
        (evaluate(customers, depots, weight="w"), "weights"),
        (evaluate(customers.translate(0.1), depots), "locations"),
        (evaluate(customers, depots, power=2), "power"),
        (depots, "must be a Plan"),
    ]:
        with pytest.raises(InputError, match=message):
            plan.compare(other)
