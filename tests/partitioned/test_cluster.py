"""On a real cluster of two worker processes, with more rows than cells."""

import os
import socket

import dask
import dask_geopandas
import distributed
import numpy as np
import pyproj
import pytest

import geoweber
from geoweber.partitioned import scheduler

ROWS = 100_000
GEOD = pyproj.Geod(ellps="WGS84")
CASES = {"clustered": {}, "skewed": {"skewed": True}, "across the 180th meridian": {"middle": (180, -17)}}


def metres_apart(plan, other):
    first, second = plan.facilities.geometry[0], other.facilities.geometry[0]
    return GEOD.inv(first.x, first.y, second.x, second.y)[2]


def saved(frame, folder, files=5):
    folder.mkdir()
    for number, rows in enumerate(np.array_split(np.arange(len(frame)), files)):
        frame.iloc[rows].to_parquet(folder / f"part-{number}.parquet", index=False)
    return folder


@pytest.mark.parametrize(
    ("case", "order"), [("clustered", "shuffled"), ("skewed", "shuffled"), ("across the 180th meridian", "sorted")]
)
def test_plans_match_those_in_memory(on_cluster, trips, tmp_path, passes, case, order):
    frame = trips(ROWS, **CASES[case])
    several, single = (geoweber.locate(frame, k, weight="tonnes", effort="quick") for k in (6, 1))
    rows = frame.iloc[np.argsort(frame.hilbert_distance().to_numpy())] if order == "sorted" else frame
    folder = saved(rows, tmp_path / order)
    plan = geoweber.locate(folder, 6, weight="tonnes", effort="quick")
    assert plan.cost == pytest.approx(several.cost, rel=1e-3)
    assert len(passes) == 2
    plan = geoweber.locate(folder, weight="tonnes")
    assert metres_apart(plan, single) < 1
    assert plan.converged
    assert plan.cost * (1 - plan.gap) <= single.cost
    assert plan.gap < 1e-6
    assert len(passes) <= 2 + 3


@pytest.mark.usefixtures("few_cells")
def test_killing_workers_changes_nothing(on_cluster, trips, tmp_path):
    frame = trips(20_000)
    whole = dask_geopandas.read_parquet(saved(frame, tmp_path / "trips"))
    reads = tmp_path / "reads"

    def die_in_the_first_two_passes(part):
        if part["trip"].iloc[0] == 12_000:
            with reads.open("ab") as log:
                log.write(b".")
            if reads.stat().st_size in (1, 3):
                distributed.get_worker()  # raises anywhere but on one of this cluster's workers
                os.kill(os.getpid(), 9)
        return part

    expected = geoweber.locate(whole, weight="tonnes")
    before = set(on_cluster.run(os.getpid).values())
    plan = geoweber.locate(whole.map_partitions(die_in_the_first_two_passes, meta=whole._meta), weight="tonnes")
    on_cluster.wait_for_workers(2, timeout=120)
    assert reads.stat().st_size >= 4
    assert before - set(on_cluster.run(os.getpid).values())
    assert plan.summary() == expected.summary()
    assert metres_apart(plan, geoweber.locate(frame, weight="tonnes")) < 1


@pytest.mark.usefixtures("few_cells")
def test_any_number_of_workers_gives_the_same_plan(client, trips, tmp_path):
    folder = saved(trips(10_000), tmp_path / "trips", files=11)
    summaries = []
    for settings in ({"scheduler": client}, {"scheduler": "sync"}, {"scheduler": "threads", "num_workers": 5}):
        with dask.config.set(settings):
            options = {"weight": "tonnes", "seed": 3, "effort": "quick"}
            plans = geoweber.locate(folder, 3, **options), geoweber.locate(folder, metric="manhattan", **options)
            summaries.append([plan.summary() for plan in plans])
    assert summaries[0] == summaries[1] == summaries[2]


def test_persisted_and_shuffled_frames_are_solved_and_written_by_the_workers(on_cluster, trips, tmp_path):
    frame = trips(2000).to_crs(25832)
    customers = dask_geopandas.from_geopandas(frame, npartitions=4).persist().shuffle("trip")
    plan = geoweber.locate(customers, 2, weight="tonnes", effort="quick")
    plan.to_file(tmp_path / "plan.parquet")
    written = dask_geopandas.read_parquet(tmp_path / "plan_customers.parquet").compute()
    assert sorted(written["trip"]) == list(range(2000))
    assert written["tonnes"] @ written["distance"] == pytest.approx(plan.cost, rel=1e-12)


def test_an_error_on_a_worker_reaches_the_caller(on_cluster, trips, tmp_path):
    folder = saved(trips(1000), tmp_path / "trips", files=2)
    damaged = bytearray((folder / "part-1.parquet").read_bytes())
    damaged[4:12_000] = bytes(11_996)
    (folder / "part-1.parquet").write_bytes(damaged)
    with pytest.raises(geoweber.InputError, match=r"Could not read .*part-1\.parquet"):
        geoweber.locate(folder, weight="tonnes")


def test_a_scheduler_is_reached_by_its_address(client, trips, tmp_path):
    folder = saved(trips(1000), tmp_path / "trips", files=3)
    with distributed.get_task_stream(client) as stream, scheduler(client.scheduler.address):
        geoweber.locate(folder)
    assert sum("geoweber_rows" in str(task["key"]) for task in stream.data) >= 6


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr("geoweber.partitioned.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(geoweber.InputError, match=f"No Dask scheduler answers at '{address}'"), scheduler(address):
            pass
