"""Input past a limit is refused before anything is allocated for it."""

import subprocess
import sys

import pytest

from tests.frames.rules import SAMPLES

# The huge inputs are views of one object. Copying any of them would pass the cap.
SCRIPT = """
import resource
import geopandas as gpd, numpy as np, shapely
from geopandas.array import GeometryArray
import geoweber
from geoweber import limits

def repeated(geometry, count):
    array = GeometryArray(np.broadcast_to(np.array([geometry]), count), crs=4326)
    return gpd.GeoSeries(array, copy=False)

few = gpd.GeoSeries.from_xy([7, 8, 9], [50, 51, 49], crs=4326)
crowd = repeated(few[0], limits.MAX_CUSTOMERS + 1)
discs = repeated(few[0].buffer(1, 2500), 100 * limits.MAX_POLYGON_VERTICES // 10_000)
geoweber.locate(few)
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 200 * 2**20,) * 2)
for call in (
    lambda: geoweber.locate(crowd),
    lambda: geoweber.locate(few, candidates=crowd),
    lambda: geoweber.locate(few, 10**12),
    lambda: geoweber.sweep(few, range(1, 10**12)),
    lambda: geoweber.evaluate(few, repeated(few[0], limits.MAX_FACILITIES + 1)),
    lambda: geoweber.locate(few, boundary=discs),
    lambda: geoweber.locate(few, allowed=discs),
    lambda: geoweber.locate(few, excluded=discs),
):
    try:
        call()
    except geoweber.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_each_limit_refuses_under_a_cap_on_memory():
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=SAMPLES.parent, timeout=120
    )
    assert run.returncode == 0, run.stderr
    expected = [
        "100,000,001 rows of customers, above the limit of 100,000,000",
        "100,000,001 rows of candidates, above the limit of 100,000,000",
        "k is 1,000,000,000,000, above the limit of 20,000",
        "limit",
        "20,001 facilities, above the limit of 20,000",
        *[f"{role} layer has 1,000,100,000 vertices, above the limit" for role in ("boundary", "allowed", "excluded")],
    ]
    for message, wanted in zip(run.stdout.splitlines(), expected, strict=True):
        assert wanted in message
