import dask_geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber
from geoweber.partitioned import folder as folder_module
from geoweber.partitioned import open_folder


def plain(frame, x="Lon", y="Lat"):
    return pd.DataFrame(frame).assign(**{x: frame.geometry.x, y: frame.geometry.y}).drop(columns="geometry")


def in_two_files(frame, folder, **options):
    frame[:120].to_parquet(folder / "part-2.parquet", **options)
    frame[120:].to_parquet(folder / "part-10.parquet", **options)


WRITERS = {
    "WKB": in_two_files,
    "WKB with heights": lambda frame, folder: in_two_files(frame.set_geometry(frame.force_3d(9)), folder),
    "GeoArrow": lambda frame, folder: in_two_files(frame, folder, geometry_encoding="geoarrow"),
    "bounding boxes": lambda frame, folder: in_two_files(frame, folder, write_covering_bbox=True),
    "columns": lambda frame, folder: in_two_files(plain(frame), folder),
    "Dask": lambda frame, folder: dask_geopandas.from_geopandas(frame, npartitions=12).to_parquet(folder),
}


@pytest.mark.parametrize("stored_as", WRITERS)
def test_a_folder_gives_the_rows_that_were_saved(trips, tmp_path, stored_as):
    frame = trips(300)
    WRITERS[stored_as](frame, tmp_path)
    frame[:0].to_parquet(tmp_path / "empty.parquet")
    for name in ("_SUCCESS", ".part-2.parquet", "notes.txt"):
        (tmp_path / name).write_text("not data")
    read = open_folder(tmp_path).compute()
    assert list(read["trip"]) == list(read.index) == list(range(300))
    assert list(read.force_2d()) == list(frame.geometry)
    assert not any(name.startswith("__") for name in read.columns)
    expected = geoweber.locate(frame, weight="tonnes").cost
    assert geoweber.locate(str(tmp_path), weight=" TONNES").cost == pytest.approx(expected, rel=1e-10)


def test_large_files_are_split_at_their_row_groups(trips, tmp_path, monkeypatch):
    monkeypatch.setattr(folder_module, "_ROWS_IN_PARTITION", 100)
    trips(350).to_parquet(tmp_path / "all.parquet", row_group_size=40)
    assert list(open_folder(tmp_path).map_partitions(len).compute()) == [80, 80, 80, 80, 30]


def test_other_columns_survive_whichever_file_has_gaps_in_them(trips, tmp_path):
    frame = plain(trips(4)).assign(tags=[["a"], [], ["b", "c"], None], note=[None, None, "x", "y"], year=[1, 1, 2, 2])
    frame["id"] = pd.array([2**60 + 1, None, 3, 4], "Int64")
    frame.to_parquet(tmp_path, partition_cols=["year"])
    read = geoweber.locate(tmp_path).customers.compute()
    assert list(read["year"]) == [1, 1, 2, 2]
    assert read["id"][0] == 2**60 + 1
    assert list(read["tags"][2]) == ["b", "c"]
    assert list(read["note"][2:]) == ["x", "y"]


def test_coordinates_with_other_names_need_them_and_their_crs(trips, tmp_path):
    frame = trips(200).to_crs(25832)
    in_two_files(plain(frame, "a", "b"), tmp_path)
    with pytest.raises(geoweber.InputError, match="Found no coordinates"):
        open_folder(tmp_path)
    with pytest.raises(geoweber.InputError, match="input_crs"):
        open_folder(tmp_path, x="a", y="b")
    plan = geoweber.locate(open_folder(tmp_path, x="a", y="b", input_crs=25832))
    assert plan.facilities.crs == frame.crs
    assert plan.cost == pytest.approx(geoweber.locate(frame).cost, rel=1e-10)


def test_a_frame_that_was_changed_is_not_read_from_the_files(trips, tmp_path):
    in_two_files(trips(200), tmp_path)
    customers = open_folder(tmp_path)
    assert geoweber.locate(customers[customers["trip"] < 50]).summary()["customers"] == 50
    customers["tonnes"] = 3.0
    assert geoweber.locate(customers, weight="tonnes").summary()["demand"] == 600


def test_faults_are_named_by_the_row_in_the_whole_folder(trips, tmp_path):
    frame = trips(200)
    frame.loc[150, "geometry"], frame.loc[3, "tonnes"], frame.loc[7, "geometry"] = None, np.nan, shapely.Point()
    in_two_files(frame, tmp_path)
    with pytest.warns(geoweber.GeoweberWarning) as caught:
        assert geoweber.locate(tmp_path, weight="tonnes").summary()["left_out"] == 3
    assert [str(warning.message).partition(". ")[0] for warning in caught] == [
        "2 of 200 rows have no geometry (rows 7, 150)",
        "1 of 200 rows has no 'tonnes' (row 3)",
    ]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda frame, path: frame.to_crs(3857).to_parquet(path), "differ in their CRS"),
        (lambda frame, path: plain(frame).to_parquet(path), "differ in their geometry column"),
        (lambda frame, path: frame.assign(trip="x").to_parquet(path), "not have the same kinds of columns"),
        (lambda frame, path: path.write_bytes(b"PAR1 cut short"), r"Could not read .*b\.parquet"),
    ],
)
def test_files_that_do_not_go_together_are_refused(trips, tmp_path, second, message):
    trips(10).to_parquet(tmp_path / "a.parquet")
    second(trips(10), tmp_path / "b.parquet")
    with pytest.raises(geoweber.InputError, match=message):
        geoweber.locate(tmp_path)


def test_folders_with_nothing_to_read_are_refused(trips, tmp_path):
    with pytest.raises(geoweber.InputError, match="no Parquet files"):
        geoweber.locate(tmp_path)
    trips(0).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(geoweber.InputError, match="no rows of data"):
        geoweber.locate(tmp_path)
    plain(trips(5)).astype(str).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(geoweber.InputError, match="coordinates must be stored as numbers"):
        geoweber.locate(tmp_path)
