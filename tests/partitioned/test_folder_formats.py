"""Folders as Hive, Delta and Spark lay them out, and Parquet's own geometry type."""

import json

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import shapely
from pyproj import CRS

import geoweber
from geoweber import GeoweberWarning, InputError
from geoweber.partitioned import open_folder


def save(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"lon": [7.0, 8.0], "lat": [50.0, 51.0], **columns}).to_parquet(path)


def commit(table, version, *, add=(), remove=(), **more):
    actions = [{"add": {"path": name, "partitionValues": {}, **more}} for name in add]
    actions += [{"remove": {"path": name}} for name in remove]
    (table / "_delta_log").mkdir(exist_ok=True)
    (table / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def test_codes_in_folder_names_keep_their_spelling(tmp_path):
    save(tmp_path / "zip=01067/route=1.10/year=2024/a.parquet")
    save(tmp_path / "zip=80331/route=1.1/year=2025/a.parquet")
    rows = open_folder(tmp_path).compute()[["zip", "route", "year"]].drop_duplicates()
    assert rows.to_numpy().tolist() == [["01067", "1.10", 2024], ["80331", "1.1", 2025]]


def test_a_delta_table_has_only_its_current_files(tmp_path):
    for name in ("old", "new one", "uncommitted"):
        save(tmp_path / f"{name}.parquet", source=name)
    commit(tmp_path, 0, add=["old.parquet"])
    commit(tmp_path, 1, add=["new%20one.parquet"], remove=["old.parquet"])
    assert list(open_folder(tmp_path).compute().source) == ["new one"] * 2

    checkpoint = pa.Table.from_pylist([{"add": {"path": "new%20one.parquet", "partitionValues": []}}])
    pyarrow.parquet.write_table(checkpoint, tmp_path / f"_delta_log/{1:020}.checkpoint.parquet")
    (tmp_path / f"_delta_log/{0:020}.json").unlink()
    commit(tmp_path, 2, add=["uncommitted.parquet"])
    assert len(open_folder(tmp_path).compute()) == 4

    commit(tmp_path, 3, add=["old.parquet"], deletionVector={"cardinality": 1})
    with pytest.raises(InputError, match="deletion vectors"):
        open_folder(tmp_path)


def test_files_may_differ_in_how_arrow_held_their_text(tmp_path):
    kinds = [pa.string(), pa.large_string(), *[pa.string_view()] * (int(pa.__version__.split(".")[0]) >= 21)]
    for number, kind in enumerate(kinds):
        columns = {"lon": [7.0], "lat": [50.0], "name": pa.array(["a"], kind)}
        pyarrow.parquet.write_table(pa.table(columns), tmp_path / f"{number}.parquet")
    assert list(open_folder(tmp_path).compute()["name"]) == ["a"] * len(kinds)


@pytest.mark.parametrize(("kind", "sign"), [("Iceberg", "metadata/v1.metadata.json"), ("Hudi", ".hoodie/a")])
def test_other_tables_with_superseded_files_are_refused(tmp_path, kind, sign):
    save(tmp_path / "data/a.parquet")
    (tmp_path / sign).parent.mkdir()
    (tmp_path / sign).touch()
    with pytest.raises(InputError, match=kind):
        open_folder(tmp_path)


class Wkb(pa.ExtensionType):
    """Arrow writes this as Parquet's GEOMETRY or GEOGRAPHY."""

    def __init__(self, about):
        self.about = about
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps(self.about).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, serialized):
        return cls(json.loads(serialized))


@pytest.mark.parametrize(
    ("about", "crs"),
    [
        ({"crs": "OGC:CRS84"}, "OGC:CRS84"),
        ({"crs": "OGC:CRS84", "edges": "spherical"}, "OGC:CRS84"),
        ({"crs": "EPSG:4258"}, 4258),
        ({"crs": CRS(4258).to_json_dict()}, 4258),
    ],
)
def test_parquets_own_geometry_type(tmp_path, about, crs):
    points = shapely.points([[7, 50], [8, 51]])
    shapes = pa.ExtensionArray.from_storage(Wkb(about), pa.array(shapely.to_wkb(points)))
    pyarrow.parquet.write_table(pa.table({"n": [1, 2], "geom": shapes}), tmp_path / "a.parquet", store_schema=False)
    if int(pa.__version__.split(".")[0]) < 21:  # which writes plain bytes
        with pytest.raises(InputError, match="no coordinates"):
            geoweber.read_customers(tmp_path / "a.parquet")
        return
    for frame in (geoweber.read_customers(tmp_path / "a.parquet"), open_folder(tmp_path).compute()):
        assert list(frame.geometry) == list(points)
        assert frame.crs == CRS(crs)


def test_a_folder_gets_the_checks_of_a_file(tmp_path):
    columns = {"Latitude (°N)": [40.7, 41.8], "Longitude (°W)": [74.0, 87.6], "demand": [1, 9]}
    pd.DataFrame(columns).to_parquet(tmp_path / "a.parquet")
    with pytest.warns(GeoweberWarning, match="'demand' looks like a weight"):
        assert geoweber.locate(tmp_path).facilities.geometry.x.item() < -73
    with pytest.warns(GeoweberWarning, match="look swapped"):
        geoweber.evaluate(tmp_path, gpd.GeoSeries.from_xy([41], [-80], crs=4326), weight="demand")
    save(tmp_path / "a.parquet", ShipToLat=[52.0, 53.0], ShipToLon=[9.0, 10.0])
    with pytest.raises(InputError, match="Several columns"):
        open_folder(tmp_path)
