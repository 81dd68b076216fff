import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import CRS, Geod

import geoweber
from geoweber.geo.places.near import whereabouts
from geoweber.geo.places.towns import FILE, Towns, towns

WGS84, GEOD = CRS(4326), Geod(ellps="WGS84")
KASSEL = (9.5, 51.31667)
CITIES = Path(__file__).parents[2] / "sample_layers" / "world_cities.csv"
BEARINGS = dict(zip(["N", "NE", "E", "SE", "S", "SW", "W", "NW"], range(0, 360, 45), strict=True))


def near(*point, **options):
    return whereabouts(np.array([point], float), WGS84, **options)[0]


@pytest.mark.parametrize(("direction", "bearing"), BEARINGS.items())
def test_the_direction_is_from_the_town_to_the_site(direction, bearing):
    assert near(*GEOD.fwd(*KASSEL, bearing + 15, 4000)[:2]) == f"4 km {direction} of Kassel"


def test_miles():
    assert near(*GEOD.fwd(*KASSEL, 45, 3 * 1609.344)[:2], units="mi") == "3 mi NE of Kassel"


@pytest.mark.parametrize(
    ("point", "town"),
    [
        ((13.43, 52.48), "Berlin"),  # in Neukölln
        ((-73.95, 40.65), "New York City"),  # in Brooklyn
        ((9.46, 51.36), "Kassel"),  # in Vellmar
        ((13.06, 52.39), "Potsdam"),
        ((-74.17, 40.73), "Newark"),
        ((9.52, 47.14), "Vaduz"),
        ((-179.9, -16.8), "Labasa"),  # across the 180th meridian
    ],
)
def test_the_town_is_the_one_that_a_person_would_name(point, town):
    assert near(*point).endswith(town)


def test_the_words_lead_back_to_the_point_anywhere_on_the_globe():
    random = np.random.default_rng(0)
    points = np.vstack([random.uniform([-180, -90], [180, 90], (300, 2)), [[0, 90], [0, -90], [180, 0], [-180, 0]]])
    texts, names = whereabouts(points, WGS84), np.array(towns().names)
    assert texts[:100] == whereabouts(points[:100], WGS84)  # few points are looked up in another way than many
    for point, text in zip(points, texts, strict=True):
        km, direction, name = re.fullmatch(r"([\d,]+) km (\w+) of (.+)", text).groups()
        ways = [GEOD.inv(*town, *point) for town in towns().lonlat[names == name]]
        assert any(
            abs(metres / 1000 - int(km.replace(",", ""))) <= 0.5
            and abs((turn - BEARINGS[direction] + 180) % 360 - 180) <= 22.5
            for turn, _, metres in ways
        )


def test_the_largest_cities_are_where_the_sample_layer_has_them():
    cities = geoweber.read_customers(CITIES, weight="population").nlargest(20, "population")
    assert whereabouts(cities.get_coordinates().to_numpy(), WGS84) == cities["name"].tolist()


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["hall",UNIT["metre",1]]', "ESRI:104905"])
def test_a_point_off_the_earth_is_near_nothing(crs):
    assert whereabouts(np.array([KASSEL]), crs and CRS(crs)) == [None]


def test_a_box_may_cross_the_180th_meridian():
    found = [towns().names[town] for town in towns().largest_in(176, -22, 190, -13)]
    assert {"Suva", "Apia"} <= set(found[:8])


def test_the_file_keeps_what_is_saved_in_it(tmp_path):
    Towns(**vars(towns())).save(tmp_path / "again.npz")
    with np.load(tmp_path / "again.npz") as again, np.load(FILE) as shipped:
        assert all(np.array_equal(again[name], shipped[name]) for name in shipped)


def test_a_plan_says_where_in_any_crs_and_spares_the_users_column(tmp_path):
    points = gpd.points_from_xy([KASSEL[0], 9.3, 9.7], [KASSEL[1], 51.3, 51.3])
    customers = gpd.GeoDataFrame({"demand": [9, 1, 1]}, geometry=points, crs=4326).to_crs(25832)
    plan = geoweber.locate(customers, weight="demand")
    assert plan.facilities["near"].tolist() == [plan.summary()["facilities"][0]["near"]] == ["Kassel"]
    assert "Kassel" in repr(plan)
    plan.to_file(tmp_path / "plan.gpkg")
    assert geoweber.read_plan(tmp_path / "plan.gpkg") == plan
    given = geoweber.evaluate(customers, customers.iloc[:1].assign(near="the station"), weight="demand")
    assert given.facilities[["near", "near_1"]].to_numpy().tolist() == [["the station", "Kassel"]]


def test_customers_without_a_crs_get_no_column():
    customers = gpd.GeoDataFrame(pd.DataFrame(index=range(2)), geometry=gpd.points_from_xy([9, 10], [51, 51]))
    with pytest.warns(geoweber.GeoweberWarning, match="no CRS"):
        assert "near" not in geoweber.locate(customers).facilities
