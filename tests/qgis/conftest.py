from functools import cache

import geopandas as gpd
import pytest

import geoweber
from tests.qgis.host import ROOT, Profile, Session, why_unavailable


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    if reason := why_unavailable():
        pytest.skip(reason)
    return Profile(tmp_path_factory.mktemp("qgis"))


@pytest.fixture(scope="session")
def qgis(profile):
    with Session(profile, ["shapely", "folium"]) as session:
        yield session
        assert session.imports()["forbidden"] == []


@pytest.fixture(params=["PyQGIS", "qgis_process"])
def run(request, qgis, profile):
    return qgis.run if request.param == "PyQGIS" else profile.process


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """A sample table of places as a GeoPackage, which both the library and QGIS open."""
    folder = tmp_path_factory.mktemp("samples")

    @cache
    def path_of(name):
        geoweber.read_customers(ROOT / "sample_layers" / f"{name}.csv").to_file(folder / f"{name}.gpkg")
        return folder / f"{name}.gpkg"

    return path_of


@pytest.fixture
def vietnam(sample):
    return sample("vietnam_places")


@pytest.fixture
def places(vietnam):
    return gpd.read_file(vietnam)


@pytest.fixture
def saved(tmp_path):
    def save(frame, name, **options):
        frame.to_file(tmp_path / name, **options)
        return tmp_path / name

    return save
