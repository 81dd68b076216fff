"""On the equator a degree is 111,319.49 m, or 69.17 mi, so every figure here can be worked out by hand."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import geoweber
from geoweber.planning.sentences import site_sentences
from geoweber.units import length_text, limit_text


def on_equator(longitudes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(longitudes, [0] * len(longitudes)), crs=4326)


SHOPS = on_equator([10, 11, 20, 22], tonnes=[50_000, 10_000, 10_000, 30_000])
DEPOTS = on_equator([10, 22], name=["West", "East"])


def given(**options):
    return geoweber.evaluate(SHOPS, DEPOTS, weight="tonnes", **options)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "Mean distance 33.4 km, cost 3.34 million tonnes \u00d7 km."),
        ({"units": "mi"}, "Mean distance 20.8 mi, cost 2.08 million tonnes \u00d7 mi."),
        ({"units": "mi", "power": 2}, "cost 239 million tonnes \u00d7 mi²."),
        (
            {"units": "mi", "service_distance": "70 mi"},
            "90.0 % of demand is within 70 mi. The worst distance is 138.3 mi.",
        ),
        ({"units": "mi", "transport_cost": "2/mi"}, "The total cost is 4.15 million."),
        (
            {"facility_cost": 1e9},
            "The total cost is 5.34 million tonnes \u00d7 km: 3.34 million outbound, 2 million for",
        ),
    ],
)
def test_what_a_plan_says(options, said):
    assert said in repr(given(**options))


def test_miles_change_no_number_and_are_saved(tmp_path):
    in_km, in_miles = given(), given(units="mi")
    assert in_miles.cost == in_km.cost
    assert in_miles.facilities.drop(columns="near").equals(in_km.facilities.drop(columns="near"))
    assert in_miles.facilities["near"].str.contains(" mi ").all()
    in_miles.to_file(tmp_path / "plan.gpkg")
    assert repr(geoweber.read_plan(tmp_path / "plan.gpkg")) == repr(in_miles)


def test_a_saving_has_the_unit_of_the_cost():
    before = geoweber.evaluate(SHOPS, on_equator([11, 22]), weight="tonnes")
    assert repr(given(units="mi").compare(before)).startswith("Saves 2.77 million tonnes \u00d7 mi (57.1 %)")


def test_a_sweep_prints_labels_and_none_of_the_papers_figures():
    result = geoweber.sweep(SHOPS, [1, 2], weight="tonnes", units="mi")
    heading, _, second, _ = repr(result).splitlines()
    assert heading.split("  ") == ["k", "cost (tonnes \u00d7 mi)", "mean distance", "longest distance"]
    assert second.split() == ["2", "2.08", "million", "20.8", "mi", "138.3", "mi"]
    assert {"joint_dist", "uncertain"} <= set(result.table)


@pytest.mark.parametrize(
    ("unit", "said"), [("s", "Mean time 1.5 min, cost 3 customers \u00d7 min"), (None, "distance 90,")]
)
def test_miles_leave_a_matrix_of_other_things_alone(unit, said):
    matrix = geoweber.read_matrix(pd.DataFrame({"hub": [60.0, 120.0]}, index=["a", "b"]), unit=unit)
    assert said in repr(geoweber.locate(pd.DataFrame(index=["a", "b"]), matrix=matrix, units="mi"))


def test_messages_are_in_miles_and_their_remedy_works():
    asked = {"k": 2, "candidates": DEPOTS, "weight": "tonnes", "service_share": 1, "units": "mi"}
    with pytest.raises(geoweber.InfeasibleError, match=r"within 100 mi.*a service distance of 138\.4 mi"):
        geoweber.locate(SHOPS, service_distance="100 mi", **asked)
    assert geoweber.locate(SHOPS, service_distance="138.4 mi", **asked).within == 1


def test_short_distances_are_in_feet():
    assert [length_text(metres, "mi") for metres in (30.48, 804.672)] == ["100 ft", "0.50 mi"]
    assert limit_text(1609.345, "mi") == "1.001 mi"


def test_the_command_takes_units_and_keeps_json_in_metres(command):
    Path("shops.csv").write_text("lon,lat,tonnes\n10,0,3\n11,0,1\n")
    asked = ("locate", "shops.csv", "-w", "tonnes", "--units")
    assert "69.2 mi" in command(*asked, "mi").out
    assert json.loads(command(*asked, "mi", "--json").out)["cost"] == pytest.approx(111_319.49)
    assert "units must be" in command(*asked, "leagues").err


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"manager_name": ["Ann", "Bo"], "Depot": ["West", "East"]}, "Facility 1: West, "),
        ({"contact name": ["Ann", "Bo"], "Site name": ["West", "East"]}, "Facility 1: West, "),
        ({"id": [17, 18]}, "Facility 1: site 17, "),
    ],
)
def test_a_site_is_called_by_its_own_name(columns, said):
    plan = geoweber.evaluate(SHOPS, on_equator([10, 22], **columns), weight="tonnes")
    assert site_sentences(plan.summary())[0].startswith(said)
