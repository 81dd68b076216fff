import datetime
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal

from geoweber import GeoweberWarning, InputError
from geoweber.io import check_output, read_saved, write_layers

COLUMNS = {
    "int8": np.array([1, 2, 3], "int8"),
    "uint64": np.array([1, 2, 2**64 - 1], "uint64"),
    "float32": np.array([0.1, np.nan, np.inf], "float32"),
    "Int64": pd.array([2**60 + 1, None, 3]),
    "Float64": pd.array([0.5, None, 3]),
    "bool": [True, False, True],
    "boolean": pd.array([True, None, False]),
    "string": pd.array(["", None, "<&>"], "string"),
    "text": ["1", None, "null"],
    "nothing": [None, None, None],
    "mixed": [1.5, "1.5", "lots"],
    "nested": [[1, "a"], {"b": None}, None],
    "integer objects": np.array([1, None, 3], object),
    "bytes": [b"\0\xff", None, b"a"],
    "dates": [datetime.date(2024, 2, 29), None, datetime.date(1850, 1, 1)],
    "naive": pd.to_datetime(["2024-01-01 12:00:00.5", None, "1999-01-01 00:00:00.0"]),
    "nanoseconds": pd.to_datetime([1, None, 3]),
    "zoned": pd.date_range("2024-03-30", periods=3, tz="Europe/Berlin"),
    "offset": pd.to_datetime(["2024-01-01T00:00+05:30"] * 3),
    "timedelta": pd.to_timedelta([1, None, 3], unit="s"),
    "period": pd.period_range("2024-01", periods=3, freq="M"),
    "category": pd.Categorical(["b", None, "a"], ["b", "unused", "a"], ordered=True),
    "integer category": pd.Categorical([1, None, 2]),
    "mixed category": pd.Categorical([1, "1", "a"]),
    "date category": pd.Categorical(pd.to_datetime(["2024-01-01", None, "2024-01-02"])),
    "arrow": pd.array([1, None, 3], "int32[pyarrow]"),
    "fid": [7, 7, 7],
    "geom": ["a", "b", "c"],
    2024: [1, 2, 3],
    ("sales", "May"): [1, 2, 3],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.gpkg"


def saved(path, frame):
    write_layers(path, {"customers": frame}, metadata={})
    return read_saved(path)[0]["customers"]


def layer_names(path):
    return {name for name, _ in pyogrio.list_layers(path)}


def test_types_and_labels_are_restored(path, towns):
    towns = towns.rename_geometry("place")
    for label, values in {**COLUMNS, "NAME": 1, "geometry": 2, "home": towns.geometry.to_crs(3035)}.items():
        towns[label] = values
    with pytest.warns(GeoweberWarning, match="'NAME' is 'NAME_2'"):
        frame = saved(path, towns)
    pd.testing.assert_frame_equal(frame, towns, check_exact=True)
    assert (frame.geometry.name, frame.home.crs) == ("place", "EPSG:3035")


def test_bins_come_back_as_their_labels(path, towns):
    towns["size"] = pd.cut(towns.tonnes, [0, 10, 1000])
    assert list(saved(path, towns)["size"].astype(str)) == list(towns["size"].astype(str))


@pytest.mark.filterwarnings("ignore:.*cannot hold every column name")
@pytest.mark.parametrize(
    "index",
    [
        pd.Index([5, 5, 2]),
        pd.RangeIndex(3, name="fid"),
        pd.Index(["a", "b", "c"], name="name"),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["zone", None]),
    ],
)
def test_the_index_is_restored(path, towns, index):
    towns.index = index
    assert_geodataframe_equal(saved(path, towns), towns)


@pytest.mark.parametrize("crs", [None, "OGC:CRS84", "+proj=aeqd +lat_0=51 +lon_0=7 +units=ft"])
def test_the_crs_is_restored(path, towns, crs):
    towns = towns.set_crs(crs, allow_override=True)
    assert saved(path, towns).crs == towns.crs


def test_metadata_and_layers_keep_their_order(path, towns, areas):
    metadata = {"k": 2, "cost": 0.1 + 0.2, "note": "<Köln & 'co'>\n", "gap": None}
    table = pd.DataFrame({"k": [1]})
    write_layers(path, {"z": towns, "table": table, "a": areas, "none": towns[:0]}, metadata=metadata)
    layers, stored = read_saved(path)
    assert (list(layers), stored) == (["z", "table", "a", "none"], metadata)
    assert_geodataframe_equal(layers["a"], areas)
    assert_geodataframe_equal(layers["none"], towns[:0])
    pd.testing.assert_frame_equal(layers["table"], table)


def test_a_new_plan_removes_the_old_one_and_nothing_else(path, towns, areas):
    areas.to_file(path, layer="mine", dataset_metadata={"AUTHOR": "me"}, layer_metadata={"NOTE": "keep"})
    write_layers(path, {"facilities": towns, "territories": areas}, metadata={"run": 1})
    copied = pyogrio.read_info(path, layer="territories")["layer_metadata"]
    areas.to_file(path, layer="backup", layer_metadata=copied)
    write_layers(path, {"sweep": pd.DataFrame({"k": [1]})})
    assert read_saved(path)[1] == {"run": 1}

    write_layers(path, {"facilities": towns[:1]}, metadata={"run": 2})
    assert layer_names(path) == {"mine", "backup", "sweep", "facilities"}
    layers, metadata = read_saved(path)
    assert (len(layers["facilities"]), metadata) == (1, {"run": 2})
    about = pyogrio.read_info(path, layer="mine")
    assert (about["dataset_metadata"], about["layer_metadata"]) == ({"AUTHOR": "me"}, {"NOTE": "keep"})
    assert len(gpd.read_file(path, layer="facilities", bbox=(6, 50, 7, 51))) == 1
    with closing(sqlite3.connect(path)) as database:
        assert "territories" not in str(database.execute("SELECT * FROM sqlite_master").fetchall())
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []


def test_replacing_a_layer_of_the_users_is_reported(path, towns):
    towns.to_file(path, layer="Customers")
    with pytest.warns(GeoweberWarning, match="Replacing 'Customers'"):
        assert len(saved(path, towns[:1])) == 1


def test_a_file_that_is_being_edited_or_damaged_is_refused(path, towns):
    towns.to_file(path, layer="mine")
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (note TEXT)")
        with pytest.raises(InputError, match="open in another program"):
            check_output(path, overwrite=True)
    saved(path, towns)
    assert {"mine", "customers"} <= layer_names(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="would be lost"):
        saved(path, towns)


def test_only_a_whole_saved_plan_is_opened(path, towns):
    towns.to_file(path, layer="mine")
    with pytest.raises(InputError, match="no saved plan"):
        read_saved(path)
    write_layers(path, {"facilities": towns, "links": towns}, metadata={})
    towns.to_file(path, layer="links")
    with pytest.raises(InputError, match=r"'links' .* removed or replaced"):
        read_saved(path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("""UPDATE gpkg_metadata SET metadata = replace(metadata, '"format": 1', '"format": 9')""")
    with pytest.raises(InputError, match="newer geoweber"):
        read_saved(path)
