"""The projection-type method."""

import numpy as np

from geoweber import core

from .tables import PUBLISHED, beside, show

NINE = np.array([(x, y) for y in (-1, 0, 1) for x in (-1, 0, 1)], float)  # eq. 7.2


def as_printed(alpha):
    return core.Projection(alpha=alpha, epsilon=1e-5, rescale=False)


def table_7_1(starts):
    return [core.weber(NINE, method=as_printed(1.0), start=start).iterations for start in starts]


def table_7_3(count, problems, method, unit=1.0, max_iterations=None):
    """The result of each problem. `unit` multiplies all lengths."""
    rng, disc = np.random.default_rng(count), core.Disc([-0.5 * unit, 0], unit)
    drawn = [(rng.uniform(-10, 10, (count, 2)) * unit, rng.uniform(0, 5, count)) for _ in range(problems)]
    return [
        core.weber(*customers, method=method, region=disc, start=[0, 0], max_iterations=max_iterations)
        for customers in drawn
    ]


def iterations(results):
    return np.array([result.iterations for result in results])


def report(share):
    random_starts = np.random.default_rng(0).uniform(-1, 1, (round(100 * share), 2))
    cells = [beside(1 if row == 4 else 38, ours, 0) for row, ours in enumerate(table_7_1(NINE))]
    cells.append(beside(37.45, np.mean(table_7_1(random_starts)), 2))
    show("Table 7.1: iterations from each start", [*(f"a{row}" for row in range(1, 10)), "Random"], [cells])

    problems, rows = round(20 * share), []
    for count, plain, slack in PUBLISHED["projection 7.3"]:
        methods = as_printed(1.6), as_printed(1.0), core.Projection(epsilon=1e-5)
        fast, slow, rescaled = (iterations(table_7_3(count, problems, method)) for method in methods)
        means = beside(slack, fast.mean(), 1), f"{fast.min()} to {fast.max()}", beside(plain, slow.mean(), 1)
        rows.append([count, *means, beside(slack / plain, fast.mean() / slow.mean(), 2), f"{rescaled.mean():.1f}"])
    header = ["n", "alpha = 1.6", "Our range", "alpha = 1", "Ratio", "Rescaled, alpha = 1.6"]
    show("Tables 7.2 and 7.3: mean iterations inside a disc", header, rows)

    rows = []
    for name, method in (("As printed", core.Projection(rescale=False)), ("Rescaled", core.Projection())):
        found = [table_7_3(50, problems, method, unit, 5000) for unit in (1, 1e4)]
        solved = [sum(result.converged for result in results) for results in found]
        rows.append([name, *(f"{n} in {iterations(r).mean():.0f}" for n, r in zip(solved, found, strict=True))])
    title = f"Of {problems} problems with n = 50: how many are proven to 1e-10, and mean iterations up to 5,000"
    show(title, ["Iteration", "The paper's units", "Lengths x 10,000"], rows)
