"""Levin and Ben-Israel: the Newton bracketing method."""

import numpy as np

from geoweber import core

from .tables import PUBLISHED, beside, show

POINTS_6, WEIGHTS_6 = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1], [100, 0.0]]), np.array([1, 1, 1, 1, 4.0])
ALPHA = 0.61  # The experiments don't state it. Table 3 comes out with this, and not with the golden section's 0.618.


def table_1(count, dimension, problems, alpha=ALPHA):
    """The mean number of iterations, and the share of them that were of type 2."""
    rng, steps = np.random.default_rng([count, dimension]), []
    for _ in range(problems):
        points = rng.uniform(-10, 10, (count, dimension))
        start = points.mean(axis=0) - points.std()
        found = core.weber(points, method=core.Bracketing(alpha, 1e-6), start=start, tolerance=0, record=True)
        steps.extend(np.diff(found.iterates, axis=0))
    return len(steps) / problems, float(np.mean(~np.any(steps, axis=1)))


def table_2(count, dimension, problems, steps=10):
    """The percentage of problems on which bracketing leads the damped iteration, and Weiszfeld's own."""
    rng, leads = np.random.default_rng([count, dimension]), []
    for _ in range(problems):
        points, start = rng.uniform(-10, 10, (count, dimension)), rng.uniform(-10, 10, dimension)
        weights = np.ones(count)
        cost, gradient = weber_function(points, weights)
        lower_end = np.linalg.norm(points[0] - points[1])
        ours = core.newton_bracketing(cost, gradient, start, lower_end, alpha=ALPHA, reopen=False, max_iterations=steps)
        rivals = damped_weiszfeld(points, weights, start, steps)[-1], weiszfeld(points, weights, start, steps)[-1]
        leads.append([ours.value < cost(site) for site in rivals])
    return 100 * np.mean(leads, axis=0)


def table_3():
    """The x of iterates 0 to 20: damped Weiszfeld, Weiszfeld, bracketing with alpha = 0.61 from L = 0, our default."""
    example = POINTS_6, WEIGHTS_6, np.array([80.0, 0.0]), 20
    function = weber_function(POINTS_6, WEIGHTS_6)
    printed = core.newton_bracketing(*function, example[2], 0.0, alpha=ALPHA, max_iterations=20, record=True)
    default = core.weber(POINTS_6, WEIGHTS_6, method="bracketing", start=example[2], max_iterations=20, record=True)
    return np.array([damped_weiszfeld(*example), weiszfeld(*example), printed.iterates, default.iterates])[:, :, 0]


def false_brackets(problems):
    """On 100:1 corridors, how many of Algorithm 2's lower ends are above the optimum, and how many of our bounds."""
    rng, false = np.random.default_rng(0), []
    for _ in range(problems):
        points = rng.uniform(-10, 10, (100, 2)) * [1, 0.01]
        start, least = points.mean(axis=0) - points.std(), core.weber(points).cost
        printed = core.newton_bracketing(*weber_function(points, np.ones(100)), start, 0.0, epsilon=1e-3, reopen=False)
        ours = core.weber(points, method=core.Bracketing(epsilon=1e-6), start=start)
        false.append([printed.lower_end > least, ours.lower_bound > least])
    return np.sum(false, axis=0)


def weber_function(points, weights):
    def cost(x):
        return weights @ np.linalg.norm(x - points, axis=1)

    def gradient(x):
        return weights / np.linalg.norm(x - points, axis=1) @ (x - points)

    return cost, gradient


def weiszfeld(points, weights, start, steps):
    plain = core.Weiszfeld(test_customers=False)
    return core.weber(
        points, weights, method=plain, start=start, tolerance=0, max_iterations=steps, record=True
    ).iterates


def damped_weiszfeld(points, weights, start, steps):
    """Step k goes 1 / k of the way to Weiszfeld's next point. That is what the paper's Table 3 shows."""
    sites = [start]
    for step in range(1, steps + 1):
        sites.append(sites[-1] + (weiszfeld(points, weights, sites[-1], 1)[-1] - sites[-1]) / step)
    return np.array(sites)


def report(share):
    problems = round(20 * share)
    counts, rows, type_2, every_mean = range(1000, 10_001, 1000), [], [], []
    for dimension, *printed in PUBLISHED["bracketing 1"]:
        means, shares = zip(*(table_1(count, dimension, problems) for count in counts), strict=True)
        rows.append([dimension, *(beside(*pair, 1) for pair in zip(printed, means, strict=True))])
        type_2.extend(shares)
        every_mean.extend(means)
    show("Table 1: mean iterations, by dimension and number of points", ["n", *counts], rows)
    print(f"\nIterations of type 2: {beside(75, 100 * np.mean(type_2), 0)} %.")
    print(f"Our means run from {min(every_mean):.2f} to {max(every_mean):.2f}.")
    golden = [table_1(count, n, problems, core.Bracketing.alpha)[0] for count in counts for n in range(2, 11)]
    print(f"With our default alpha, the golden section, the means run from {min(golden):.1f} to {max(golden):.1f}.")

    counts, rows = range(10, 101, 10), []
    for dimension, *printed in PUBLISHED["bracketing 2"]:
        damped, plain = np.transpose([table_2(count, dimension, problems) for count in counts])
        cells = [beside(*pair, 0) for pair in zip([*printed, np.mean(printed)], [*damped, damped.mean()], strict=True)]
        rows.append([dimension, *cells, f"{plain.mean():.0f}"])
    header = ["n", *counts, "Mean", "Mean against Weiszfeld's own steps"]
    show("Table 2: % of problems on which bracketing leads the damped iteration after 10 steps", header, rows)
    for steps in (5, 20):
        damped, plain = np.mean([table_2(50, dimension, problems, steps) for dimension in range(2, 11)], axis=0)
        print(f"\nAfter {steps} steps, on 50 points: {damped:.0f} %, and {plain:.0f} % against Weiszfeld's own steps.")

    damped, plain, bracketing, default = table_3()
    rows = [
        [k, beside(slow, damped[k], 6), f"{plain[k]:.6f}", beside(fast, bracketing[k], 3), f"{default[k]:.3f}"]
        for k, slow, fast in PUBLISHED["bracketing 3"]
    ]
    header = ["Step", "Damped Weiszfeld", "Weiszfeld", "Bracketing, alpha = 0.61, L = 0", "Bracketing, our defaults"]
    show("Table 3: x in Example 6, from (80, 0)", header, rows)
    printed, ours = false_brackets(5 * problems)
    print(f"\nOf {5 * problems} corridors, L ends above the optimum on {printed}, and `lower_bound` on {ours}.")
