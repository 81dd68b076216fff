"""OpenStreetMap's tags, on files that are written here."""

import re
from pathlib import Path

import pytest

import geoweber
from geoweber import InputError
from geoweber.geo.roads import osm_files
from tests.roads.networks import GEOD, osm_file, osm_points

SAMPLE = Path(__file__).parents[2] / "sample_layers" / "helsinki.osm.pbf"
STREET = {"highway": "residential"}
DIRECT = GEOD.line_length([9, 9], [50, 50.01])


def _trip(tmp_path, tags, node=None, **options):
    """From (0, 0) to (0, 10): by a way with these tags, or a very long way round."""
    ways = [(tags, (0, 0), (0, 5), (0, 10)), (STREET, (0, 0), (900, 0), (900, 10), (0, 10))]
    roads = geoweber.read_roads(osm_file(tmp_path / "a.osm", ways, {(0, 5): node or {}}), **options)
    return geoweber.evaluate(osm_points((0, 10)), osm_points((0, 0)), roads=roads).customers.iloc[0]


def _users(tmp_path, tags, node=None, **options):
    trips = {mode: _trip(tmp_path, tags, node, mode=mode, **options) for mode in ("car", "bike", "walk")}
    return " ".join(mode for mode, trip in trips.items() if trip["distance"] == pytest.approx(DIRECT))


@pytest.mark.parametrize(
    ("tags", "along", "against"),
    [
        (STREET | {"oneway": "yes"}, "car bike walk", "walk"),
        (STREET | {"oneway": "-1"}, "walk", "car bike walk"),
        (STREET | {"oneway": "yes", "oneway:bicycle": "no"}, "car bike walk", "bike walk"),
        (STREET | {"junction": "roundabout"}, "car bike walk", "walk"),
        ({"highway": "motorway"}, "car", ""),
        ({"highway": "motorway", "oneway": "no"}, "car", "car"),
    ],
)
def test_directions(tmp_path, tags, along, against):
    assert (_users(tmp_path, tags), _users(tmp_path, tags, direction="inbound")) == (along, against)


@pytest.mark.parametrize(
    ("tags", "node", "users"),
    [
        (STREET | {"access": "private"}, None, ""),
        (STREET | {"access": "no", "motorcar": "yes"}, None, "car"),
        (STREET | {"motor_vehicle": "no"}, None, "bike walk"),
        (STREET | {"access": "destination", "foot": "no"}, None, "car bike"),
        ({"highway": "construction", "foot": "yes"}, None, ""),
        ({"highway": "track"}, None, "bike walk"),
        ({"highway": "track", "motor_vehicle": "yes"}, None, "car bike walk"),
        ({"highway": "trunk", "motorroad": "yes"}, None, "car"),
        ({"route": "ferry", "motorcar": "no"}, None, "bike walk"),
        ({"railway": "rail"}, None, ""),
        (STREET, {"barrier": "bollard"}, "bike walk"),
        (STREET, {"barrier": "toll_booth"}, "car bike walk"),
        (STREET, {"barrier": "gate", "access": "private", "foot": "yes"}, "walk"),
    ],
)
def test_access(tmp_path, tags, node, users):
    assert _users(tmp_path, tags, node) == users


@pytest.mark.parametrize(
    ("tags", "speed", "kmh"),
    [
        (STREET, None, 25),
        (STREET | {"maxspeed": "30 mph"}, None, 0.8 * 48.28),
        (STREET | {"maxspeed": "RO:urban"}, None, 40),
        (STREET | {"maxspeed": "signals"}, None, 25),
        ({"highway": "primary", "surface": "gravel"}, None, 35),
        (STREET | {"maxspeed": "50"}, {"residential": 18}, 18),
        ({"highway": "track"}, {"track": 12}, 12),
        ({"highway": "primary"}, 33, 33),
        ({"route": "ferry", "duration": "00:20"}, None, 3 * DIRECT / 1000),
    ],
)
def test_speeds(tmp_path, tags, speed, kmh):
    assert _trip(tmp_path, tags, speed=speed)["minutes"] == pytest.approx(0.06 * DIRECT / kmh, rel=1e-4)


@pytest.mark.parametrize("tags", [{"highway": "motorway", "oneway": "no"}, STREET | {"tunnel": "yes"}])
def test_nobody_stops_on_a_motorway_or_in_a_tunnel(tmp_path, tags):
    ways = [(tags, (0, 0), (0, 5)), (tags, (0, 5), (0, 10)), (STREET, (0, 0), (3, 0), (3, 10), (0, 10))]
    plan = geoweber.locate(osm_points((0, 5)), roads=osm_file(tmp_path / "a.osm", ways))
    assert plan.mean_distance == pytest.approx(GEOD.line_length([9, 9.003, 9.003, 9], [50.005] * 2 + [50.01] * 2), 1e-3)


def test_customers_whom_the_extract_cuts_off_are_reported(tmp_path):
    path = osm_file(tmp_path / "a.osm", [(STREET, (0, 0), (0, 10)), (STREET, (50, 0), (50, 10))])
    with pytest.warns(geoweber.GeoweberWarning, match=r"no road to the others \(row 2\).*cut too closely"):
        assert geoweber.locate(osm_points((0, 0), (0, 10), (50, 0)), 2, roads=path).cost == pytest.approx(2.67, 0.01)


@pytest.mark.parametrize("name", ["edited.osm", "export.xml"])
def test_xml_with_the_negative_ids_of_an_editor(tmp_path, name):
    file = osm_file(tmp_path / name, [(STREET, (0, 0), (0, 5), (0, 10))], {(0, 5): {"barrier": "bollard"}})
    file.write_text(re.sub('(id|ref)="', r'\1="-', file.read_text()))
    assert "4 junctions, 2 roads" in repr(geoweber.read_roads(file))


def test_damage_within_a_file_does_not_pass_for_its_end(tmp_path):
    data = SAMPLE.read_bytes()
    (tmp_path / "a.osm.pbf").write_bytes(data[:-900] + bytes(50) + data[-850:])
    with pytest.raises(InputError, match="parsing"):
        geoweber.read_roads(tmp_path / "a.osm.pbf")


def test_damaged_and_oversized_files_and_misplaced_options_are_refused(tmp_path, monkeypatch):
    whole = osm_file(tmp_path / "a.osm", [(STREET, (0, 0), (0, 1))])
    for source in (SAMPLE, whole):
        for kept in (0, 3, source.stat().st_size - 9):
            (cut := tmp_path / f"cut{source.suffix}").write_bytes(source.read_bytes()[:kept])
            with pytest.raises(InputError, match="cut short"):
                geoweber.read_roads(cut)
    for options in ({"speed": "maxspeed"}, {"speed": {"autobahn": 130}}, {"oneway": "oneway"}):
        with pytest.raises(InputError, match=next(iter(options))):
            geoweber.read_roads(whole, **options)
    with pytest.raises(InputError, match="no line that can be travelled by car"):
        geoweber.read_roads(osm_file(tmp_path / "b.osm", [({"highway": "footway"}, (0, 0), (0, 1))]))
    monkeypatch.setattr(osm_files, "MAX_OSM_BYTES", 1000)
    with pytest.raises(InputError, match="above the limit"):
        geoweber.read_roads(SAMPLE)
