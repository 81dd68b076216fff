"""One facility for a million points, beside pointpats."""

from __future__ import annotations

import os
from functools import partial
from unittest.mock import patch

import numpy as np

from geoweber import core

from .common import SETS, report, side_by_side

_TARGETS = {"numba": 25, "numpy": 5}


def run() -> None:
    from pointpats import euclidean_median

    # Once glibc has freed a block this large, it keeps such memory for reuse, and pointpats runs twice as fast.
    np.ones(4_000_000)
    for name, make in SETS.items():
        points = make(1_000_000)[0]

        def ours(kernels: str, points: object = points) -> core.WeberResult:
            os.environ["GEOWEBER_KERNELS"] = kernels
            return core.weber(points)

        jobs = [partial(euclidean_median, points), *(partial(ours, kernels) for kernels in _TARGETS)]
        with patch.dict(os.environ):
            (peer, _), *results = side_by_side(jobs, repeats=11)
        for (kernels, target), (seconds, result) in zip(_TARGETS.items(), results, strict=True):
            gap = 1 - result.lower_bound / result.cost
            report(
                f"core.weber, 1M {name} points, {kernels} kernels",
                f"{1000 * seconds:.1f} ms, {peer / seconds:.0f} times pointpats' speed ({peer:.2f} s), gap {gap:.0e}",
                f"{target} times, gap 1e-9",
                peer / seconds >= target and gap <= 1e-9,
            )
