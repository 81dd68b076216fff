"""The four questions through the library and the command, against enumeration."""

import itertools
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geoweber
from geoweber import GeoweberWarning, InfeasibleError, InputError
from tests.frames.rules import check_holding, distance_table, places

LAYERS = ("facilities", "territories", "customers", "links")
TOWNS = places("germany_places", 30).reset_index(drop=True).assign(w=np.arange(30) % 7, team=["a", "b"] * 15)
TOWNS = TOWNS[["name", "w", "team", "geometry"]]
LOTS = places("germany_places", 37)[30:][["name", "geometry"]].reset_index(drop=True)
METRES = distance_table(TOWNS, LOTS)
ROWS = pd.DataFrame(TOWNS[["name", "w", "team"]])
WIDE = pd.DataFrame(METRES, TOWNS.name.tolist(), LOTS.name.tolist())


def figures(rows, columns, limit):
    """Of a choice of sites: its cost, covered demand and worst distance."""
    weights, nearest = TOWNS.w.to_numpy()[rows], METRES[rows][:, list(columns)].min(axis=1)
    return weights @ nearest, weights[nearest <= limit].sum(), nearest[weights > 0].max()


def choices(rows, k, limit, fixed):
    free = [column for column in range(7) if column not in fixed]
    return [figures(rows, (*fixed, *new), limit) for new in itertools.combinations(free, k) if fixed or k]


@pytest.mark.parametrize("on_matrix", [False, True])
@pytest.mark.parametrize("fixed", [(), (0,)])
@pytest.mark.parametrize("by", [None, "team"])
def test_the_four_questions(on_matrix, fixed, by):
    limit, groups = 230_000, [slice(None)] if by is None else [slice(0, None, 2), slice(1, None, 2)]
    sites = {"matrix": geoweber.read_matrix(WIDE, unit="m")} if on_matrix else {"candidates": LOTS[len(fixed) :]}
    if fixed:
        sites["existing"] = [LOTS.name[0]] if on_matrix else LOTS[:1]

    def plan(k, **goal):
        found = geoweber.locate(TOWNS, k, weight="w", by=by, service_distance="230 km", prove=1e-6, **sites, **goal)
        own = METRES[
            np.arange(30),
            [LOTS.name.tolist().index(name) for name in found.facilities.site[found.customers.facility - 1]],
        ]
        np.testing.assert_allclose(found.customers["distance"], own, atol=0.01)
        assert found.customers.covered.tolist() == (own <= limit).tolist()
        assert found.gap < 2e-6
        return found

    tables = [choices(rows, 2, limit, fixed) for rows in groups]
    most = [max(table, key=lambda one: (one[1], -one[0])) for table in tables]
    covering = plan(2, objective="coverage")
    assert (covering.cost, covering.within) == pytest.approx(
        (sum(one[0] for one in most), sum(one[1] for one in most) / TOWNS.w.sum())
    )
    assert covering.bound >= covering.within - 1e-12
    shortest = plan(2, objective="worst")
    assert shortest.worst == pytest.approx(max(min(one[2] for one in table) for table in tables))
    assert shortest.bound <= shortest.worst

    def meeting(rows, k):
        return [one[0] for one in choices(rows, k, limit, fixed) if one[1] >= 0.85 * TOWNS.w.to_numpy()[rows].sum()]

    fewest = [next(k for k in range(7) if meeting(rows, k)) for rows in groups]
    auto = plan("auto", service_share=0.85)
    assert (~auto.facilities.existing).sum() == auto.bound == sum(fewest)
    assert auto.cost == pytest.approx(sum(min(meeting(rows, k)) for rows, k in zip(groups, fewest, strict=True)))
    assert plan(max(fewest), service_share=0.85).cost == pytest.approx(
        sum(min(meeting(rows, max(fewest))) for rows in groups)
    )
    swept = geoweber.sweep(TOWNS, range(1, 6), weight="w", by=by, service_distance=limit, service_share=0.85, **sites)
    assert swept.suggested == max(fewest)


def test_a_sweep_meets_the_target_as_soon_as_any_plan_does():
    # Site A is the cheaper, but only B has everyone within 5.
    matrix, customers = pd.DataFrame({"A": [0, 6], "B": [4, 4], "C": [9, 0]}), pd.DataFrame({"w": [1, 1]})
    swept = geoweber.sweep(customers, [1, 2], weight="w", matrix=matrix, service_distance=5, service_share=1)
    assert (swept.suggested, swept.table.cost.tolist(), swept.table.within.tolist()) == (1, [8, 0], [1, 1])
    assert geoweber.sweep(customers, [1, 2], weight="w", matrix=matrix, service_distance=5).table.cost.tolist() == [
        6,
        0,
    ]


def test_existing_sites_may_be_enough():
    plan = geoweber.locate(ROWS, "auto", weight="w", matrix=WIDE, existing=list(WIDE.columns[:2]), service_distance=1e6)
    assert (plan.facilities.existing.all(), plan.bound, plan.gap) == (True, 0, 0)


def test_an_impossible_target_names_the_customers_and_what_would_do():
    least = min(one[2] for one in choices(slice(None), 2, 0, ()))
    with pytest.raises(
        InfeasibleError, match=r"No plan with 2 new facilities has all demand within .* \(rows? \d"
    ) as refused:
        geoweber.locate(TOWNS, 2, weight="w", candidates=LOTS, service_distance=0.95 * least, service_share=1)
    advice = str(refused.value).partition("a service distance of ")[2].partition(" km")[0] + " km"
    assert geoweber.locate(TOWNS, 2, weight="w", candidates=LOTS, service_distance=advice, service_share=1).within == 1
    with pytest.raises(InfeasibleError, match=r"In the group 'a': No plan .* 90 % of demand within 50 km"):
        geoweber.locate(
            TOWNS,
            1,
            weight="w",
            by="team",
            candidates=LOTS,
            objective="coverage",
            service_distance="50km",
            service_share=0.9,
        )


def test_unreachable_customers_are_counted_and_listed_and_never_given_a_number(tmp_path):
    matrix = WIDE.copy()
    matrix.iloc[3] = np.nan
    with pytest.warns(GeoweberWarning, match=r"1 of 30 rows has no route to any open facility \(row 3\)"):
        plan = geoweber.locate(TOWNS, 2, weight="w", matrix=matrix, candidates=LOTS, service_distance=1e9)
    assert plan.customers.loc[3, ["facility", "distance"]].isna().all()
    assert (plan.summary()["unserved"], plan.summary()["unserved_demand"], plan.summary()["left_out"]) == (1, 3, 0)
    assert plan.within == pytest.approx(1 - 3 / TOWNS.w.sum())
    assert 3 not in plan.links.index
    plan.to_file(tmp_path / "plan.gpkg")
    assert geoweber.read_plan(tmp_path / "plan.gpkg") == plan
    with pytest.raises(InputError, match="serve different demand"):
        plan.compare(geoweber.evaluate(TOWNS, LOTS[:2], weight="w", matrix=WIDE))


def test_with_capacities_as_much_is_covered_as_fits():
    goal = {"objective": "coverage", "service_distance": "900 km", "capacity": 20}
    with pytest.warns(GeoweberWarning, match="no facility within reach that has room"):
        plan = geoweber.locate(TOWNS, 2, weight="w", candidates=LOTS, **goal)
    assert plan.facilities.demand.tolist() == [20, 20]
    assert plan.within == pytest.approx(40 / TOWNS.w.sum())
    assert plan.territories.is_valid.all()


@pytest.mark.parametrize(
    ("customers", "sites", "placed"),
    [
        (ROWS, {}, []),
        (ROWS.set_index("name"), {"existing": [LOTS.name[0]], "by": "team"}, []),
        (TOWNS, {}, ["customers"]),
        (ROWS, {"candidates": LOTS}, ["facilities"]),
        (TOWNS, {"candidates": LOTS.to_crs(25832)}, list(LAYERS)),
    ],
)
def test_a_layer_without_coordinates_is_a_table_and_reopens_as_one(customers, sites, placed, tmp_path):
    plan = geoweber.locate(
        customers, 2, weight="w", matrix=geoweber.read_matrix(WIDE / 20, unit="s"), service_distance="2 h", **sites
    )
    assert [name for name in LAYERS if isinstance(getattr(plan, name), gpd.GeoDataFrame)] == placed
    plan.to_file(tmp_path / "plan.gpkg")
    opened = geoweber.read_plan(tmp_path / "plan.gpkg")
    assert opened == plan
    assert json.loads(json.dumps(opened.summary(), allow_nan=False))["options"]["service_distance"] == 120
    assert len(opened.compare(plan).changed) == 0
    assert repr(opened) == repr(plan)
    if len(placed) == 4:
        check_holding(plan)
    for refused in (opened.diagnose, plan.cost_contours):
        with pytest.raises(InputError, match="cannot be used with a matrix"):
            refused()


def test_sites_that_are_customers_stand_where_those_do():
    square = pd.DataFrame(distance_table(TOWNS, TOWNS), TOWNS.name.tolist(), TOWNS.name.tolist())
    sites = geoweber.locate(TOWNS, 3, weight="w", matrix=square).facilities
    assert sites.geometry.tolist() == TOWNS.set_index("name").geometry[sites.site].tolist()


def test_an_arrays_columns_are_the_existing_sites_and_then_the_candidates():
    plan = geoweber.locate(TOWNS, 2, weight="w", matrix=METRES, existing=LOTS[:2], candidates=LOTS[2:])
    assert plan.facilities.name.tolist() == LOTS.name[plan.facilities.site].tolist()
    assert plan.cost == pytest.approx(geoweber.locate(ROWS, 2, weight="w", matrix=METRES, existing=[0, 1]).cost)
    with pytest.raises(InputError, match="7 columns, but there are 5 candidates"):
        geoweber.locate(TOWNS, 2, weight="w", matrix=METRES, candidates=LOTS[2:])


def test_site_is_the_name_that_the_user_gave_and_is_never_there_twice():
    def sites(lots):
        return geoweber.locate(TOWNS, 7, weight="w", candidates=lots).facilities

    assert set(sites(LOTS.assign(id=range(7))).site) == set(LOTS.name)
    assert set(sites(LOTS[["geometry"]].set_axis(list("ABCDEFG"))).site) == set("ABCDEFG")
    assert sorted(sites(LOTS[["geometry"]]).site) == list(range(7))
    assert "site_1" not in sites(LOTS.rename(columns={"name": "site"}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": "auto"}, "k='auto' needs service_distance"),
        ({"k": "many"}, "or 'auto'"),
        ({"objective": "coverage"}, "objective='coverage' needs service_distance"),
        ({"service_share": 0.5}, "service_share needs service_distance"),
        ({"k": "auto", "objective": "worst", "service_distance": 1e5}, "k='auto' cannot serve objective='worst'"),
        ({"objective": "worst", "capacity": 99}, "objective='worst' cannot serve capacity"),
        ({"objective": "worst", "service_distance": 1e5, "service_share": 0.5}, "service_share below 1"),
        (
            {"method": "cooper", "service_distance": 1e5, "service_share": 0.5},
            "method='cooper' cannot serve service_share",
        ),
        ({"method": "cooper", "matrix": METRES}, "method='cooper' cannot serve a matrix"),
        ({"metric": "manhattan", "matrix": METRES}, "metric='manhattan' cannot be used with a matrix"),
        ({"service_distance": "30 min"}, "30 min, but distances are lengths"),
        ({"matrix": METRES, "allowed": TOWNS.union_all().convex_hull}, "need the sites' coordinates"),
    ],
)
def test_what_is_not_served_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        geoweber.locate(TOWNS, weight="w", **options)


def test_the_command_echoes_units_and_takes_tables(command):
    TOWNS.to_file("towns.gpkg")
    done = command("locate", "towns.gpkg", "-w", "w", "--service-distance", 200)
    assert "so it is 200 m" in done.err
    assert "within 200 m" in done.out
    ROWS.to_csv("rows.csv", index=False)
    (WIDE / 1000).rename_axis("name").to_csv("km.csv")
    pd.DataFrame({"depot": [LOTS.name[0]]}).to_csv("today.csv", index=False)
    request = ["rows.csv", "-w", "w", "--matrix", "km.csv", "--matrix-unit", "km", "--service-distance", 400, "--json"]
    summary = json.loads(command("locate", *request, "-k", "auto", "--baseline", "today.csv", "-o", "plan.csv").out)
    assert (summary["within"], summary["options"]["service_distance"]) == (1, 400_000)
    assert summary["comparison"]["saving"] == pytest.approx(figures(slice(None), [0], 0)[0] - summary["cost"])
    assert pd.read_csv("plan_customers.csv").covered.sum() >= (ROWS.w > 0).sum()
    assert "is an input" in command("locate", *request, "-o", "km.csv", "--overwrite").err
    assert "--matrix-unit needs --matrix" in command("locate", "towns.gpkg", "--matrix-unit", "km").err


@pytest.mark.parametrize("with_rules", [False, True])
def test_a_large_job_finds_a_planted_cover_that_the_demand_leads_away_from(with_rules):
    rng = np.random.default_rng(0)
    centres = 1600.0 * np.indices((3, 3)).reshape(2, -1).T + [500_000, 5_000_000]
    angles, radii = rng.uniform(0, 2 * np.pi, 900), 1000 * rng.random(900) ** 0.25
    xy = centres.repeat(100, axis=0) + np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]
    planted = gpd.GeoSeries.from_xy(*centres.T, crs=25832)
    rules = {"existing": planted[-1:], "allowed": planted.buffer(500)} if with_rules else {}
    options = {"weight": np.repeat([1000, 1], [100, 800]), "service_distance": 1010, "service_share": 1, "prove": False}
    plan = geoweber.locate(gpd.GeoSeries.from_xy(*xy.T, crs=25832), 9 - with_rules, crs=25832, **options, **rules)
    assert plan.worst <= 1010
    assert plan.cost <= geoweber.evaluate(plan.customers.geometry, planted, weight=options["weight"], crs=25832).cost
