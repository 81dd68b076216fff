"""`locate` on a folder of Parquet files that is larger than the workers' memory.

python -m benchmarks.partitioned --rows 100_000_000
"""

import argparse
import json
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import dask_geopandas
import distributed
import numpy as np
import pyarrow as pa
import pyarrow.parquet

import geoweber
from geoweber.partitioned import open_folder
from geoweber.partitioned.cluster import Partitions

from .common import peak_memory

ROWS_IN_FILE = 1_000_000
WORKERS = 2
MEMORY_SHARE = 0.6  # of the files' size, for all workers together
LEAST_WORKER_MEMORY = 900e6  # a worker needs a third of this for its libraries alone
KM_PER_DEGREE = 111.2


def write_trips(folder, rows, skewed, plain, number):
    """One file of 40 Gaussian clusters of 30 km in a 1,000 km square, with log-normal weights, in no order."""
    count = min(ROWS_IN_FILE, rows - number * ROWS_IN_FILE)
    centres, rng = np.random.default_rng(0).uniform(-500, 500, (40, 2)), np.random.default_rng([1, number])
    km = centres[rng.integers(0, 40, count)] + rng.normal(0, 30, (count, 2))
    if skewed:
        km[::2] = centres[0] + rng.normal(0, 5, km[::2].shape)
    lonlat = [10, 50] + km / KM_PER_DEGREE / [np.cos(np.radians(50)), 1]
    columns = {
        "trip": number * ROWS_IN_FILE + np.arange(count),
        "started": rng.integers(1.7e15, 1.8e15, count).astype("datetime64[us]"),
        "tonnes": rng.lognormal(0, 1, count),
    }
    if plain:
        table = pa.table(columns | {"longitude": lonlat[:, 0].copy(), "latitude": lonlat[:, 1].copy()})
    else:
        wkb = np.ones(count, [("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])
        wkb["xy"] = lonlat
        points = pa.Array.from_buffers(pa.binary(wkb.itemsize), count, [None, pa.py_buffer(wkb.tobytes())])
        about = {"encoding": "WKB", "geometry_types": ["Point"]}
        geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": about}}
        table = pa.table(columns | {"geometry": points.cast(pa.binary())}, metadata={"geo": json.dumps(geo)})
    pyarrow.parquet.write_table(table, Path(folder, f"trips-{number}.parquet"), use_dictionary=False)


def usage():
    """This process's id, its CPU seconds, and the most memory that it has held."""
    return os.getpid(), time.process_time(), 1e6 * peak_memory()


def timed_locate(client, customers, options):
    """The plan, its seconds, and for each pass the seconds and the workers' CPU seconds."""
    passes, fold = [], Partitions.fold

    def workers_cpu():
        return sum(cpu for _, cpu, _ in client.run(usage).values())

    def timed_fold(*arguments):
        started, cpu = time.perf_counter(), workers_cpu()
        result = fold(*arguments)
        passes.append((time.perf_counter() - started, workers_cpu() - cpu))
        return result

    with mock.patch.object(Partitions, "fold", timed_fold):
        started = time.perf_counter()
        plan = geoweber.locate(customers, options.k, weight="tonnes")
        return plan, time.perf_counter() - started, passes


def measure(folder, warm_up, options):
    size = sum(file.stat().st_size for file in Path(folder).iterdir())
    limit = int(max(MEMORY_SHARE * size / WORKERS, LEAST_WORKER_MEMORY))
    print(f"{options.rows:,} rows, {size / 1e9:.2f} GB of Parquet, k = {options.k}")
    verdict = "less than the data" if WORKERS * limit < size else "MORE than the data: raise --rows"
    print(f"{WORKERS} workers of one thread, limited to {WORKERS * limit / 1e9:.2f} GB together ({verdict})")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": limit, "env": {"GEOWEBER_THREADS": "1"}}
    with (
        distributed.LocalCluster(n_workers=WORKERS, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        geoweber.locate(warm_up, options.k, weight="tonnes", effort="quick")
        before = client.run(usage)
        customers = dask_geopandas.read_parquet(folder, columns=["tonnes", "geometry"]) if options.frame else folder
        plan, seconds, passes = timed_locate(client, customers, options)
        after = client.run(usage)

    print(f"{seconds:.1f} s in all, of which {seconds - sum(wall for wall, _ in passes):.1f} s on the driver")
    for number, (wall, cpu) in enumerate(passes, 1):
        print(f"  pass {number}: {wall:.1f} s, {1e9 * cpu / options.rows:.0f} ns of workers' CPU for each row")
    peaks = " and ".join(f"{peak / 1e9:.2f}" for _, _, peak in after.values())
    print(f"Peak memory: driver with scheduler {usage()[2] / 1e9:.2f} GB, workers {peaks} GB")
    if restarted := len({pid for pid, _, _ in before.values()} - {pid for pid, _, _ in after.values()}):
        print(f"{restarted} of the workers were restarted, so their peaks and CPU times are too low")
    print(f"Mean distance {plan.mean_distance:,.2f} m over {plan.summary()['customers']:,} customers, gap {plan.gap}")
    if options.compare:
        in_memory = geoweber.locate(open_folder(folder).compute(), options.k, weight="tonnes")
        print(f"Cost against the plan in memory: {plan.cost / in_memory.cost - 1:+.4%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("-k", type=int, default=50)
    parser.add_argument("--skewed", action="store_true", help="put half of the demand in one city")
    parser.add_argument("--compare", action="store_true", help="also solve in memory, which must have room for that")
    storage = parser.add_mutually_exclusive_group()
    storage.add_argument("--plain", action="store_true", help="store columns of coordinates instead of GeoParquet")
    storage.add_argument("--frame", action="store_true", help="pass a frame from dask_geopandas.read_parquet")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as warm_up:
        # In other processes, so that making the data does not count towards the driver's memory.
        with ProcessPoolExecutor(WORKERS, multiprocessing.get_context("spawn")) as pool:
            for where, rows in ((warm_up, WORKERS * ROWS_IN_FILE), (folder, options.rows)):
                write = partial(write_trips, where, rows, options.skewed, options.plain)
                list(pool.map(write, range(-(-rows // ROWS_IN_FILE))))
        measure(folder, warm_up, options)


if __name__ == "__main__":
    main()
