"""Quick versions of `python -m benchmarks.papers`."""

import numpy as np
import pytest

from benchmarks.papers import bracketing, probabilistic, projection
from benchmarks.papers.tables import PUBLISHED
from geoweber import core


@pytest.mark.parametrize(("count", "dimension"), [(1000, 2), (1000, 10), (3000, 6), (10_000, 3)])
def test_bracketing_table_1(count, dimension):
    iterations, type_2 = bracketing.table_1(count, dimension, problems=20)
    assert 18 <= iterations <= 22
    assert type_2 == pytest.approx(0.75, abs=0.05)


def test_bracketing_table_2():
    for dimension, *printed in PUBLISHED["bracketing 2"][::4]:
        assert bracketing.table_2(50, dimension, problems=30)[0] == pytest.approx(np.mean(printed), abs=25)
    assert bracketing.table_2(50, 6, problems=10, steps=20)[0] == 100


def test_bracketing_table_3():
    _, slow, fast = np.transpose(PUBLISHED["bracketing 3"])
    damped, _, ours, _ = bracketing.table_3()[:, 11:]
    assert ours == pytest.approx(fast, abs=0.01)
    assert damped[1:] == pytest.approx(slow[1:], abs=2e-7)  # the first has only four decimals


def test_projection_table_7_1():
    assert projection.table_7_1(projection.NINE) == [38, 38, 38, 38, 1, 38, 38, 38, 38]


@pytest.mark.parametrize(("count", "plain", "slack"), PUBLISHED["projection 7.3"][:6:5])
def test_projection_tables_7_2_and_7_3(count, plain, slack):
    slow, fast = (projection.iterations(projection.table_7_3(count, 20, projection.as_printed(a))) for a in (1, 1.6))
    assert slow.mean() == pytest.approx(plain, rel=0.3)
    assert fast.mean() == pytest.approx(slack, rel=0.3)
    assert fast.mean() / slow.mean() == pytest.approx(2 / 3, abs=0.1)


@pytest.mark.parametrize("row", PUBLISHED["probabilistic 1"], ids=lambda row: f"nu={row[0]}")
def test_probabilistic_table_1(row):
    assert probabilistic.table_1(row[0], runs=1000)[:3] == pytest.approx(row[1:4], abs=5)


def test_the_best_of_500_runs_is_the_best_known_on_29_of_31():
    method = core.Probabilistic(nu=5, delta=0.5, epsilon=1e-3, restarts=500)
    errors = [
        core.multi_weber(problem["points"], problem["k"], method=method).cost - problem["best_known"]
        for problem in probabilistic.PROBLEMS
    ]
    assert np.count_nonzero(np.abs(errors) <= 0.002) >= 29


@pytest.mark.parametrize("table", [3, 4])
@pytest.mark.parametrize("number", [1, 9, 13])
def test_probabilistic_tables_3_and_4(table, number):
    _, least, hits, _, mean, iterations = PUBLISHED[f"probabilistic {table}"][number - 1]
    ours = probabilistic.table_3(probabilistic.PROBLEMS[number - 1], probabilistic.SCHEDULES[table], runs=200)
    assert ours[0] == pytest.approx(least, abs=0.002)
    assert ours[1] == pytest.approx(hits, abs=10)
    assert ours[3] == pytest.approx(mean, rel=0.01)
    assert ours[4] == pytest.approx(iterations, rel=0.2)


def test_the_papers_better_value_comes_from_one_digit():
    problem = probabilistic.misprinted(probabilistic.PROBLEMS[27])
    assert probabilistic.table_3(problem, probabilistic.SCHEDULES[3], runs=50)[0] == pytest.approx(105.194, abs=0.001)


@pytest.mark.parametrize(("solution", "cost", "dual"), [(1, 2, 2), (2, 2, 1.931852), (3, 1.931852, 1.931852)])
def test_example_5(solution, cost, dual):
    assert probabilistic.example_5(solution) == pytest.approx((cost, dual), abs=5e-7)
