"""New sites beside existing ones, in the formats that have no geometry."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geoweber

SHOPS = "name,lat,lon\nChicago,41.9,-87.6\nDenver,39.7,-105\nMiami,25.8,-80.2\n"
DEPOTS = {
    "plain": "id,name,latitude,longitude\n1,North,42.5,-88.25\n",
    "whole": "name,lat,lon\nNorth,42,-88\n",
    "prefixed": "name,depot_lat,depot_lng\nNorth,42.5,-88.25\n",
    "commas": "name;Breitengrad;Längengrad\nNorth;42,5;-88,25\n",
    "angles": "name,latitude,longitude\nNorth,42°30'N,88°15'W\n",
    "west": "name,Latitude,Longitude (°W)\nNorth,42.5,88.25\n",
    "hemispheres": "name,lat,lon,E/W\nNorth,42.5,88.25,W\n",
    "one column": 'name,"lat, lon"\nNorth,"42.5, -88.25"\n',
}


@pytest.fixture
def shops(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shops.csv").write_text(SHOPS)
    return geoweber.read_customers("shops.csv")


def read_back(plan, name, **options):
    plan.to_file(name)
    read = geoweber.read_customers(name, layer="facilities" if name.endswith("xlsx") else None, **options)
    assert read.geom_equals_exact(plan.facilities.to_crs(read.crs), 1e-7).tolist() == [True] * len(plan.facilities)
    return read


@pytest.mark.parametrize("crs", [4326, 5070])
@pytest.mark.parametrize("depots", DEPOTS.values(), ids=DEPOTS)
def test_every_site_is_read_back_in_its_place(shops, depots, crs):
    Path("depots.csv").write_text(depots, encoding="utf-8")
    existing = geoweber.read_customers("depots.csv")
    plan = geoweber.locate(shops.to_crs(crs), 2, existing=existing)
    for name in ("plan.csv", "plan.xlsx"):
        read = read_back(plan, name)
        theirs = [label for label in existing.columns if label not in ("id", "name", "E/W", "geometry")]
        assert read[theirs].notna().all(axis=None)


def test_the_command_writes_one_pair_of_columns(shops, command):
    Path("depots.csv").write_text(DEPOTS["plain"])
    assert command("locate", "shops.csv", "--existing", "depots.csv", "-k", 2, "-o", "plan.csv").status == 0
    table = pd.read_csv("plan.csv")
    assert sorted(zip(table.latitude, table.longitude, strict=True)) == [(25.8, -80.2), (39.7, -105), (42.5, -88.25)]
    assert list(table.columns[7:]) == ["id", "name", "latitude", "longitude", "site", "near"]


def test_existing_sites_and_candidates_may_name_their_columns_differently(shops):
    Path("depots.csv").write_text(DEPOTS["plain"])
    read = read_back(geoweber.locate(shops, 2, existing="depots.csv", candidates="shops.csv"), "plan.csv")
    assert read.lat.equals(read.latitude)


def test_whole_eastings_do_not_round_the_new_sites(shops):
    existing = gpd.GeoDataFrame({"x": [600_000], "y": [2_200_000]}, geometry=[shapely.Point(6e5, 2.2e6)], crs=5070)
    read_back(geoweber.locate(shops.to_crs(5070), 2, existing=existing), "plan.csv", input_crs=5070)


def test_the_coordinates_of_another_place_are_not_made_up(shops):
    Path("depots.csv").write_text("lat,lon,port_lat,port_lon\n42.5,-88.25,40.7,-74\n")
    assert read_back(geoweber.locate(shops, 2, existing="depots.csv"), "plan.csv").port_lat.count() == 1
