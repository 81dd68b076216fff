"""What a plan says of each of its sites, in every output."""

import itertools

import numpy as np
import pytest

import geoweber
from geoweber import GeoweberWarning
from tests.frames.rules import distance_table, places, points

TOWNS = places("germany_places", 60).assign(w=1.0)
DEPOTS = points([[9, 51]], name=["Kassel"], capacity=[45])


def test_each_site_has_its_own_limit_everywhere(tmp_path):
    plan = geoweber.locate(TOWNS, 2, capacity=10, existing=DEPOTS, existing_capacity="capacity", effort="quick")
    plan.to_file(tmp_path / "plan.gpkg")
    for one in (plan, geoweber.read_plan(tmp_path / "plan.gpkg")):
        assert one.facilities.max_load.tolist() == one.territories.max_load.tolist() == [45, 10, 10]
        assert [site["capacity"] for site in one.summary()["facilities"]] == [45, 10, 10]
        assert one.facilities.demand[0] >= 40
        one.to_html(tmp_path / "plan.html")
        page = (tmp_path / "plan.html").read_text()
        assert "A new facility serves a demand of at most 10." in page
        assert "A facility serves" not in page


def test_a_column_named_capacity_is_used_unasked_and_that_is_said():
    with pytest.warns(GeoweberWarning, match="have a column 'capacity'.*existing_capacity"):
        plan = geoweber.locate(TOWNS, 2, capacity=10, existing=DEPOTS, effort="quick")
    assert plan.facilities.max_load.tolist() == [45, 10, 10]
    assert "max_load" not in geoweber.locate(TOWNS, 1, existing=DEPOTS, effort="quick").facilities


@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_choice_among_candidates_comes_with_its_bound(k):
    lots = TOWNS[:9]
    table = distance_table(TOWNS, lots)
    least = min(table[:, list(chosen)].min(axis=1).sum() for chosen in itertools.combinations(range(9), k))
    plan = geoweber.locate(TOWNS, k, candidates=lots)
    assert least * (1 - (1e-8 if k == 1 else 2e-3)) <= plan.bound <= least * (1 + 1e-9)
    assert plan.gap == pytest.approx(1 - plan.bound / plan.cost, abs=1e-12)


def test_a_candidate_at_the_place_of_an_earlier_one_of_another_group_keeps_its_own_row():
    towns = TOWNS.assign(brand=["a", "b"] * 30)
    lots = points([[10, 51]] * 2, lot=["first", "second"], brand=["b", "a"])
    assert geoweber.locate(towns, by="brand", candidates=lots).facilities.lot.tolist() == ["second", "first"]


def test_an_inserted_column_does_not_shift_those_of_the_sites(tmp_path):
    plan = geoweber.locate(TOWNS[["w", "geometry"]], 1, existing=DEPOTS, effort="quick")
    plan.facilities.insert(0, "label", np.array(["north", "south"]))
    plan.to_html(tmp_path / "plan.html", columns=["name", "label"])
    assert all(text in (tmp_path / "plan.html").read_text() for text in ("Kassel", "north"))
