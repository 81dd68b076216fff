"""Coasts, borders and towns, with no tiles."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb

import geoweber
from geoweber.geo.world.outlines import FILE, outlines
from geoweber.maps.backdrop import LAND, SEA, home_countries
from tests.conftest import SAMPLES
from tests.maps.conftest import content_of, points

NORTH_SEA, NETHERLANDS, HESSE = (8.0, 54.1), (6.4, 52.8), (9.2, 50.75)


@pytest.fixture(scope="module")
def germany(towns):
    return geoweber.evaluate(towns, towns.head(3))


def test_the_outlines_are_small_and_agree_with_the_sample_boundary():
    assert FILE.stat().st_size < 1.7e6
    assert shapely.is_valid(outlines().countries).all()
    (ours,) = outlines().countries[home_countries(np.array([HESSE]))]
    theirs = shapely.union_all(shapely.from_geojson((SAMPLES / "germany_boundary.geojson").read_text()))
    assert ours.symmetric_difference(theirs).area < 0.02 * theirs.area


def test_a_town_on_a_border_adds_no_country_and_a_fleet_at_sea_has_none():
    kehl, zurich = (7.81, 48.57), (8.54, 47.37)
    assert home_countries(np.array([HESSE, kehl])).sum() == 1
    assert home_countries(np.array([HESSE, kehl, zurich])).sum() == 2
    assert not home_countries(np.array([HESSE, NORTH_SEA])).any()


def test_territories_are_drawn_in_the_customers_country_until_the_coast_gets_coarse(germany, visit):
    assert germany.territories.union_all().contains(shapely.multipoints([NORTH_SEA, NETHERLANDS]))
    shown = visit(germany, tiles=None)
    assert [shown.colour("outlines", *place) for place in (NORTH_SEA, NETHERLANDS)] == [SEA, LAND]
    assert [shown.colour("tints", *place) is None for place in (NORTH_SEA, NETHERLANDS, HESSE)] == [True, True, False]
    assert shown.painted("towns") > 3000
    assert "Natural Earth" in shown.page.locator(".gw-credit").inner_text()
    shown.page.evaluate("map.setView([53.55, 10], 11, { animate: false }) && 0")
    assert shown.painted("outlines") == shown.painted("tints") == 0
    assert float(shown.page.locator("path.gw-territory").first.get_attribute("fill-opacity")) > 0


def test_a_boundary_is_drawn_as_it_was_given(towns):
    plan = geoweber.evaluate(towns, towns.head(3), boundary=shapely.box(5, 47, 16, 56))
    assert content_of(plan)["backdrop"]["outlines"]["home"] == []


def test_a_page_holds_only_the_surroundings_and_a_city_gets_no_coast(germany, tmp_path):
    germany.to_html(tmp_path / "map.html")
    assert (tmp_path / "map.html").stat().st_size < 400_000
    names = content_of(germany)["backdrop"]["towns"]["names"]
    assert {"Berlin", "Prague"} <= set(names)
    assert "Shanghai" not in names
    city = geoweber.locate(SAMPLES / "helsinki_buildings.csv")
    assert content_of(city)["backdrop"]["outlines"] is None
    assert "Helsinki" in content_of(city)["backdrop"]["towns"]["names"]
    assert "land" not in {artist.get_gid() for artist in city.plot().get_children()}
    plt.close("all")


@pytest.mark.parametrize(
    ("crs", "corners", "land", "sea"),
    [
        (4326, [(6, 47), (15, 55)], HESSE, NORTH_SEA),
        (25832, [(6, 47), (15, 55)], HESSE, NORTH_SEA),
        (3832, [(170, 62), (-170, 70)], (-177, 67), (-178, 63.5)),
        (3031, [(-45, -60), (135, -60), (45, -60), (-135, -60)], (100, -80), (-40, -70)),
        ("ESRI:54030", [(-130, -50), (140, 65), (0, 0), (70, 10), (-70, 0)], (135, -25), (-30, 30)),
    ],
)
def test_a_figure_has_land_and_sea_where_they_are(crs, corners, land, sea):
    customers = points(*np.transpose(corners)).to_crs(crs)
    ax = geoweber.evaluate(customers, customers.head(1)).plot(legend=False)
    for artist in ax.get_children():
        artist.set_visible(artist.get_zorder() == -1)
    ax.figure.canvas.draw()
    picture = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    for place, colour in ((land, LAND), (sea, SEA)):
        x, y = ax.transData.transform(points(*np.transpose([place])).to_crs(crs).get_coordinates())[0].astype(int)
        assert picture[y, x] == pytest.approx(to_rgb(colour), abs=0.01)
    plt.close("all")
