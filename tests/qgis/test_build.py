"""The zip itself. These tests need no QGIS."""

import ast
import configparser
import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import geoweber
from tests.qgis.host import build_zip

CONTACTS = {
    "email": "me@plugin.test",
    "homepage": "https://plugin.test/read%20me",
    "repository": "https://plugin.test/code",
    "tracker": "https://plugin.test/bugs",
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("zip"))


@pytest.fixture(scope="module")
def files(built):
    with zipfile.ZipFile(built) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist() if not name.endswith(".npz")}


def test_the_zip_is_one_folder_of_text_with_a_licence(built, files):
    assert {name.partition("/")[0] for name in files} == {"geoweber_qgis"}
    assert files["geoweber_qgis/LICENSE"].startswith("MIT License")
    assert not [name for name in files if "__pycache__" in name or "numba" in name or "/frames/" in name]
    assert not [name for name in files if "/." in name]
    assert built.stat().st_size < 25_000_000


def test_what_is_not_text_is_plain_arrays_with_their_credit(built, files):
    with zipfile.ZipFile(built) as archive:
        data = {name: archive.read(name) for name in archive.namelist() if name not in files}
    assert "geoweber_qgis/library/geo/places/towns.npz" in data
    assert "GeoNames" in files["geoweber_qgis/library/geo/places/CREDIT.txt"]
    for content in data.values():
        assert all(array.dtype.kind in "iuf" for array in np.load(io.BytesIO(content), allow_pickle=False).values())


def test_the_same_source_gives_the_same_zip(built, tmp_path):
    assert build_zip(tmp_path).read_bytes() == built.read_bytes()


def test_metadata(files):
    parser = configparser.ConfigParser()
    parser.read_string(files["geoweber_qgis/metadata.txt"])
    metadata = parser["general"]
    assert metadata["version"] == geoweber.__version__
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert metadata.getboolean("hasProcessingProvider")
    assert f"geoweber_qgis/{metadata['icon']}" in files
    assert all(package in metadata["about"] for package in ("NumPy", "SciPy", "Shapely", "pyproj", "folium"))
    assert not [name for name in ("supportsQt6", *CONTACTS) if name in metadata]


def test_the_address_and_links_for_the_plugin_repository_are_options(tmp_path):
    options = [f"--{name}={value}" for name, value in CONTACTS.items()]
    with zipfile.ZipFile(build_zip(tmp_path, *options)) as archive:
        parser = configparser.ConfigParser()
        parser.read_string(archive.read("geoweber_qgis/metadata.txt").decode())
    assert {name: parser["general"][name] for name in CONTACTS} == CONTACTS
    for wrong in (options[:-1], [*options, "--tracker=issues"]):
        with pytest.raises(subprocess.CalledProcessError) as failure:
            build_zip(tmp_path, *wrong)
        assert "needs --tracker" in failure.value.stderr


def test_the_scanners_of_the_plugin_repository_find_nothing(built, tmp_path):
    def scan(*words):
        return subprocess.run([sys.executable, "-m", *words, "."], cwd=tmp_path, capture_output=True, text=True).stdout

    with zipfile.ZipFile(built) as archive:
        archive.extractall(tmp_path)
    (tmp_path / "decoy.py").write_text("import os\npassword = 'kept in plain sight'\n")  # to see that they look
    assert {each["filename"] for each in json.loads(scan("bandit", "-qr", "-f", "json"))["results"]} == {"./decoy.py"}
    assert list(json.loads(scan("detect_secrets", "scan", "--all-files"))["results"]) == ["decoy.py"]
    layout = "E203,E501,E704,W503"  # which ruff's formatter decides
    assert scan("flake8", f"--ignore={layout}").splitlines() == ["./decoy.py:1:1: F401 'os' imported but unused"]


def test_no_module_asserts_or_imports_what_qgis_may_lack(files):
    permitted = {*sys.stdlib_module_names, "qgis", "osgeo", "numpy", "scipy", "shapely", "pyproj"} - {"multiprocessing"}
    for name in (name for name in files if name.endswith(".py")):
        nodes = list(ast.walk(ast.parse(files[name])))
        assert not any(isinstance(node, ast.Assert) for node in nodes), name
        modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 0]
        for_maps = {"folium", "branca", "jinja2", "xyzservices"} if "/library/maps/" in name else set()
        assert {module.partition(".")[0] for module in modules} <= permitted | for_maps, name


def test_what_loads_with_qgis_has_the_syntax_of_its_oldest_python(files):
    for name in files:
        loads_late = "/jobs/" in name or ("/library/" in name and name.count("/") > 2)
        if name.endswith(".py") and not loads_late:
            ast.parse(files[name], name, feature_version=(3, 8))


def test_the_copy_of_the_library_is_complete(built, files):
    modules = [name[:-3].replace("/", ".") for name in files if "/library/" in name and name.endswith(".py")]
    imports = "\n".join(f"import {module.removesuffix('.__init__')}" for module in modules)
    script = f"import sys\nsys.path.insert(0, {str(built)!r})\nsys.modules['geoweber'] = None\n{imports}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
