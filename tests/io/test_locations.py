"""Tables that get their places from another. Each is checked against a dictionary, or by hand."""

import json
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber
from geoweber import GeoweberWarning, InputError, read_customers

POSTAL = (
    "DE\t01067\tDresden\tSachsen\tSN\t\t00\tDresden\t14612\t51.0\t13.7\t4\n"
    'DE\t10115\t"Mitte\tBerlin\tBE\t\t00\tBerlin\t11000\t52.5\t13.4\t\n'
    "DE\t80331\tMünchen\tBayern\tBY\t\t091\tMünchen\t09162\t48.10\t11.50\t6\n"
    "DE\t80331\tAltstadt\tBayern\tBY\t\t091\tMünchen\t09162\t48.12\t11.54\t6\n"
)
FRENCH = "FR\t10115\tTroyes\tGrand Est\t44\tAube\t10\tTroyes\t103\t48.3\t4.1\t5\n"
PLACES = "id,name,lat,lon\n1,Aach,50,8\n2,Bonn,51,9\n3,Celle,52,10\n"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file("DE.txt", POSTAL)


def file(name, text, encoding="utf-8"):
    Path(name).write_text(text, encoding)
    return name


def joined(table, places=PLACES, **options):
    return read_customers(file("orders.csv", table), locations=file("places.csv", places), **options)


def xy(frame):
    return frame.get_coordinates().round(9).to_numpy().tolist()


@pytest.mark.parametrize("locations", ["DE.txt", "DE.zip"])
def test_a_postal_file_of_geonames_works_as_it_is(locations):
    with zipfile.ZipFile("DE.zip", "w") as archive:
        archive.writestr("readme.txt", "Readme for GeoNames Postal Code files")
        archive.write("DE.txt")
    file("orders.csv", "id,country,postalCode,city,weight\n1067,DE,10115,Berlin,5\n2,de,80331,Munich,7\n3,DE,1067,,1\n")
    frame = read_customers("orders.csv", locations=locations)
    assert xy(frame) == [[13.4, 52.5], [11.52, 48.11], [13.7, 51.0]]
    assert (frame["weight"].tolist(), frame["state"].tolist()) == ([5, 7, 1], ["Berlin", "Bayern", "Sachsen"])


def test_a_postcode_is_never_taken_from_another_country():
    file("all.txt", POSTAL + FRENCH)
    file("orders.csv", "zip,country\n10115,FR\n10115,DE\n1067,AT\n")
    with pytest.warns(GeoweberWarning, match="line 4: '1067'"):
        assert xy(read_customers("orders.csv", locations="all.txt")) == [[4.1, 48.3], [13.4, 52.5]]
    with pytest.raises(InputError, match=r"'10115'.*far apart"):
        read_customers(file("orders.csv", "zip,tonnes\n10115,1\n"), locations="all.txt")


@pytest.mark.parametrize("seed", range(3))
def test_shipments_find_their_places_however_the_ids_are_spelt(seed):
    random = np.random.default_rng(seed)
    places = {f"ab {number:04}": point for number, point in enumerate(random.uniform(0, 50, (40, 2)).round(4).tolist())}
    ids = random.choice([*places, "zz 1"], 300).tolist()
    spellings = [str, str.upper, lambda text: text.replace(" ", ""), lambda text: text.replace(" 00", " ")]
    tonnes = random.integers(1, 40, 300)
    table = pd.DataFrame({"to": [random.choice(spellings)(one) for one in ids], "tonnes": tonnes})
    master = "n,account,lon,lat\n" + "".join(f"{n},{one},{x},{y}\n" for n, (one, (x, y)) in enumerate(places.items()))
    share = tonnes[np.array(ids) == "zz 1"].sum() / tonnes.sum()
    with pytest.warns(GeoweberWarning, match=f"{ids.count('zz 1')} of 300 rows.*{100 * share:.1f} % of the demand"):
        frame = joined(table.to_csv(index=False), master)
    assert xy(frame) == [places[one] for one in ids if one in places]
    assert frame["tonnes"].tolist() == tonnes.tolist()


@pytest.mark.parametrize("key", ["customer=id", "customer", {"Customer": "ID"}, ("customer", "id")])
def test_two_pairs_that_disagree_are_asked_about(key):
    table = "id,customer,tonnes\n1,3,5\n2,3,1\n3,1,2\n"
    with pytest.raises(InputError, match=r"'id=id', 'customer=id'.*--key"):
        joined(table)
    assert xy(joined(table, key=key)) == [[10, 52], [10, 52], [8, 50]]


def test_pairs_that_agree_and_mere_counts_are_not():
    frame = joined("id,name,crates\n3,Celle,1\n1,Aach,2\n")
    assert (xy(frame), list(frame)) == ([[10, 52], [8, 50]], ["id", "name", "crates", "name_2", "geometry"])


def test_a_repeated_key_multiplies_no_row():
    assert xy(joined("id,tonnes\n2,5\n", PLACES + "2,Bonn,51,9\n")) == [[9, 51]]
    with pytest.warns(GeoweberWarning, match="several places"):
        assert xy(joined("id,tonnes\n2,5\n", PLACES + "2,Beuel,51.2,9\n")) == [[9, 51.1]]
    towns = "town,state,lat,lon\nSalem,OR,45,-123\nSalem,MA,42,-71\nBend,OR,44,-121\n"
    with pytest.raises(InputError, match="far apart"):
        joined("town,st\nSalem,MA\n", towns, key="town")
    assert xy(joined("town,st\nSalem,MA\n", towns, key="town,st=state")) == [[-71, 42]]


def test_a_total_is_no_unmatched_demand():
    with pytest.warns(GeoweberWarning, match="Totals are left out"):
        assert len(joined("name,tonnes\nAach,5\nBonn,7\nTotal,12\n")) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [({}, "No column of the table matches"), ({"key": "ref=id"}, "such as 'x'"), ({"key": "no"}, "no key column 'no'")],
)
def test_what_cannot_be_joined_says_why(options, cause):
    with pytest.raises(InputError, match=cause):
        joined("ref,tonnes\nx,1\ny,2\n", **options)


def test_polygons_give_the_plan_that_they_would_as_customers():
    shapes = [shapely.box(5e5 + x, 5.6e6, 5e5 + 2 * x + 900, 5.601e6) for x in (0, 4000, 9000)]
    areas = gpd.GeoDataFrame({"area": ["E01", "E02", "E03"]}, geometry=shapes, crs=25832)
    areas.to_file("areas.gpkg")
    file("demand.csv", "lsoa,people\nE03,4\nE01,2\nE02,3\n")
    with pytest.warns(GeoweberWarning, match="centroid"):
        expected = geoweber.locate(areas, weight=[2, 3, 4])
    for locations in ("areas.gpkg", areas, areas.set_index("area")):
        plan = geoweber.locate(read_customers("demand.csv", locations=locations), weight="people")
        assert plan.cost == pytest.approx(expected.cost)


def test_two_sheets_of_one_workbook(workbook):
    path = workbook(
        Sites=[("ID", "Latitude", "Longitude"), (1, 40, -75), (2, 35, -81)], Orders=[("ID", "Tonnes"), (2, 7)]
    )
    with pytest.raises(InputError, match="--locations"):
        read_customers(path, layer="Orders")
    with pytest.warns(GeoweberWarning, match="--locations"), pytest.raises(InputError, match=r"'Orders'.*--locations"):
        read_customers(path, weight="Tonnes")
    for locations in (path, "sites", f"{path}|layername=Sites"):
        assert xy(read_customers(path, locations=locations, weight="Tonnes")) == [[-81, 35]]


def test_notes_beside_the_demand_are_passed_over(workbook):
    path = workbook(Notes=[("Made", "today"), ("By", "us")], Rows=[("ID", "Tonnes"), (2, 7)])
    for weight in (None, "tonnes"):
        assert xy(read_customers(path, locations=file("places.csv", PLACES), weight=weight)) == [[9, 51]]


def test_the_command_places_sites_by_postcode_too_and_spares_the_locations(command):
    file("orders.csv", "zip,tonnes\n10115,5\n80331,7\n"), file("depots.csv", "depot,plz\nEast,01067\n")
    done = command("evaluate", "orders.csv", "--locations", "DE.txt", "--facilities", "depots.csv", "--json")
    assert [(site["site"], site["x"]) for site in json.loads(done.out)["facilities"]] == [("East", 13.7)]
    file("ids.csv", "id\n1\n2\n"), file("places.csv", PLACES)
    assert (
        "is an input"
        in command("locate", "ids.csv", "--locations", "places.csv", "-o", "places.csv", "--overwrite").err
    )
    with pytest.raises(InputError, match="is an input"):
        geoweber.locate("ids.csv|locations=places.csv").to_file("places.csv")
    assert "needs locations" in command("locate", "ids.csv", "--key", "id").err


def test_a_file_of_sites_takes_options_after_its_name_or_from_the_customers():
    text = "name~L~B~cap\nŁódź~19~52~6.500\n"
    shops, depots = (file(name, text, "cp1250") for name in ("shops.csv", "depots.csv"))
    options = {"x": "L", "y": "B", "input_crs": 4326, "encoding": "cp1250", "delimiter": "~", "decimal": ","}
    customers, named = read_customers(shops, **options), "".join(f"|{name}={value}" for name, value in options.items())
    for plan in (
        geoweber.evaluate(customers, depots, capacity="cap"),
        geoweber.evaluate(gpd.GeoSeries.from_xy([19], [52], crs=4326), depots + named, capacity="cap"),
    ):
        (site,) = plan.summary()["facilities"]
        assert (site["site"], site["x"], site["y"], site["capacity"]) == ("Łódź", 19, 52, 6500)
    with pytest.raises(InputError, match="unknown option 'decimals'"):
        geoweber.evaluate(customers, depots + "|decimals=,")
