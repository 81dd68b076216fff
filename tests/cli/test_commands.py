import inspect
import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import typer
from pyproj import Geod

import geoweber
from geoweber.cli.commands import app
from tests.conftest import SAMPLES

VIETNAM = SAMPLES / "vietnam_places.csv"
# On the equator, where a degree is 111,319.49 m, the heavier of two neighbours gets the site.
PAIRS = "name,lon,lat,tonnes\na,10,0,5\nb,11,0,1\nc,20,0,1\nd,22,0,3\n"
DEGREE = 111_319.490793


@pytest.fixture
def pairs(tmp_path):
    (tmp_path / "pairs.csv").write_text(PAIRS)
    (tmp_path / "depots.csv").write_text("depot,lon,lat,room\nwest,10,0,5\neast,20,0,9\n")
    return "pairs.csv"


def test_locate_prints_the_sites_and_writes_every_output(command, pairs):
    outputs = ["-o", "plan.gpkg", "--map", "plan.html", "--plot", "plan.png", "--cost-contours", "near.geojson"]
    done = command("locate", pairs, "-k", 2, "--weight", " Tonnes", "--title", "Two depots", *outputs)
    assert done.status == 0
    assert [line.split()[:3] for line in done.out.splitlines()[-2:]] == [
        ["1", "10.000000", "0.000000"],
        ["2", "22.000000", "0.000000"],
    ]
    assert set(pyogrio.list_layers("plan.gpkg")[:, 0]) == {"facilities", "territories", "customers", "links"}
    assert geoweber.read_plan("plan.gpkg").cost == pytest.approx(3 * DEGREE)
    assert "leaflet" in Path("plan.html").read_text()
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert gpd.read_file("near.geojson").is_valid.all()


def test_json_stands_alone_on_standard_output(command):
    Path("holes.csv").write_text(PAIRS + "e,,,4\n")
    done = command("locate", "holes.csv", "-k", 2, "-w", "tonnes", "--json", "-o", "plan.csv")
    summary = json.loads(done.out)
    assert summary["mean_distance"] == pytest.approx(0.3 * DEGREE)
    assert [(site["x"], site["y"]) for site in summary["facilities"]] == [(10, 0), (22, 0)]
    assert "Warning: 1 of 5 rows has no geometry" in done.err
    assert command("locate", "holes.csv", "--strict").status == 2


def test_the_german_site(command):
    done = command("locate", SAMPLES / "germany_places.csv", "--weight", "population", "--json")
    (site,) = json.loads(done.out)["facilities"]
    assert Geod(ellps="WGS84").inv(site["x"], site["y"], 9.418632, 51.081960)[2] < 1


def test_reading_flags_reach_the_reader(command):
    Path("grid.csv").write_bytes(
        "Ort;R;H;Menge\nKöln;356000;5645000;1,500\nŁódź;357000;5645000;1,250\n".encode("cp1250")
    )
    flags = ["--x", "R", "--y", "H", "--encoding", "cp1250", "--decimal", ",", "--delimiter", ";", "-w", "Menge"]
    assert "--input-crs" in command("locate", "grid.csv", *flags).err
    done = command("locate", "grid.csv", *flags, "--input-crs", "EPSG:25832", "--crs", "EPSG:25832", "--json")
    assert json.loads(done.out)["cost"] == pytest.approx(1250)


def test_siting_flags_give_the_librarys_plan(command):
    land = SAMPLES / "vietnam_boundary.geojson"
    flags = ["--allowed", land, "--power", 1.5, "--effort", "quick", "--seed", 3]
    done = command("locate", VIETNAM, "-k", 3, "-w", "population", *flags, "--json")
    plan = geoweber.locate(VIETNAM, 3, weight="population", allowed=land, power=1.5, effort="quick", seed=3)
    assert json.loads(done.out) == plan.summary()


def test_a_method_takes_its_parameters(command):
    done = command("locate", VIETNAM, "--method", "bracketing", "--method-option", "alpha=0.5", "--json")
    options = json.loads(done.out)["options"]
    assert (options["method"], options["method_parameters"]["alpha"]) == ("bracketing", 0.5)


def test_evaluate_with_capacities_from_a_column(command, pairs):
    arguments = ["evaluate", pairs, "--facilities", "depots.csv", "-w", "tonnes", "--json"]
    assert json.loads(command(*arguments).out)["cost"] == pytest.approx(7 * DEGREE)
    assert json.loads(command(*arguments, "--capacity", "room").out)["cost"] == pytest.approx(15 * DEGREE)
    assert json.loads(command(*arguments, "--capacity", 6).out)["cost"] == pytest.approx(7 * DEGREE)


def test_a_baseline_gives_the_saving_and_who_changes(command, pairs):
    done = command(
        "locate", pairs, "-k", 2, "-w", "tonnes", "--baseline", "depots.csv", "--changed", "who.csv", "--json"
    )
    assert json.loads(done.out)["comparison"] == pytest.approx(
        {"saving": 4 * DEGREE, "saving_share": 4 / 7, "changed": 2}
    )
    assert pd.read_csv("who.csv")["name"].tolist() == ["c", "d"]


def test_sweep(command, pairs):
    goal = ["--service-distance", 120_000, "--service-share", 1]
    done = command("sweep", pairs, "-k", "1:4", "-w", "tonnes", *goal, "-o", "ks.csv", "--plot", "ks.svg")
    assert "Suggested: k = 2" in done.out
    # To reach c, the eastern site leaves the heavier d by all that the two are further apart than the limit.
    assert pd.read_csv("ks.csv")["cost"].tolist()[1:] == pytest.approx([7 * DEGREE - 240_000, DEGREE, 0])
    assert "<svg" in Path("ks.svg").read_text()


def test_a_folder_of_parquet_files(command, pairs):
    Path("trips").mkdir()
    for number, rows in enumerate([slice(2), slice(2, 4)]):
        pd.read_csv(pairs)[rows].to_parquet(f"trips/{number}.parquet")
    done = command("locate", "trips", "-k", 2, "-w", "tonnes", "--json", "-o", "plan.parquet", "--map", "plan.html")
    assert json.loads(done.out)["cost"] == pytest.approx(3 * DEGREE)
    assert sorted(pd.read_parquet("plan_customers.parquet")["facility"]) == [1, 1, 2, 2]
    assert "--decimal does not apply" in command("locate", "trips", "--decimal", ",").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-w", "weight"], "'tonnes'"),
        (["-w", "name"], "not a number"),
        (["-k", 0], "k must be"),
        (["-k", 5], "only 4 distinct locations"),
        (["--metric", "road"], "euclidean, manhattan, chebyshev"),
        (["--allowed", "absent.gpkg"], "no file 'absent.gpkg'"),
        (["-w", "tonnes", "-k", 2, "--capacity", 4], "capacity"),
        (["--method-option", "alpha"], "NAME=VALUE"),
        (["--method", "bracketing", "--method-option", "alpha=big"], "alpha must be"),
        (["--method", "bracketing", "--method-option", "beta=1"], "no parameter 'beta'"),
        (["-o", "plan.docx"], ".gpkg"),
        (["-o", "nowhere/plan.gpkg"], "no folder"),
        (["-o", "pairs.csv", "--overwrite"], "is an input"),
        (["--existing", "depots.csv", "-o", "depots.csv", "--overwrite"], "is an input"),
        (["-o", "both.gpkg", "--cost-contours", "both.gpkg"], "two outputs"),
        (["-o", "plan.csv", "--cost-contours", "plan_links.csv"], "two outputs"),
        (["--existing", ""], "Expected the path of a file"),
        (["--title", "Depots"], "--title needs --map"),
        (["-o", "plan.gpkg", "--map", "plan.html", "--columns", "phone"], "'phone'"),
        (["--scheduler", "tcp://127.0.0.1:1"], "needs a folder"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_file(command, pairs, arguments, message):
    done = command("locate", pairs, *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert sorted(path.name for path in Path().iterdir()) == ["depots.csv", "pairs.csv"]
    assert Path(pairs).read_text() == PAIRS


@pytest.mark.parametrize(("flag", "name"), [("-o", "old.geojson"), ("--map", "old.html"), ("--plot", "old.svg")])
def test_an_output_is_checked_first_and_replaced_only_on_request(command, pairs, flag, name):
    Path(name).write_text("mine")
    assert "--overwrite" in command("locate", "absent.csv", flag, name).err
    assert Path(name).read_text() == "mine"
    assert command("locate", pairs, flag, name, "--overwrite").status == 0
    assert Path(name).read_text() != "mine"


def test_control_characters_do_not_reach_the_terminal(command):
    Path("odd.csv").write_text("lon,lat,area\n1,1,\x1b[2Jnorth\n")
    assert "\x1b" not in command("locate", "odd.csv", "--by", "area").out
    assert "\x1b" not in command("locate", "odd.csv", "-w", "area").err


@pytest.mark.parametrize("name", ["locate", "evaluate", "sweep"])
def test_every_argument_has_a_flag_of_its_name(name):
    flags = {flag for parameter in typer.main.get_command(app).commands[name].params for flag in parameter.opts}
    arguments = set(inspect.signature(getattr(geoweber, name)).parameters) - {"customers", "progress"}
    assert {f"--{argument.replace('_', '-')}" for argument in arguments} <= flags
