"""Colours, the sheet, and aggregation."""

import numpy as np
import pytest
import shapely
from pyproj import CRS, Geod

import geoweber
from geoweber.geo.reproject import Area
from geoweber.maps.colours import PALETTE, facility_colours, ink_on
from geoweber.maps.dots import dots_of
from geoweber.maps.layout import Layout
from geoweber.maps.scene import Customers, Scene
from geoweber.maps.sheet import Sheet
from tests.maps.conftest import awkward_plan, points

pytestmark = pytest.mark.usefixtures("compiled_kernels")


@pytest.mark.parametrize(("k", "reach"), [(7, 3), (11, 3), (50, 3), (50, 180), (200, 3)])
@pytest.mark.parametrize("with_territories", [True, False])
def test_neighbours_differ(k, reach, with_territories):
    rng = np.random.default_rng(k)
    sites = points((rng.uniform(-reach, reach, k) + 360) % 360 - 180, rng.uniform(-1, 1, k) * min(reach, 70))
    plan = geoweber.evaluate(sites, sites)
    shapes = plan.territories.geometry
    xy = plan.facilities.get_coordinates().to_numpy()
    colours = np.array(facility_colours(xy, shapes.to_numpy() if with_territories else None, sites.crs))
    for turn in (0, 360):  # also across the 180th meridian
        one, other = shapely.STRtree(shapes).query(shapes.translate(turn), "dwithin", 1e-7)
        assert (one != other).any()
        assert (colours[one] != colours[other])[one != other].all()
    assert set(colours) <= set(PALETTE)
    assert len(set(colours)) == min(k, len(PALETTE))


def test_overlapping_territories_get_more_colours_than_the_palette_has():
    assert len(set(facility_colours(np.zeros((25, 2)), np.full(25, shapely.box(0, 0, 1, 1))))) == 25


@pytest.mark.parametrize("colour", PALETTE)
def test_numbers_can_be_read_on_each_colour(colour):
    def luminance(text):
        shades = np.array(list(bytes.fromhex(text[1:]))) / 255
        return np.where(shades > 0.04045, ((shades + 0.055) / 1.055) ** 2.4, shades / 12.92) @ [0.2126, 0.7152, 0.0722]

    darker, lighter = sorted(map(luminance, (colour, ink_on(colour))))
    assert (lighter + 0.05) / (darker + 0.05) >= 4.5  # WCAG's contrast for small text


@pytest.mark.parametrize("choose", [Sheet.for_web, Sheet.for_figure])
def test_on_the_sheet_each_site_lies_in_its_territory(awkward, choose):
    scene = awkward._scene()
    layout = Layout(scene, choose(scene))
    assert shapely.is_valid(layout.territories).all()
    assert (shapely.distance(layout.territories, shapely.points(layout.sites)) <= 1e-4 * layout.span).all()
    served = layout.dots.xy[layout.dots.labels >= 0]
    assert ((layout.bounds[0] <= served) & (served <= layout.bounds[1])).all()
    assert layout.sheet.to_scene(layout.sites) == pytest.approx(scene.sites)


@pytest.mark.parametrize("name", ["date line", "date line in mercator", "south pole", "north pole"])
@pytest.mark.parametrize("choose", [Sheet.for_web, Sheet.for_figure])
def test_territories_are_whole_and_close_to_scale(name, towns, choose):
    scene = awkward_plan(name, towns)._scene()
    layout = Layout(scene, choose(scene))
    assert (shapely.get_num_geometries(layout.territories) == 1).all()
    assert all(not shapely.get_parts(shape)[0].interiors for shape in layout.territories)
    one, other = layout.dots.xy[:40], layout.dots.xy[40:]
    ends = (layout.sheet.degrees(layout.sheet.to_scene(xy)).T for xy in (one, other))
    metres = Geod(ellps="WGS84").inv(*(axis for end in ends for axis in end))[2]
    assert np.hypot(*(one - other).T) * layout.sheet.metres == pytest.approx(metres, rel=0.07)


@pytest.mark.parametrize("seed", range(4))
def test_aggregation_keeps_each_facilitys_totals(seed):
    rng = np.random.default_rng(seed)
    count = 5000
    xy, labels = rng.standard_cauchy((count, 2)), rng.integers(-1, 4, count)
    weights, distances = rng.lognormal(size=count) * (rng.random(count) > 0.2), rng.random(count)
    counts = rng.integers(1, 9, count) if seed % 2 else None
    weights[labels < 0] = distances[labels < 0] = np.nan
    dots = dots_of(Customers(xy, labels, weights, distances, counts=counts), Sheet("own", None), most=600)
    assert 150 <= len(dots.xy) <= 600
    assert np.array_equal(np.bincount(dots.labels + 1, dots.counts), np.bincount(labels + 1, counts))
    for site in range(4):
        before, after = labels == site, dots.labels == site
        expected = weights[before] @ np.column_stack([np.ones(count), distances, xy])[before]
        found = dots.weights[after] @ np.column_stack([np.ones(len(dots.xy)), dots.distances, dots.xy])[after]
        assert found == pytest.approx(expected)
        assert (np.abs(xy[before, None] - dots.xy[after]).max(axis=2).min(axis=1) <= dots.cell * 1.001).all()


def test_detailed_land_is_thinned_without_changing_its_shape():
    turn = np.linspace(0, 2 * np.pi, 300_000)
    land = shapely.Polygon(((1 + 0.1 * np.sin(50 * turn)) * np.array([np.cos(turn), np.sin(turn)])).T)
    scene = Scene(np.array([[-1.0, -1], [1, 1]]), CRS(4326))
    drawn = Layout(scene, Sheet.for_web(scene)).land(Area(land, scene.crs))
    assert shapely.get_num_coordinates(drawn) <= 100_000
    assert drawn.area == pytest.approx(land.area, rel=1e-4)
