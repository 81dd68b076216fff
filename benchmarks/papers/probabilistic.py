"""Iyigun and Ben-Israel: probabilistic decomposition."""

import json
from pathlib import Path

import numpy as np

from geoweber import core
from geoweber.core.clock import Clock
from geoweber.core.multi.probabilistic import Decomposition
from geoweber.core.problem import Problem
from geoweber.core.space import Space

from .tables import PUBLISHED, beside, show

PROBLEMS = json.loads((Path(__file__).parents[1] / "problems31.json").read_text())
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
SOLUTIONS = {1: [[0.5, 0], [0.5, 1]], 2: [[0, 0], [1, 1]], 3: [[1 / (3 + 3**0.5)] * 2, [1, 1]]}  # of Example 1
SCHEDULES = {3: core.Probabilistic(5, 0.5, 1e-3), 4: core.Probabilistic(5, 0.1, 1e-4)}  # by table
NEAR = 0.002


def every_run(points, k, method, runs):
    """Sites, costs and iterations of the runs that `multi_weber` with `restarts=runs` keeps only the best of."""
    points = np.array(points, float)
    algorithm = Decomposition(method, Problem.anywhere(Space(points), np.ones(len(points)), k))
    outcomes = algorithm.iterate(algorithm.random_starts(runs, np.random.default_rng(0)), Clock())
    rows = [(algorithm.from_work(outcome.sites), outcome.cost, outcome.iterations) for outcome in outcomes]
    return tuple(map(np.array, zip(*rows, strict=True)))


def table_1(nu, runs):
    """The percentage of runs that end at Solutions 1, 2 and 3, and the mean number of iterations."""
    sites, _, iterations = every_run(SQUARE, 2, core.Probabilistic(nu, 0, 1e-4), runs)
    # From the square's centre, Solution 1 has its sites on opposite sides, and the others on a diagonal.
    x, y = np.abs(sites - 0.5).transpose(2, 0, 1)
    on_diagonal = np.abs(x - y).max(axis=1) < 0.01
    in_corners = x.min(axis=1) > 0.5 - SOLUTIONS[3][0][0] / 2
    shares = np.mean([~on_diagonal, on_diagonal & in_corners, on_diagonal & ~in_corners], axis=1)
    return (*(100 * shares), iterations.mean())


def table_3(problem, method, runs):
    """The least cost, the percentage of runs near the best known, the greatest and mean cost, and mean iterations."""
    _, costs, iterations = every_run(problem["points"], problem["k"], method, runs)
    hits = 100 * np.mean(costs <= problem["best_known"] + NEAR)
    return costs.min(), hits, costs.max(), costs.mean(), iterations.mean()


def misprinted(problem):
    """One of problems 27 to 31 as Table 2 prints it."""
    return problem | {"points": [*problem["points"][:-1], [9.37, 6.44]]}


def example_5(solution):
    """The cost, and the dual value."""
    found = core.diagnose(SQUARE, SOLUTIONS[solution])
    return found.site_costs.sum(), found.dual_values.sum()


def report(share):
    rows = [
        [nu, *(beside(*pair, 1) for pair in zip(printed, table_1(nu, round(1000 * share)), strict=True))]
        for nu, *printed in PUBLISHED["probabilistic 1"]
    ]
    header = ["nu", "Solution 1", "Solution 2", "Solution 3", "Mean iterations"]
    show("Table 1: % of runs that end at each solution of Example 1", header, rows)

    for table, method in SCHEDULES.items():
        theirs = np.array(PUBLISHED[f"probabilistic {table}"])[:, 1:]
        ours = np.array([table_3(problem, method, round(500 * share)) for problem in PROBLEMS])
        rows = [
            [problem["problem"], f"{problem['best_known']:.3f}", *map(beside, printed, found, (3, 1, 1, 1, 0))]
            for problem, printed, found in zip(PROBLEMS, theirs, ours, strict=True)
        ]
        header = ["Problem", "Best known", "Least cost", "% of runs at the best", "Greatest", "Mean", "Mean iterations"]
        show(f"Table {table}: nu = 5, delta = {method.delta}, epsilon = {method.epsilon}", header, rows)
        print(f"\nThe best run is within {NEAR} of the best known value on {np.count_nonzero(ours[:, 1])} of 31.")

    cells = [
        beside(printed[1], table_3(misprinted(problem), SCHEDULES[3], round(500 * share))[0], 3)
        for problem, printed in zip(PROBLEMS[26:], PUBLISHED["probabilistic 3"][26:], strict=True)
    ]
    show("Table 3's least costs with the last point at (9.37, 6.44), by problem", range(27, 32), [cells])

    printed = {1: (2, 2), 2: (2, 1.931852), 3: (1.931852, 1.931852)}
    rows = [[number, *map(beside, printed[number], example_5(number), (6, 6))] for number in SOLUTIONS]
    show("Example 5: the dual check on Example 1", ["Solution", "Cost", "Dual value"], rows)
