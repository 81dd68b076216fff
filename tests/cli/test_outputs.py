"""A command's outputs are tried before the solve, and are replaced all together or not at all."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

from geoweber import api
from geoweber.io import spreadsheets
from geoweber.maps.web import leaflet

EVERY_OUTPUT = [
    *("-o", "plan.csv", "--map", "plan.html", "--plot", "plan.png"),
    *("--baseline", "depots.csv", "--changed", "changed.xlsx", "--cost-contours", "near.gpkg"),
]


@pytest.fixture
def shops(tmp_path):
    (tmp_path / "shops.csv").write_text("town,lon,lat\nAach,10,0\nBonn,11,1\nCelle,20,0\n")
    (tmp_path / "depots.csv").write_text("depot,lon,lat\nwest,10,1\n")
    return "shops.csv"


@pytest.fixture
def no_solve(monkeypatch):
    for job in ("locate", "evaluate", "sweep"):
        monkeypatch.setattr(api, job, lambda *_, **__: pytest.fail("It solved first."))


def contents():
    return {path.name: path.is_file() and path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("job", "outputs", "ks", "files"),
    [
        ("locate", EVERY_OUTPUT, (1, 2), ["plan.html", "plan_customers.csv", "plan.png"]),
        ("sweep", ["-o", "ks.xlsx", "--plot", "ks.svg"], ("1:2", "1:3"), ["ks.xlsx", "ks.svg"]),
    ],
)
def test_a_file_in_use_is_named_and_no_output_changes(command, shops, in_use, job, outputs, ks, files):
    assert command(job, shops, "-k", ks[0], *outputs).status == 0
    before = contents()
    for name in files:
        in_use.add(name)
        done = command(job, shops, "-k", ks[1], *outputs, "--overwrite")
        assert done.status != 0
        assert f"Could not write '{name}': Access is denied" in done.err
        assert contents() == before
        in_use.clear()


def test_a_failure_in_the_last_output_leaves_none_of_the_others(command, shops, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    before = contents()
    assert "Could not write 'plan.png': No space" in command("locate", shops, *EVERY_OUTPUT).err
    assert contents() == before


@pytest.mark.usefixtures("no_solve")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("locate mixed.geojson -o plan.shp", "'plan_customers.shp' would mix"),
        ("evaluate mixed.geojson --facilities depots.csv -o plan.shp", "'plan_customers.shp' would mix"),
        ("locate shops.csv -o plan.xlsx", "more than a sheet holds"),
        ("locate shops.csv --existing depots.csv --map m.html --columns depot,slip", "no column 'slip'"),
        ("evaluate shops.csv --facilities depots.csv --map m.html --columns slip", "no column 'slip'"),
        ("locate trips --map m.html --columns town", "drawn as cells"),
        ("locate shops.csv --map m.html --offline", "Could not download"),
        ("locate shops.csv -o plan.csv --cost-contours Plan_Links.csv", "named for two outputs"),
        ("locate shops.csv --plot nowhere/plan.png", "there is no folder"),
        ("sweep shops.csv -k 1:2 -o damaged.xlsx --overwrite", "its sheets would be lost"),
    ],
)
def test_a_fault_in_an_output_is_found_before_the_solve(command, shops, monkeypatch, tmp_path, arguments, message):
    monkeypatch.setattr(spreadsheets, "SHEET_ROWS", 3)
    monkeypatch.setattr(leaflet, "SOURCE", f"{(tmp_path / 'no_mirror').as_uri()}/")
    gpd.GeoSeries.from_wkt(["POINT (0 0)", "POLYGON ((1 1, 2 1, 2 2, 1 1))"], crs=4326).to_file("mixed.geojson")
    Path("damaged.xlsx").write_bytes(b"PK\3\4 and no more")
    Path("trips").mkdir()
    pd.read_csv(shops).to_parquet("trips/0.parquet")
    before = contents()
    assert message in command(*arguments.split()).err
    assert contents() == before


def test_a_column_of_the_sites_can_be_shown(command, shops):
    assert command("locate", shops, "--existing", "depots.csv", "--map", "m.html", "--columns", "depot").status == 0
    assert "west" in Path("m.html").read_text(encoding="utf-8")


def test_a_sweep_and_a_baseline_go_onto_the_map(command, shops):
    command("sweep", shops, "-k", "1:3", "--map", "sweep.html", "--title", "Shops")
    assert '"ks":[1,2,3]' in Path("sweep.html").read_text()
    command("locate", shops, "--baseline", shops, "--map", "plan.html")
    assert "Against the baseline: Costs an extra" in Path("plan.html").read_text()


@pytest.mark.parametrize(
    "job", [("locate", "--map", "a.html"), ("locate", "--plot", "a.png"), ("sweep", "-k", "1:2", "--map", "a.html")]
)
def test_a_map_of_sites_without_coordinates_is_refused_before_the_solve(command, no_solve, job):
    Path("clients.csv").write_text("id,tonnes\nu,1\nv,2\n")
    Path("matrix.csv").write_text("id,A,B,C\nu,1,5,2\nv,4,2,3\n")
    assert "needs the sites' coordinates" in command(job[0], "clients.csv", "--matrix", "matrix.csv", *job[1:]).err
