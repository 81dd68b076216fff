"""Opening costs, site limits and suppliers through `locate`, against published optima and integer programs.

Run `python -m benchmarks.money --data FOLDER`. The folder holds the files of Beasley's OR-Library as
`cap/cap71.txt` and so on and `pmedcap/pmedcap01.txt` to `pmedcap20.txt`, with one case in each. Beside them,
`cap_optima.csv` and `pmedcap_optima.csv` have the columns name and optimum.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import geoweber
from benchmarks.common import report, timed
from geoweber.core.arrays import Floats
from tests.money_programs import compared, optimum, seeded

_PROVEN = 1e-6


def _published(folder: Path, kind: str) -> Iterator[tuple[str, float, Floats]]:
    for known in pd.read_csv(folder / f"{kind}_optima.csv").itertuples():
        yield known.name, known.optimum, np.array((folder / kind / f"{known.name}.txt").read_text().split(), float)


def _located(demand: Floats, costs: Floats, k: Any, **options: Any) -> tuple[float, geoweber.Plan]:
    """`costs` are for all of a customer's demand."""
    customers, matrix = pd.DataFrame({"demand": demand}), costs / demand[:, None]
    return timed(lambda: geoweber.locate(customers, k, weight="demand", matrix=matrix, **options))


def cap(folder: Path) -> None:
    seconds, missed = [], []
    for name, best, numbers in _published(folder, "cap"):
        width = int(numbers[0])
        sites, rows = numbers[2 : 2 + 2 * width].reshape(-1, 2), numbers[2 + 2 * width :].reshape(-1, width + 1)
        took, plan = _located(
            rows[:, 0], rows[:, 1:], "auto", capacity=sites[:, 0], facility_cost=sites[:, 1], prove=_PROVEN
        )
        seconds.append(took)
        if max(abs(plan.total_cost - best), abs(plan.bound - best)) > _PROVEN * best:
            missed.append(name)
    report(
        f"The cheapest number of sites, {len(seconds)} cap cases",
        f"{len(seconds) - len(missed)} optima found and proven, in {max(seconds):.2f} s at most {' '.join(missed)}",
        "all optima, proven",
        not missed,
    )


def pmedcap(folder: Path) -> None:
    seconds, above, gaps = [], [], []
    for _, best, numbers in _published(folder, "pmedcap"):
        (k, capacity), rows = numbers[3:5], numbers[5:].reshape(-1, 4)
        took, plan = _located(rows[:, 3], np.floor(cdist(rows[:, 1:3], rows[:, 1:3])), int(k), capacity=capacity)
        if plan.bound > best * (1 + 1e-9) or plan.facilities["demand"].max() > capacity:
            raise AssertionError("A bound is false, or a capacity is broken.")
        seconds.append(took)
        above.append(plan.cost / best - 1)
        gaps.append(plan.gap)
    report(
        f"Sites with capacities, {len(seconds)} pmedcap cases",
        f"{np.mean(above):.3%} above the optima on average and {max(above):.2%} at most, with a mean proven gap of "
        f"{np.mean(gaps):.2%}; {np.mean(seconds):.2f} s on average and {max(seconds):.2f} s at most",
        "0.2 % on average, in 2 s each",
        np.mean(above) <= 0.002 and max(seconds) <= 2,
    )


def mixed(count: int = 100) -> None:
    """A broken limit raises an error."""
    own, peer, outcomes, impossible, wrong = 0.0, 0.0, [], 0, 0
    for case in map(seeded, range(count)):
        peer_took, best = timed(partial(optimum, case))
        took, outcome = timed(partial(compared, case, best or 0.0))
        own, peer = own + took, peer + peer_took
        if best is not None and outcome is not None:
            outcomes.append(outcome)
        impossible += best is None
        wrong += (best is None) != (outcome is None)
    above, below = np.transpose(outcomes)
    false = np.count_nonzero(below < -1e-7)
    report(
        f"{count} seeded cases that mix costs, limits, suppliers and targets, {impossible} of them impossible",
        f"{np.abs(above).max():.4%} from HiGHS at most, in {own / peer:.2f} times its time; {false} false bounds, "
        f"{wrong} wrongly refused or accepted; {np.count_nonzero(below <= 1e-3)} of {len(below)} proven to 0.1 %",
        "within 0.1 %, no broken limit and no false bound",
        np.abs(above).max() <= 1e-3 and false == wrong == 0,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.money", description=__doc__)
    parser.add_argument("parts", nargs="*", help="cap, pmedcap, mixed")
    parser.add_argument("--data", type=Path, help="the folder of published cases")
    options = parser.parse_args()
    published: dict[str, Callable[[Path], None]] = {"cap": cap, "pmedcap": pmedcap}
    if unknown := set(options.parts) - {*published, "mixed"}:
        parser.error(f"there is no part {', '.join(unknown)}")
    warnings.simplefilter("ignore", geoweber.GeoweberWarning)
    rng = np.random.default_rng(0)
    _located(rng.uniform(1, 9, 200), rng.random((200, 200)), 20, capacity=55)  # loads the kernels
    for part in options.parts or [*published, "mixed"]:
        if part == "mixed":
            mixed()
        elif options.data is None:
            print(f"Left out: {part}. Name the folder of published cases with --data.")
        else:
            published[part](options.data)


if __name__ == "__main__":
    main()
