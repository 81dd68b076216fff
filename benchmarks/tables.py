"""The discrete engine on tables of distances, against published optima, integer programs, spopt and FasterPAM.

Run `python -m benchmarks.tables --data FOLDER`. The folder holds `pmed/pmed1.txt` to `pmed40.txt` from Beasley's
OR-Library, and `pmed_optima.csv` with the columns name, pmedian and pcenter. The parts `tsplib` and `candidates` need
TSPLIB's files in `tsplib/`, and `tsplib_optima.csv` with the columns name, p and value, as Duran-Mateluna, Ales and
Elloumi (2023) give them. Those two, `spopt` and `capacities` take long, and run only if they are named.
"""

from __future__ import annotations

import argparse
import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from benchmarks.common import clustered, in_own_process, report, timed
from benchmarks.records import instance
from geoweber import InfeasibleError
from geoweber.core.arrays import Floats
from geoweber.core.matrix import Matrix
from geoweber.core.metrics import EUCLIDEAN
from geoweber.core.multi.search import Search
from geoweber.core.objectives import Coverage, TotalCost, WorstDistance
from geoweber.core.problem import Problem, Run, ServiceTarget
from geoweber.core.solution import Solution, relative_gap
from geoweber.core.solve import solve
from geoweber.core.space import Space
from tests.service_programs import QUESTIONS, exact_value, road_like

_TSPLIB = {"rl1304": (10, 100, 500), "fl1400": (10, 100, 500), "pcb3038": (10, 50, 100, 500), "rl5934": (20, 200)}


def _problem(table: Floats, k: int | None, **others: Any) -> Problem:
    places = {"existing": np.arange(0), "candidates": np.arange(table.shape[1]), "weights": np.ones(len(table))}
    return Problem(k=k, distances=Matrix(table), **places | others)


def _solved(problem: Problem, **run: Any) -> tuple[float, Solution]:
    return timed(lambda: solve(problem, Search(), Run(**run)))


def _gap(solution: Solution) -> float:
    return relative_gap(*sorted([solution.value, solution.bound or 0.0], reverse=True))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _pmed(folder: Path) -> Iterator[tuple[dict[str, str], Floats, int]]:
    for known in _rows(folder / "pmed_optima.csv"):
        (count, _, k), *edges = np.loadtxt(folder / "pmed" / f"{known['name']}.txt", dtype=int).tolist()
        lengths = np.zeros((count, count))
        for one, other, length in edges:
            lengths[one - 1, other - 1] = lengths[other - 1, one - 1] = length
        yield known, shortest_path(lengths), k


def _warm_up() -> None:
    for objective in (TotalCost(), WorstDistance()):
        _solved(_problem(np.random.default_rng(0).random((300, 300)), 5, objective=objective), effort="quick")


def pmed(folder: Path, worst: bool) -> None:
    seconds, gaps, missed = [], [], []
    for known, table, k in _pmed(folder):
        taken, solution = _solved(_problem(table, k, objective=WorstDistance() if worst else TotalCost()))
        optimum = float(known["pcenter" if worst else "pmedian"])
        if solution.value != optimum or solution.bound is None or solution.bound > optimum:
            missed.append(f"{known['name']} {solution.value:g} (bound {solution.bound:g}) for {optimum:g}")
        seconds.append(taken)
        gaps.append(_gap(solution))
    report(
        f"pmed1 to 40, {'worst distance' if worst else 'total'}",
        f"{len(gaps) - len(missed)} optima, {sum(gap <= 1e-6 for gap in gaps)} proven, greatest gap {max(gaps):.2%}; "
        f"{np.mean(seconds):.2f} s on average, at most {max(seconds):.2f} s. {'; '.join(missed)}",
        "all 40" if worst else "all 40, in 0.5 s on average",
        not missed and (worst or np.mean(seconds) <= 0.5),
    )


def against_spopt(folder: Path) -> None:
    import pulp
    from spopt.locate import PMedian

    _, table, k = next(case for case in _pmed(folder) if case[0]["name"] == "pmed6")
    ours, solution = _solved(_problem(table, k))
    theirs, model = timed(lambda: PMedian.from_cost_matrix(table, np.ones(len(table)), k).solve(pulp.HiGHS(msg=False)))
    report(
        "pmed6 beside spopt with HiGHS",
        f"{solution.value:g} (gap {_gap(solution):.2%}) in {ours:.2f} s; "
        f"spopt {model.problem.objective.value():g} in {theirs:.1f} s: {theirs / ours:.0f} times",
        "100 times",
        theirs >= 100 * ours,
    )


def against_programs(count: int, width: int, capacities: bool) -> None:
    for question in QUESTIONS[:-1] if capacities else QUESTIONS:
        equal, gaps, ours, theirs, seeds = 0, [0.0], 0.0, 0.0, range(4)
        for problem in (road_like(question, seed, count, width, capacities) for seed in seeds):
            taken, optimum = timed(partial(exact_value, problem))
            theirs += taken
            try:
                taken, solution = _solved(problem, prove=1e-6, proof_asked=True)
            except InfeasibleError:
                equal += optimum is None
                continue
            ours += taken
            equal += optimum is not None and abs(solution.value - optimum) <= 1e-6 * optimum
            gaps.append(_gap(solution))
        report(
            f"{count} x {width} with missing pairs{' and capacities' * capacities}, {question}, prove=1e-6",
            f"{equal} of {len(seeds)} equal, greatest gap {max(gaps):.1e}, in {ours:.1f} s; HiGHS {theirs:.1f} s",
            "equal to an integer program",
            equal == len(seeds),
        )


def large_case(question: str) -> list[float]:
    points, weights = clustered(22_000)
    table = cdist(points[:20_000], points[20_000:])
    asked: dict[str, Any] = {
        "total": {},
        "share": {"service": ServiceTarget(50e3, 0.62)},
        "coverage": {"objective": Coverage(50e3)},
        "fewest": {"service": ServiceTarget(120e3), "k": None},
        "worst": {"objective": WorstDistance()},
    }
    seconds, solution = _solved(replace(_problem(table, 25, weights=weights[:20_000]), **asked[question]))
    return [seconds, _gap(solution)]


def large() -> None:
    for question in ("total", "share", "coverage", "fewest", "worst"):
        (seconds, gap), megabytes = in_own_process(large_case, question)
        figures = f"{seconds:.1f} s, gap {gap:.2%}, {megabytes:,.0f} MB with the matrix"
        report(f"20,000 x 2,000, {question}", figures, "under 2 GB", megabytes < 2000)


def _best_of_fasterpam(table: Floats, k: int, seconds: float) -> float:
    import kmedoids

    best, seed = np.inf, 0
    while seconds > 0:
        taken, result = timed(partial(kmedoids.fasterpam, table, k, random_state=seed, n_cpu=1))
        best, seconds, seed = min(best, result.loss), seconds - taken, seed + 1
    return float(best)


def _tsplib_cases(folder: Path) -> Iterator[tuple[str, Floats, dict[int, float]]]:
    known = _rows(folder / "tsplib_optima.csv")
    for name, counts in _TSPLIB.items():
        optima = {int(row["p"]): float(row["value"]) for row in known if row["name"] == name}
        yield name, instance(folder / "tsplib", name), {k: optima[k] for k in counts}


def tsplib(folder: Path, as_candidates: bool) -> None:
    """The optima are for distances rounded down. Candidates have true ones, so their excess is over our own bound."""
    excesses, leads = [], []
    for name, points, optima in _tsplib_cases(folder):
        table = cdist(points, points) if as_candidates else np.floor(cdist(points, points))
        for k, optimum in optima.items():
            problem, least = _problem(table, k), optimum
            if as_candidates:
                problem = replace(problem, distances=Space(points, EUCLIDEAN), candidates=points, existing=points[:0])
                least = _solved(problem, prove=1e-5, proof_asked=True)[1].bound
            seconds, solution = _solved(problem)
            peer = _best_of_fasterpam(table, k, seconds)
            excesses.append(solution.value / least - 1)
            leads.append(peer / solution.value - 1)
            report(
                f"{name}, k = {k}", f"{excesses[-1]:+.3%} in {seconds:.1f} s; FasterPAM then {leads[-1]:+.3%} on ours"
            )
    ahead, behind = np.count_nonzero(np.array(leads) > 1e-9), np.count_nonzero(np.array(leads) < -1e-9)
    report(
        f"TSPLIB as {'candidates' if as_candidates else 'a matrix'}, {len(leads)} cases",
        f"{np.mean(excesses):+.3%} on average; at equal time cheaper than FasterPAM in {ahead}, and dearer in {behind}",
        "0.02 %, and never behind FasterPAM",
        np.mean(excesses) <= 2e-4 and not behind,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tables", description=__doc__)
    parser.add_argument("parts", nargs="*", help="total, worst, programs, large, spopt, tsplib, candidates, capacities")
    parser.add_argument("--data", type=Path, help="the folder of published cases")
    options = parser.parse_args()
    seeded = {
        "programs": partial(against_programs, 200, 50, capacities=False),
        "capacities": partial(against_programs, 60, 15, capacities=True),
        "large": large,
    }
    published = {"total": partial(pmed, worst=False), "worst": partial(pmed, worst=True)}
    published |= {"spopt": partial(against_spopt), "tsplib": partial(tsplib, as_candidates=False)}
    published["candidates"] = partial(tsplib, as_candidates=True)
    if unknown := set(options.parts) - {*seeded, *published}:
        parser.error(f"there is no part {', '.join(unknown)}")
    _warm_up()
    for part in options.parts or ["total", "worst", "programs", "large"]:
        if part in seeded:
            seeded[part]()
        elif options.data is None:
            print(f"Left out: {part}. Name the folder of published cases with --data.")
        else:
            published[part](options.data)


if __name__ == "__main__":
    from benchmarks.tables import main as imported  # so that another process can find `large_case` by its module

    imported()
