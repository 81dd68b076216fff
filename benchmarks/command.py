"""The whole command beside importing GeoPandas, and the wait for the compiler on a first run."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial

from .common import SAMPLES, report, side_by_side, timed

_LOCATE = ["-m", "geoweber", "locate", str(SAMPLES / "germany_places.csv"), "-k", "8", "--weight", "population"]


def _python(arguments: list[str], **environment: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=os.environ | environment)


def run() -> None:
    (peer, _), (ours, _) = side_by_side([partial(_python, ["-c", "import geopandas"]), partial(_python, _LOCATE)], 7)
    report(
        "geoweber locate, German sample, k = 8, whole process",
        f"{ours:.2f} s, {ours / peer:.1f} times importing GeoPandas ({peer:.2f} s)",
        "6 times",
        ours <= 6 * peer,
    )
    with tempfile.TemporaryDirectory() as cache:
        first = timed(partial(_python, _LOCATE, NUMBA_CACHE_DIR=cache, GEOWEBER_KERNELS="numba"))[0]
        second = timed(partial(_python, _LOCATE, NUMBA_CACHE_DIR=cache, GEOWEBER_KERNELS="numba"))[0]
    report("Compiling the kernels, once after installing", f"{first - second:.1f} s")
