"""Files beside the customers', and flags that are checked before the solve."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import geoweber
from geoweber import api


@pytest.fixture
def shops(tmp_path):
    (tmp_path / "shops.csv").write_text('"town, area",lon,lat,tonnes\nAach,10,0,5\nBonn,11,0,1\nCelle,20,0,3\n')
    return "shops.csv"


@pytest.mark.parametrize("saved", ["plan.gpkg", "plan.xlsx"])
def test_a_saved_plan_stands_for_its_facilities(command, shops, saved):
    first = json.loads(command("locate", shops, "-k", 2, "-w", "tonnes", "-o", saved, "--json").out)
    again = json.loads(command("evaluate", shops, "--facilities", saved, "-w", "tonnes", "--json").out)
    assert again["cost"] == pytest.approx(first["cost"])
    assert first["cost"] > 0
    assert f"{saved}|layername=customers" in command("locate", saved).err


def test_faults_in_other_files_name_the_file_and_no_flag_that_cannot_help(command, shops):
    for layer in ("old", "new"):
        gpd.GeoDataFrame(geometry=gpd.points_from_xy([10], [0]), crs=4326).to_file("two.gpkg", layer=layer)
    Path("grid.csv").write_text("x,y\n356000,5645000\n")
    Path("odd.csv").write_text("L,B\n10,0\n")
    layers, grid, odd = (command("locate", shops, "--existing", f).err for f in ("two.gpkg", "grid.csv", "odd.csv"))
    assert "two.gpkg|layername=old" in layers
    assert "'grid.csv' must declare" in grid
    assert "--" not in layers + grid
    assert "In 'odd.csv'" in odd
    assert "'odd.csv|x=...|y=...'" in odd


def test_numbers_that_could_be_either_are_not_guessed_later(command, shops):
    Path("depots.csv").write_text("lon;lat;capacity\n10;0;6.500\n20;0;4.250\n")
    for arguments in (
        ["evaluate", shops, "--facilities", "depots.csv", "--capacity", "capacity"],
        ["locate", shops, "--existing", "depots.csv", "--capacity", 9],
    ):
        done = command(*arguments)
        assert done.status == 2
        assert "'6.500', which can be read in two ways" in done.err
    with pytest.raises(geoweber.InputError, match="two ways"):
        geoweber.locate(geoweber.read_customers("depots.csv"), weight="capacity")
    settled = geoweber.read_customers("depots.csv", decimal=",")
    assert geoweber.locate(settled, weight="capacity").summary()["demand"] == 10_750


def test_a_folder_of_unlike_files_is_not_merged_in_silence(command, shops):
    Path("all").mkdir()
    pd.read_csv(shops).to_parquet("all/shops.parquet")
    pd.read_csv(shops)[["lon", "lat"]].to_parquet("all/depots.parquet")
    assert "depots.parquet' lacks the columns 'town, area', 'tonnes'" in command("locate", "all").err


@pytest.mark.parametrize("flag", ["--columns", "--tiles", "--leaflet"])
def test_a_slip_in_the_maps_flags_does_not_cost_a_solve(command, shops, monkeypatch, flag):
    monkeypatch.setattr(api, "locate", lambda *_, **__: pytest.fail("It solved first."))
    done = command("locate", shops, "--map", "plan.html", flag, "slip")
    assert done.status == 2
    assert "slip" in done.err


def test_a_column_with_a_comma_in_its_name_can_be_shown(command, shops):
    assert command("locate", shops, "--map", "m.html", "--columns", "town, area", "--columns", "tonnes,").status == 0
    assert "Celle" in Path("m.html").read_text(encoding="utf-8")


def test_the_title_goes_on_the_figure(command, shops):
    assert command("locate", shops, "--plot", "plan.svg", "--title", "Our depots").status == 0
    assert "Our depots" in Path("plan.svg").read_text(encoding="utf-8")
