import json
import pickle

import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import geoweber
from geoweber.partitioned import check_output, open_folder

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def frame(trips):
    frame = trips(3000).assign(distance="theirs").set_axis([f"t{row:04}" for row in range(3000)])
    frame.loc["t0005", ["tonnes", "geometry"]] = 0, shapely.Point(25, 60)  # far off, and in no cell
    frame.loc["t2000", "geometry"] = None
    return frame


@pytest.fixture
def plan(frame, few_cells):
    with pytest.warns(geoweber.GeoweberWarning, match="1 of 3,000 rows has no geometry"):
        return geoweber.locate(dask_geopandas.from_geopandas(frame, npartitions=4), 3, weight="tonnes", effort="quick")


def names_in(folder):
    return {str(file.relative_to(folder)): file.is_file() and file.read_bytes() for file in folder.rglob("*")}


def test_the_layers_agree_with_each_other_and_with_pyproj(plan, frame):
    assert isinstance(plan, geoweber.Plan)
    assert isinstance(plan.customers, dask_geopandas.GeoDataFrame)
    assert isinstance(plan.links, dask_geopandas.GeoDataFrame)
    customers, links = plan.customers.compute(), plan.links.compute()
    pd.testing.assert_frame_equal(customers[frame.columns], frame, check_dtype=False, check_index_type=False)
    assert customers.loc["t2000", ["facility", "distance_1"]].isna().all()

    served = customers.drop("t2000")
    x, y = served.geometry.x, served.geometry.y
    table = np.array([GEOD.inv(x, y, 0 * x + site.x, 0 * y + site.y)[2] for site in plan.facilities.geometry])
    assert list(served["facility"]) == list(table.argmin(axis=0) + 1)
    np.testing.assert_allclose(served["distance_1"], table.min(axis=0), rtol=1e-9)
    assert plan.cost == pytest.approx(served["tonnes"] @ table.min(axis=0), rel=1e-10)
    assert plan.mean_distance == pytest.approx(plan.cost / served["tonnes"].sum())
    assert list(plan.facilities["customers"]) == list(served.groupby("facility").size())
    np.testing.assert_allclose(plan.facilities["max_dist"], served.groupby("facility")["distance_1"].max())
    assert list(links.index) == list(served.index)
    assert list(shapely.get_point(links.geometry.array, -1)) == list(plan.facilities.geometry[links["facility"] - 1])

    own = plan.territories.geometry.array[served["facility"].to_numpy(int) - 1]
    assert shapely.distance(own, served.geometry.array).max() < 1e-3
    assert json.loads(json.dumps(plan.summary()))["left_out"] == 1
    assert "3 facilities for 2,999 customers (1 more left out)" in repr(plan)


def test_territories_tile_a_boundary(trips):
    boundary = shapely.box(8, 48, 12, 53)
    plan = geoweber.locate(dask_geopandas.from_geopandas(trips(500), npartitions=2), 3, boundary=boundary)
    assert shapely.area(plan.territories.geometry.array).sum() == pytest.approx(boundary.area, rel=1e-6)


def test_maps_are_drawn_from_the_cells_with_no_further_pass(plan, passes, tmp_path):
    plan.to_html(tmp_path / "plan.html")
    assert "aggregated" in (tmp_path / "plan.html").read_text().lower()
    assert "2,999" in plan._repr_html_()
    assert plan._scene().customers.counts.sum() == 2998  # those with demand
    assert not passes


def test_a_plan_can_be_pickled(plan):
    copy = pickle.loads(pickle.dumps(plan))
    assert copy.summary() == plan.summary()
    assert copy.customers.compute().equals(plan.customers.compute())


def test_what_needs_all_rows_is_refused_by_name(plan, tmp_path):
    for name, call in {
        "diagnose": plan.diagnose,
        "compare": lambda: plan.compare(plan),
        "cost_contours": plan.cost_contours,
        "columns": lambda: plan.to_html(tmp_path / "plan.html", columns=["trip"]),
        r"\.gpkg": lambda: plan.to_file(tmp_path / "plan.gpkg"),
    }.items():
        with pytest.raises(geoweber.InputError, match=name):
            call()
    assert not names_in(tmp_path)


def test_the_rows_are_written_by_partition_in_one_pass(plan, passes, tmp_path):
    for _ in range(2):  # the second replaces the first
        plan.to_file(tmp_path / "plan.parquet")
    assert len(passes) == 2
    assert len(list(tmp_path.iterdir())) == 4
    assert len(list((tmp_path / "plan_customers.parquet").glob("*.parquet"))) == 4
    assert list(gpd.read_parquet(tmp_path / "plan.parquet").geometry) == list(plan.facilities.geometry)
    customers, links = (open_folder(tmp_path / f"plan_{name}.parquet").compute() for name in ("customers", "links"))
    assert list(customers["trip"]) == list(range(3000))
    assert (customers["tonnes"] * customers["distance_1"]).sum() == pytest.approx(plan.cost, rel=1e-12)
    assert links["demand"] @ links["distance"] == pytest.approx(plan.cost, rel=1e-12)


@pytest.mark.parametrize("failing", ["write_parquet", "move_into_place"])
def test_a_failed_write_leaves_the_earlier_output_whole(plan, trips, tmp_path, monkeypatch, failing):
    from geoweber.partitioned import write

    geoweber.locate(dask_geopandas.from_geopandas(trips(50), npartitions=2)).to_file(tmp_path / "plan.parquet")
    before, real = names_in(tmp_path), getattr(write, failing)

    def disk_fills_up(first, *others):
        if isinstance(first, dict) or first.name == "part-00002.parquet":
            raise OSError(28, "No space left on device")
        real(first, *others)

    monkeypatch.setattr(write, failing, disk_fills_up)
    with pytest.raises(geoweber.GeoweberError, match="No space left"):
        plan.to_file(tmp_path / "plan.parquet")
    assert names_in(tmp_path) == before


def test_outputs_that_would_do_harm_are_refused(plan, trips, tmp_path):
    plan.to_file(tmp_path / "plan.parquet")
    (tmp_path / "mine_links.parquet").mkdir()
    trips(10).to_parquet(tmp_path / "mine_links.parquet" / "part-00000.parquet")
    with pytest.warns(geoweber.GeoweberWarning, match="no geometry"):
        again = geoweber.locate(tmp_path / "plan_customers.parquet")
    before = names_in(tmp_path)
    for target, message in {
        "plan.parquet": "is an input",
        "plan_customers.parquet/plan.parquet": "inside the input folder",
        "mine.parquet": "holds files that are not a plan's",
    }.items():
        with pytest.raises(geoweber.InputError, match=message):
            again.to_file(tmp_path / target)
    with pytest.raises(geoweber.InputError, match="--overwrite"):
        check_output(tmp_path / "plan.parquet", overwrite=False)
    assert names_in(tmp_path) == before


def test_a_dask_frame_where_none_can_serve(plan, frame):
    in_memory = geoweber.locate(frame.dropna(), weight="tonnes")
    with pytest.raises(geoweber.InputError, match="compare cannot be used"):
        in_memory.compare(plan)
    with pytest.raises(geoweber.InputError, match=r"compute\(\) on existing"):
        geoweber.locate(frame.dropna(), existing=dask_geopandas.from_geopandas(frame[:2], npartitions=1))
