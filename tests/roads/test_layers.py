"""Line layers: how they are joined, read and snapped to, and what is said of their faults."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoweber
from geoweber import GeoweberWarning, InputError
from geoweber.geo.roads import network
from tests.roads.networks import lines, points, town

EAST = [(0, 0), (1000, 0)]


def _trips(roads, site, *customers, column="distance"):
    return geoweber.evaluate(points(*customers), points(site), roads=roads).customers[column].to_numpy()


def _about(*values):
    return pytest.approx(values, rel=1e-3, nan_ok=True)


def test_places_join_along_a_road_and_both_legs_count():
    trips = _trips(lines(EAST), (200, -30), (700, 40), (1300, 400), (200, -30), (200, 0))
    assert trips == _about(30 + 500 + 40, 30 + 800 + 500, 0, 30)


def test_snapping_finds_the_nearest_point_of_long_and_short_lines():
    rng = np.random.default_rng(0)
    path = np.cumsum(rng.normal(size=(300, 2)) * rng.lognormal(2, 1.5, (300, 1)), axis=0)
    roads, places = geoweber.read_roads(lines(path, crs=None)), points(*rng.uniform(path.min(), path.max(), (200, 2)))
    found = roads.index.nearest(places.get_coordinates().to_numpy(), roads.edges.stopping)[1]
    np.testing.assert_allclose(found, places.distance(lines(path).geometry[0]), atol=1e-6)


def test_lines_join_at_shared_vertices_and_a_bridge_stays_apart():
    ring = [(1000, 0), (1000, 500), (500, 500)]
    crossing = lines([(0, 0), (500, 0), (1000, 0)], ring, [(500, 500), (500, 0), (500, -500)])
    bridge = lines(EAST, ring, [(500, 500), (500, -500)])
    assert _trips(crossing, (0, 0), (500, -500)) == _about(1000)
    assert _trips(bridge, (0, 0), (500, -500)) == _about(3000)


def test_parallel_repeated_empty_and_many_part_lines():
    layer = lines(EAST, EAST, [(0, 0), (500, 900), (1000, 0)], [(0, 0), (0, 0)], [(1000, 0), (1000, 0), (1200, 0)])
    layer = gpd.GeoSeries([shapely.force_3d(shapely.MultiLineString(list(layer.geometry))), None], crs=layer.crs)
    with pytest.warns(GeoweberWarning, match="1 of 2 rows has no geometry"):
        assert _trips(layer, (0, 0), (1200, 0)) == _about(1200)


@pytest.mark.parametrize(
    ("value", "onward", "back"),
    [(value, 200, 2800) for value in ("yes", True, 1, 1.0, "FT", " Y ")]
    + [(value, 2800, 200) for value in (-1, "-1", "TF", "T")]
    + [(value, 200, 200) for value in ("no", False, 0, None, np.nan, "B", "N")],
)
def test_one_way_values_also_within_one_street(value, onward, back):
    layer = lines(EAST, [(1000, 0), (1000, 500), (0, 500), (0, 0)], way=[value, None])
    for direction, expected in (("outbound", onward), ("inbound", back)):
        roads = geoweber.read_roads(layer, oneway="way", direction=direction)
        assert _trips(roads, (400, 0), (600, 0)) == _about(expected)


@pytest.mark.parametrize(
    ("speed", "minutes"),
    [(60, 2.1), ("limit", 1 + 1.1 * 60 / 48.28), ({"main": 120, "lane": 30}, 2.7), ({"main": 60, "default": 6}, 12)],
)
def test_speeds(speed, minutes):
    layer = lines(EAST, [(1000, 0), (2000, 0)], limit=["60", "30 mph"], kind=["main", "lane"])
    assert _trips(geoweber.read_roads(layer, speed=speed), (0, 0), (2000, 100), column="minutes") == _about(minutes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed": "kmh"}, "1 of 2 rows has no speed in 'kmh' .row 1"),
        ({"speed": "nothing"}, "not a column of the roads. They have 'kmh'"),
        ({"speed": {"main": 50}}, "no km/h for 'lane'"),
        ({"speed": {"motorway": 50}}, "no column of the roads has motorway"),
        ({"speed": -5}, "speed"),
        ({"oneway": "kind"}, "unknown 'kind'.*'lane'"),
        ({"oneway": "flag"}, "only T and F"),
        ({"measure": "time"}, "needs speed"),
        ({"mode": "horse"}, "mode must be one of car, bike, walk"),
        ({"max_snap": "5 min"}, "must be a length"),
    ],
)
def test_bad_options_are_named(options, message):
    layer = lines(EAST, [(1000, 0), (2000, 0)], kmh=[50, 0], kind=["main", "lane"], flag=["T", "F"])
    with pytest.raises(InputError, match=message):
        geoweber.read_roads(layer, **options)


@pytest.mark.parametrize("values", [[30, 30], ["30", "48.28 km/h"]])
def test_a_column_named_as_miles_an_hour_is_read_so(values):
    roads = geoweber.read_roads(lines(EAST, [(1000, 0), (2000, 0)], SPEED_MPH=values), speed="speed_mph")
    assert _trips(roads, (0, 0), (2000, 0), column="minutes") == _about(120 / 48.28)


def test_footways_are_not_driven_on_in_silence():
    with pytest.warns(GeoweberWarning, match="'fclass' has footway"):
        geoweber.read_roads(lines(EAST, fclass=["footway"]))


def test_tags_with_columns_of_their_own_count():
    tags = {"highway": ["primary"] * 2, "oneway": ["yes", None], "maxspeed": [75, 75], "other_tags": [None, None]}
    layer = lines(EAST, [(1000, 0), (1000, 500), (0, 500), (0, 0)], **tags)
    assert _trips(layer, (1000, 0), (0, 0), column="minutes") == _about(2)


def test_a_file_of_lines_takes_options_after_its_name(tmp_path):
    lines(EAST).to_csv(tmp_path / "roads.csv", index=False)
    assert _trips(f"{tmp_path / 'roads.csv'}|input_crs=25832", (0, 0), (600, 0)) == _about(600)


def test_a_customer_whose_road_cannot_be_entered_is_reported():
    roads = geoweber.read_roads(lines(EAST, [(1000, 0), (9000, 0)], way=[1, 0]), oneway="way")
    with pytest.warns(GeoweberWarning, match=r"nearest road that is cut off \(row 1\).*up to 900 m further"):
        assert _trips(roads, (1500, 0), (2000, 300), (100, 0)) == _about(800, 1400)


def test_columns_that_look_meant_are_not_passed_over_in_silence():
    with pytest.warns(GeoweberWarning) as said:
        geoweber.read_roads(lines(EAST, ONEWAY=["yes"], maxspeed=[50]))
    assert ["'ONEWAY' is not used" in str(said[0].message), "'maxspeed' is not" in str(said[1].message)] == [True] * 2


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ([(500, -300), (500, 300)], r"without a shared vertex, as near \(500500, 5500000\)"),
        ([(1000.5, 0), (1500, 0)], r"stop just short of each other, as near \(501000.5, 5500000\)"),
        ([(0, 5000), (500, 5000)], "lie apart"),
    ],
)
def test_a_layer_in_pieces_is_reported_with_its_cause(second, cause):
    with pytest.warns(GeoweberWarning, match=f"2 pieces.*{cause}"):
        geoweber.read_roads(lines(EAST, second))


def test_an_island_is_unreachable_until_it_has_a_site():
    with pytest.warns(GeoweberWarning, match="pieces"):
        roads = geoweber.read_roads(lines(EAST, [(0, 5000), (500, 5000)]))
    customers = points((0, 0), (900, 0), (100, 5000))
    with pytest.warns(GeoweberWarning, match=r"no route to any open facility \(row 2\)"):
        plan = geoweber.locate(customers, 1, roads=roads)
    assert plan.customers[["facility", "distance"]].isna().to_numpy().tolist() == [[0, 0], [0, 0], [1, 1]]
    assert geoweber.locate(customers, 2, roads=roads).cost == pytest.approx(1000, rel=1e-3)


def test_a_scrap_of_road_strands_nobody_who_is_near_the_network():
    with pytest.warns(GeoweberWarning, match="pieces"):
        assert _trips(lines(EAST, [(500, 100), (520, 100)]), (0, 0), (500, 110)) == _about(610)


def test_far_customers_are_reported_and_max_snap_leaves_them_unserved():
    with pytest.warns(GeoweberWarning, match=r"no usable road within 1 km \(row 1\). The furthest is 3.00 km"):
        assert _trips(lines(EAST), (0, 0), (500, 0), (500, 3000)) == _about(500, 3500)
    with pytest.warns(GeoweberWarning) as said:
        trips = _trips(geoweber.read_roads(lines(EAST), max_snap="2 km"), (0, 0), (500, 0), (500, 3000))
    assert trips == _about(500, np.nan)
    assert "within max_snap, 2.00 km (row 1)" in str(said[0].message)


def test_roads_that_cannot_go_with_the_customers_are_refused():
    for roads, message in (
        (lines([(0, 900e3), (1000, 900e3)]), "do not cover the customers"),
        (lines(EAST, crs=None), "the roads have no CRS"),
        (points((0, 0)), "no line"),
        (lines(EAST).iloc[:0], "no line that can be travelled"),
        (42, "not a int"),
    ):
        with pytest.raises(InputError, match=message):
            geoweber.locate(points((0, 0)), roads=roads)


def test_a_route_crosses_the_180th_meridian():
    halves = gpd.GeoSeries.from_wkt(["LINESTRING (179.99 0, 180 0)", "LINESTRING (-180 0, -179.99 0)"], crs=4326)
    ends = gpd.GeoSeries.from_xy([179.99, -179.99], [0, 0], crs=4326)
    plan = geoweber.evaluate(ends, ends[:1], roads=halves)
    assert plan.cost == pytest.approx(2226.39, abs=0.01)
    assert plan.links.geometry[1].length == pytest.approx(0.02)
    assert plan.territories.geometry[0].area < 0.01


def test_a_file_with_several_layers_gives_its_lines_and_is_never_replaced(tmp_path):
    case, path = town(0), tmp_path / "town.gpkg"
    case.customers.to_file(path, layer="shops")
    case.lines.to_file(path, layer="streets")
    plans = [
        geoweber.locate(case.customers, 2, roads=geoweber.read_roads(source, speed="kmh", oneway="oneway"))
        for source in (path, case.lines)
    ]
    assert plans[0] == plans[1]
    with pytest.raises(InputError, match="is an input"):
        plans[0].to_file(path)


@pytest.mark.parametrize("limit", ["MAX_JUNCTIONS", "MAX_ROAD_LINES", "MAX_ROAD_VERTICES"])
def test_a_network_past_a_limit_is_refused(limit, monkeypatch):
    monkeypatch.setattr(network, limit, 35)
    with pytest.raises(InputError, match="limit of 35"):
        geoweber.read_roads(town(0).lines, speed="kmh", oneway="oneway")


@pytest.mark.filterwarnings("ignore::geoweber.GeoweberWarning")
def test_a_small_island_gets_a_site_by_its_demand_or_where_a_goal_needs_one():
    roads = geoweber.read_roads(lines(EAST, [(0, 5000), (50, 5000)]))
    customers = points(*((5 * step, 0) for step in range(150)), (0, 5000), region=["main"] * 150 + ["isle"])

    def is_served(k, island, **options):
        plan = geoweber.locate(customers, k, weight=[1] * 150 + [island], roads=roads, **options)
        return plan.customers.facility.notna().iloc[-1]

    assert not is_served(2, 1)
    assert is_served(2, 5000)
    assert is_served(1, 1, by="region")
    assert is_served("auto", 1, service_distance=2000)
    assert is_served(2, 1, service_distance=2000, service_share=1)
    assert is_served(2, 1, service_distance=2000, objective="coverage")


def test_a_proof_says_when_it_is_for_junctions_only():
    customers, between, claim = points((480, 0), (520, 0)), points((400, 0)), "for sites on the roads' junctions"
    assert claim in repr(geoweber.evaluate(customers, between, roads=lines(EAST), prove=True))
    assert claim in repr(geoweber.locate(customers, 1, roads=lines(EAST)))
    assert claim not in repr(geoweber.locate(customers, 1, roads=lines(EAST), candidates=between))


@pytest.mark.filterwarnings("ignore:The roads fall")
def test_a_sweep_says_which_plans_leave_an_island_out():
    roads = geoweber.read_roads(lines(EAST, [(0, 5000), (500, 5000)]), speed=30)
    with pytest.warns(GeoweberWarning, match="With k = 1, less demand is served"):
        swept = geoweber.sweep(points((0, 0), (900, 0), (100, 5000)), [1, 2, 3], roads=roads, objective="worst")
    assert swept.suggested > 1
    assert "worst time" in swept.rule
    assert swept.rule.endswith("among the plans that serve the most demand")
