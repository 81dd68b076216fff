"""Integer programs give their answers from another thread, and a cancelled run does not wait for them."""

from threading import Event

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from geoweber.core.clock import Clock
from geoweber.core.integer_programs import best_choices, unless_cancelled


def test_a_knapsack_is_solved_and_an_impossible_one_is_proven_so():
    values, sizes = np.array([6.0, 10.0, 12.0]), np.array([1.0, 2.0, 3.0])
    taken, bound = best_choices(-values, [LinearConstraint(sizes, ub=5)], {}, Clock())
    assert taken.tolist() == [False, True, True]
    assert bound == pytest.approx(-22)
    assert best_choices(-values, [LinearConstraint(sizes, lb=7)], {}, Clock()) == (None, np.inf)


def test_a_cancelled_run_leaves_before_the_job_ends():
    release, answers = Event(), iter([True, False])
    try:
        assert unless_cancelled(lambda: release.wait(60), Clock(progress=lambda _: next(answers))) is None
    finally:
        release.set()
    assert unless_cancelled(lambda: 7, Clock()) == 7


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        unless_cancelled(lambda: 1 / 0, Clock())
