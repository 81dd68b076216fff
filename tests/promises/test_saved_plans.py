"""Plans that the first release wrote, beside what it said of them. Never write these files again."""

import json
from pathlib import Path

import pytest
import shapely

import geoweber

FIXTURES = Path(__file__).parents[1] / "fixtures"
RECORDED = json.loads((FIXTURES / "plan-format-1.json").read_text())


def opened(kind):
    return geoweber.read_plan(FIXTURES / f"plan-format-1-{kind}.gpkg")


def assert_contains(now, then):
    if isinstance(then, dict):
        for key, value in then.items():
            assert_contains(now[key], value)
    elif isinstance(then, list):
        for one, other in zip(now, then, strict=True):
            assert_contains(one, other)
    else:
        assert now == (pytest.approx(then, rel=1e-12) if isinstance(then, float) else then)


@pytest.mark.parametrize("kind", RECORDED)
def test_format_1_opens_whole_and_saves_again(kind, tmp_path):
    plan, recorded = opened(kind), RECORDED[kind]
    assert_contains(plan.summary(), recorded["summary"])
    assert {name: list(getattr(plan, name).columns) for name in recorded["columns"]} == recorded["columns"]
    contours = plan.cost_contours(0.05)  # they are cut to the land, so they show that it was kept
    assert shapely.area(contours.geometry.array).sum() == pytest.approx(recorded["contour_area"], rel=1e-6)
    plan.to_file(tmp_path / "again.gpkg")
    assert geoweber.read_plan(tmp_path / "again.gpkg") == plan


def test_a_column_of_the_users_that_has_one_of_our_names_stays_theirs(tmp_path):
    plan = opened("candidates")
    plan.to_html(tmp_path / "plan.html", columns=["lot", "cost"])
    assert set(plan.facilities["cost"]) <= set(range(0, 60, 10))
    with pytest.raises(geoweber.InputError, match="no column 'cost_1'"):
        plan.to_html(tmp_path / "plan.html", columns=["cost_1"])


def test_format_1_claims_no_limit_for_an_existing_site_whose_own_it_did_not_keep():
    sites = opened("capacities").summary()["facilities"]
    assert {(site["existing"], site["capacity"]) for site in sites} == {(True, None), (False, 15)}


def test_format_1_calls_its_sites_by_their_names():
    plan = opened("candidates")
    assert [site["site"] for site in plan.summary()["facilities"]] == plan.facilities["lot"].tolist()
