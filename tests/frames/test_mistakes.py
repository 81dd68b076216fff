"""Input that can be solved as it is, but was meant otherwise."""

import geopandas as gpd
import pytest
import shapely

import geoweber
from geoweber import GeoweberWarning, InputError

pytestmark = [
    pytest.mark.usefixtures("compiled_kernels"),
    pytest.mark.filterwarnings("error::geoweber.GeoweberWarning"),
]

CUSTOMERS = """name,lat,lon,demand
Köln,50.9375,6.9603,1200
München,48.1351,11.582,850
Berlin,52.52,13.405,2300
Hamburg,53.5511,9.9937,1500
Dresden,51.0504,13.7373,400
"""
ROUTES = "route,lat,lon\n1.1,50,8\n1.1,50.1,8\n1.10,53,13\n1.10,53.1,13\n1.2,48,11\n"


@pytest.fixture
def file(tmp_path):
    def write(content, name="customers.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def customers(file):
    return geoweber.read_customers(file(CUSTOMERS))


@pytest.mark.parametrize("crs", [4326, 25832])
@pytest.mark.parametrize(
    ("rows", "named"), [("A,50.1,8.6\nB,52.5,13.4", "2 of 2 rows"), ("A,8.6,50.1\nB,52.5,13.4", "1 of 2 rows.*line 3")]
)
def test_swapped_sites(customers, file, rows, named, crs):
    customers, sites = customers.to_crs(crs), file(f"name,lon,lat\n{rows}\n", "sites.csv")
    with pytest.warns(GeoweberWarning, match=f"existing facilities, {named}.*look swapped"):
        geoweber.evaluate(customers, sites, weight="demand")
    with pytest.warns(GeoweberWarning, match=f"candidates, {named}.*look swapped"):
        geoweber.locate(customers, candidates=sites, weight="demand")


def test_swapped_eastings_and_polygons(customers):
    sites = gpd.GeoSeries.from_xy([5_550_000], [470_000], crs=25832)
    with pytest.warns(GeoweberWarning, match="look swapped"):
        geoweber.evaluate(customers, sites, weight="demand")
    with pytest.warns(GeoweberWarning, match="excluded layer.*look swapped"):
        geoweber.locate(customers, weight="demand", excluded=shapely.box(50, 8, 53, 13))


def test_a_site_at_zero(customers):
    with pytest.warns(GeoweberWarning, match=r"1 of 2 rows has the coordinates \(0, 0\)"):
        geoweber.evaluate(customers, shapely.points([[8.6, 50.1], [0, 0]]), weight="demand")


def test_sites_that_are_merely_far_away(customers):
    ports = shapely.points([[4.5, 51.9], [121.5, 31.2], [-74, 40.7], [55.3, 25.3], [45, 12.8]])
    assert len(geoweber.evaluate(customers, ports, weight="demand").facilities) == 5


def test_codes_name_groups_in_customers_and_sites(file, command):
    assert list(geoweber.locate(file(ROUTES), by="route").facilities.route.sort_values()) == ["1.1", "1.10", "1.2"]
    sites = file("route,lat,lon\n1.10,53,13\n", "sites.csv")
    facilities = geoweber.locate(file(ROUTES), by="route", existing=sites).facilities
    assert list(facilities.route[facilities.existing]) == ["1.10"]
    assert "3 facilities" in command("locate", file(ROUTES), "--by", "route").out


@pytest.mark.parametrize("cells", [("4 000", "3 000"), ("4.000", "3.000"), ("4000 t", "3000 t"), ("4'000,0", "3000")])
def test_capacities_are_read_as_weights_are(customers, file, cells):
    sites = file("name;lat;lon;cap\nA;50,1;8,6;{}\nB;52,5;13,4;{}\n".format(*cells), "sites.csv")
    plan = geoweber.evaluate(customers, sites, weight="demand", capacity="cap")
    assert sorted(plan.facilities.max_load) == [3000, 4000]


def test_capacities_in_another_unit_are_refused(file):
    sites = file("lat,lon,cap\n50.1,8.6,40000 kg\n", "sites.csv")
    with pytest.raises(InputError, match="'load' is in 't' and 'cap' is in 'kg'"):
        geoweber.evaluate(file("lat,lon,load\n50,8,12 t\n51,9,3 t\n"), sites, weight="load", capacity="cap")


@pytest.mark.parametrize("name", ["demand", "Weight (kg)", "annualVolume", "Liefermenge", "QTY_2024"])
def test_an_unused_weight_is_mentioned(customers, name):
    with pytest.warns(GeoweberWarning, match="looks like a weight.*--weight"):
        assert geoweber.locate(customers.rename(columns={"demand": name})).summary()["demand"] == 5


def test_other_columns_are_not_mentioned(customers):
    others = customers.rename(columns={"demand": "order_id"}).assign(weight_class=2, sales="north", volume=1)
    assert len(geoweber.locate(others, by="volume").facilities) == 1


def test_the_command_heads_no_count_as_demand(file, command):
    counted, weighted = command("locate", file(CUSTOMERS)), command("locate", file(CUSTOMERS), "-w", "demand")
    assert "'demand' looks like a weight" in counted.err
    assert "demand" not in counted.out
    assert "demand" in weighted.out
    assert not weighted.err
