import numpy as np
import pytest

from geoweber import InputError
from geoweber.core import Probabilistic, multi_weber, weber
from tests.core.reference import SQUARE, customers, optimum

ELLIPSE = np.array([[4.0, 1.5], [1.5, 1.0]])


def printed_step(sites, points, weights, nu, matrix):
    """Eq. 18b and 25a."""
    towards = points[:, None] - sites
    distances = np.sqrt(np.einsum("ika,ab,ikb->ik", towards, matrix, towards))
    products = (distances.prod(axis=1, keepdims=True) / distances) ** nu
    coefficients = weights[:, None] * products / products.sum(axis=1, keepdims=True) / distances
    return coefficients.T @ points / coefficients.sum(axis=0)[:, None]


@pytest.mark.parametrize("ellipse", [None, ELLIPSE])
def test_steps_and_stop_are_the_papers(ellipse):
    points, weights = customers("random", 0)
    start, matrix = [[-3, 0], [2, 2], [5, -5]], np.eye(2) if ellipse is None else ellipse
    method = Probabilistic(nu=2, delta=0.3, epsilon=0.01, ellipse=ellipse)
    result = multi_weber(points, 3, weights, method=method, start=start, record=True)
    path = result.iterates
    assert path[0] == pytest.approx(np.array(start))
    assert path[-1] == pytest.approx(result.centers)
    for step in range(1, result.iterations + 1):
        assert path[step] == pytest.approx(printed_step(path[step - 1], points, weights, 2 + 0.3 * step, matrix))
    moves = np.diff(path, axis=0)
    moved = np.sqrt(np.einsum("ska,ab,skb->sk", moves, matrix, moves)).sum(axis=1)
    assert moved[-1] < 0.01 <= moved[:-1].min()


def test_labels_and_cost_follow_an_ellipse():
    points, weights = customers("random", 1)
    weights[::5] = 0
    result = multi_weber(points, 3, weights, method=Probabilistic(ellipse=ELLIPSE, restarts=5))
    towards = points[:, None] - result.centers
    distances = np.sqrt(np.einsum("ika,ab,ikb->ik", towards, ELLIPSE, towards))
    assert np.array_equal(result.labels, distances.argmin(axis=1))
    assert not np.array_equal(result.labels, np.linalg.norm(towards, axis=2).argmin(axis=1))
    assert result.cost == pytest.approx(weights @ distances.min(axis=1))


@pytest.mark.parametrize("power", [1, 1.5])
def test_a_site_escapes_from_a_customer_as_vardi_and_zhang_say(power):
    points, weights = customers("random", 0)
    options = {"power": power, "record": True}
    ours = multi_weber(points, 1, weights, method="probabilistic", start=points[:1], **options)
    theirs = weber(points, weights, method="weiszfeld", start=points[0], **options)
    assert ours.iterates[:4, 0] == pytest.approx(theirs.iterates[:4])


def test_a_site_leaves_a_poor_customer_and_stays_on_an_optimal_one():
    points = np.array([[0, 0], [1, 0], [0, 1], [9, 9]])
    result = multi_weber(points, 2, method=Probabilistic(nu=20, epsilon=1e-9), start=points[[0, 3]])
    assert result.cost == pytest.approx(1.931852, abs=1e-5)
    assert result.centers[1] == pytest.approx([9, 9], abs=1e-12)


@pytest.mark.parametrize("power", [1, 1.5, 2])
@pytest.mark.parametrize("dimension", [1, 3])
def test_far_apart_clusters_each_get_their_optimum(power, dimension):
    parts = [customers("random", seed, 15, dimension) for seed in range(3)]
    points = np.vstack([part[0] + 300 * number for number, part in enumerate(parts)])
    weights = np.concatenate([part[1] for part in parts])
    result = multi_weber(points, 3, weights, method=Probabilistic(epsilon=1e-6, restarts=10), power=power)
    assert result.cost == pytest.approx(sum(optimum(*part, power=power) for part in parts), rel=1e-5)


def test_no_overflow_with_200_sites_an_exponent_of_500_and_coordinates_of_1e7():
    rng = np.random.default_rng(0)
    points, weights = rng.uniform(-1e7, 1e7, (600, 2)), rng.uniform(1, 1e6, 600)
    for start in (None, points[:200]):
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            method = Probabilistic(nu=500, restarts=1)
            result = multi_weber(points, 200, weights, method=method, start=start, record=True)
        first, last = (
            weights @ np.linalg.norm(points[:, None] - s, axis=2).min(axis=1) for s in result.iterates[[0, -1]]
        )
        assert result.converged
        assert np.isfinite(result.iterates).all()
        assert result.cost == pytest.approx(last)
        assert last < 0.9 * first


def test_restarts_keep_the_best_run_and_the_seed_repeats_it():
    points, weights = customers("random", 0)
    costs = [multi_weber(points, 7, weights, method=Probabilistic(restarts=runs)).cost for runs in (1, 30, 30)]
    assert costs[0] > costs[1] == costs[2]


def test_customers_at_one_place():
    result = multi_weber([[0.1, 7e6]] * 3, 1, method="probabilistic")
    assert result.centers[0] == pytest.approx([0.1, 7e6], rel=1e-14)


def test_a_time_limit_gives_usable_sites():
    points, weights = customers("random", 0)
    result = multi_weber(points, 3, weights, method="probabilistic", time_limit=0)
    assert not result.converged
    assert result.cost == pytest.approx(weights @ np.linalg.norm(points - result.centers[result.labels], axis=1))


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({}, {"metric": "manhattan"}, "method='probabilistic' cannot serve metric='manhattan'"),
        ({"nu": 0}, {}, "nu must be"),
        ({"delta": -1}, {}, "delta must be"),
        ({"epsilon": 0}, {}, "epsilon must be"),
        ({"restarts": 0}, {}, "restarts must be"),
        ({"ellipse": [[1, 2], [2, 1]]}, {}, "positive definite"),
        ({"ellipse": [[1, 0.5], [0, 1]]}, {}, "symmetric"),
        ({"ellipse": np.eye(3)}, {}, "ellipse is for 3 dimensions"),
        ({}, {"start": [[0, 0]]}, r"start must have the shape \(2, 2\)"),
    ],
)
def test_bad_input_names_its_cause(parameters, options, message):
    with pytest.raises(InputError, match=message):
        multi_weber(SQUARE, 2, method=Probabilistic(**parameters), **options)
