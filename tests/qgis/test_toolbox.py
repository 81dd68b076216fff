"""What the toolbox lists, and what it says when it cannot run."""

import inspect
import shutil

import pytest

import geoweber
from geoweber.core.methods import METHODS
from geoweber.core.metrics import METRICS
from geoweber.parameters import EFFORTS
from tests.qgis.host import ROOT, Session

ALGORITHMS = {"locate", "mediancenter", "evaluate", "sweep", "webmap"}
TOTALS = {"COST", "MEAN_DISTANCE", "WORST", "BOUND", "GAP", "CONVERGED"}
LAYERS = {"FACILITIES", "TERRITORIES", "CUSTOMERS", "LINKS", "REACH"}
OF_MATRIX = {"MATRIX_UNIT", "MATRIX_CUSTOMER", "MATRIX_SITE", "MATRIX_VALUE"}
OF_CANDIDATES = {"CAPACITY_FIELD", "FACILITY_COST_FIELD", "MIN_LOAD_FIELD"}
OF_ROADS = {"OSM_FILE", "MODE", "MEASURE", "DIRECTION", "SPEED", "ONEWAY", "MAX_SNAP"}


def test_every_algorithm_has_help_tags_and_an_icon(qgis):
    algorithms = qgis.describe()
    assert set(algorithms) == ALGORITHMS
    for algorithm in algorithms.values():
        assert "metres" in algorithm["help"]
        assert len(algorithm["tags"]) >= 5
        assert all(algorithm[quality] for quality in ("has_icon", "threaded", "batch"))
        assert all(parameter["help"] for parameter in algorithm["inputs"].values())


def test_outputs(qgis):
    outputs = {name: algorithm["outputs"] for name, algorithm in qgis.describe().items()}
    assert set(outputs["evaluate"]) == LAYERS | TOTALS | {"WITHIN", "TOTAL_COST", "FLOWS"}
    assert set(outputs["locate"]) == {*outputs["evaluate"], "UNCHOSEN"}
    assert set(outputs["mediancenter"]) == {"OUTPUT"} | TOTALS
    assert outputs["sweep"] == {
        "TABLE": "outputVector",
        "REPORT": "outputHtml",
        "MAP": "outputHtml",
        "SUGGESTED": "outputNumber",
    }
    assert outputs["webmap"] == {"OUTPUT": "outputHtml"}


@pytest.mark.parametrize(
    ("name", "adds"),
    [
        ("locate", OF_CANDIDATES),
        ("sweep", OF_CANDIDATES | {"TILES", "OFFLINE", "LEAFLET"}),
        ("evaluate", {"EXISTING_CAPACITY", "FACILITY_COST_FIELD"}),
    ],
)
def test_parameters_are_the_librarys_arguments_with_its_defaults(qgis, name, adds):
    inputs, adds = qgis.describe()[name]["inputs"], adds | OF_MATRIX | OF_ROADS
    renamed = {"customers": "INPUT", "facilities": "EXISTING"}
    arguments = inspect.signature(getattr(geoweber, name)).parameters
    defaults = {renamed.get(key, key.upper()): argument.default for key, argument in arguments.items()}
    assert defaults["PROVE"] is None
    defaults["PROVE"] = False  # no tick stands for the library's default
    assert set(inputs) == (set(defaults) - {"PROGRESS"}) | adds
    for key in set(inputs) - adds:
        assert defaults[key] in (inspect.Parameter.empty, inputs[key]["default"]), key


def test_choices_are_the_librarys_and_rare_options_are_advanced(qgis):
    inputs = qgis.describe()["locate"]["inputs"]
    for name, choices in (("METRIC", METRICS), ("EFFORT", EFFORTS), ("METHOD", METHODS)):
        assert sorted(inputs[name]["options"]) == sorted(choices)
    plain = [name for name, parameter in inputs.items() if not parameter["advanced"]]
    goal = ["OBJECTIVE", "SERVICE_DISTANCE", "SERVICE_SHARE"]
    assert plain == ["INPUT", "WEIGHT", "K", *goal, "ALLOWED", "EXCLUDED", "CANDIDATES", "ROADS", "OSM_FILE", "PROVE"]


def test_a_choice_may_be_given_by_position_and_any_output_skipped(qgis, vietnam):
    costs = [qgis.run("locate", INPUT=vietnam, METRIC=metric)["COST"] for metric in ("manhattan", 1, "1", 0)]
    assert costs[0] == costs[1] == costs[2] > costs[3]
    assert qgis.run("sweep", INPUT=vietnam, KS="1", EFFORT=0)["SUGGESTED"] == 1


def test_old_missing_and_broken_packages_leave_the_algorithms_listed(profile, vietnam, tmp_path):
    (tmp_path / "shapely.py").write_text("__version__ = '1.8.5.post1'")
    (tmp_path / "scipy.py").write_text("raise ModuleNotFoundError(name='scipy')")
    (tmp_path / "pyproj.py").write_text("raise ValueError('numpy.dtype size changed')")
    with Session(profile, [tmp_path]) as qgis:
        assert set(qgis.describe()) == ALGORITHMS
        assert not {"scipy", "shapely", "pyproj"} & set(qgis.imports()["by_plugin"])
        message = qgis.refusal("locate", INPUT=vietnam, FACILITIES="memory:")
    assert "Shapely 2.0 or later is needed, and QGIS has 1.8.5.post1." in message
    assert "SciPy 1.10 or later is needed, and it is not installed." in message
    assert "pyproj 3.4 or later is needed, and it cannot be loaded (numpy.dtype size changed)." in message
    assert "python3-scipy, python3-shapely, python3-pyproj" in message
    assert f'--target "{profile.folder / "python"}" "shapely==2.0.*"' in message
    assert "NumPy 1.24" not in message


def test_a_shapely_wheel_with_a_newer_geos_runs(profile, vietnam):
    land = ROOT / "sample_layers" / "vietnam_boundary.geojson"  # testing points against it is what would crash
    words = ["run", "geoweber:locate", "--", f"INPUT={vietnam}", f"ALLOWED={land}", "TERRITORIES=newer.gpkg"]
    done = profile.command(*words, packages=["newer_shapely"])
    assert done.returncode == 0, done.stderr
    assert (profile.home / "newer.gpkg").exists()


def test_a_shapely_wheel_that_would_crash_qgis_is_refused(profile, vietnam, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import shapely")
    if profile.installation.version == "3.44":
        # It imports Shapely by itself. No wheel has a newer GEOS than it has, so one is relabelled.
        shutil.copytree(profile.installation.wheels / "newer_shapely", tmp_path, dirs_exist_ok=True)
        (tmp_path / "sitecustomize.py").unlink()
        (tmp_path / "shapely.libs" / "libgeos-relabelled.so.3.99.0").touch()
        with (tmp_path / "shapely" / "__init__.py").open("a") as source:
            source.write("\ngeos_version_string = '3.99.0'")
    words = ["run", "geoweber:mediancenter", "--", f"INPUT={vietnam}", "OUTPUT=center.gpkg"]
    done = profile.command(*words, packages=[tmp_path, "newer_shapely"])
    assert done.returncode == 1
    assert f"would crash this QGIS, which has GEOS {profile.installation.geos}" in done.stderr
    assert '"shapely==2.0.*"' in done.stderr


def test_an_update_of_the_plugin_leaves_nothing_of_the_old_one(profile, vietnam):
    with Session(profile, ["shapely"], GEOWEBER_KERNELS="numba") as qgis:
        before = qgis.run("locate", INPUT=vietnam, K=2, FACILITIES="memory:")
        assert qgis.reload_plugin() == []
        assert qgis.run("locate", INPUT=vietnam, K=2, FACILITIES="memory:")["COST"] == before["COST"]
        assert qgis.imports()["forbidden"] == []
