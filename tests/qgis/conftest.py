import os
from contextlib import ExitStack
from functools import cache

import geopandas as gpd
import pytest

import geoweber
from tests.qgis.host import INSTALLATIONS, ROOT, Profile, Session

# Every test runs on each, unless GEOWEBER_TEST_QGIS names fewer, as in "3.22".
VERSIONS = os.environ.get("GEOWEBER_TEST_QGIS", "").split() or list(INSTALLATIONS)


@pytest.fixture(scope="session")
def profile_of(tmp_path_factory):
    """A parameter of a session's fixture would restart QGIS twice for each file."""

    @cache
    def make(version):
        installation = INSTALLATIONS[version]
        return installation.why_unavailable() or Profile(tmp_path_factory.mktemp("qgis"), installation)

    return make


@pytest.fixture(scope="session")
def session_in():
    with ExitStack() as stack:

        @cache
        def start(profile):
            session = stack.enter_context(Session(profile, ["shapely", "folium"]))
            stack.callback(imported_nothing_forbidden, session)
            assert session.version().startswith(profile.installation.version + ".")
            return session

        yield start


def imported_nothing_forbidden(session):
    assert session.imports()["forbidden"] == []


@pytest.fixture(params=VERSIONS)
def profile(request, profile_of):
    made = profile_of(request.param)
    return made if isinstance(made, Profile) else pytest.skip(made)


@pytest.fixture
def qgis(profile, session_in):
    return session_in(profile)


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
