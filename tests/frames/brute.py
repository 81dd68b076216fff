"""The best plan for a handful of customers, by trying every way to share them out. It uses none of geoweber."""

from functools import cache
from itertools import permutations

import numpy as np


@cache
def subsets(count):
    return (np.arange(2**count)[:, None] >> np.arange(count)) & 1


@cache
def sharings(count, sites):
    """A row for each way to give the customers to the sites, which holds the number of each site's subset."""
    labels = np.indices((sites,) * count).reshape(count, -1).T
    return np.column_stack([(labels == site) @ (1 << np.arange(count)) for site in range(sites)])


def least_cost(costs_at, weights, k, places, existing, capacities, around=None):
    """The cost of a real plan, which is the optimum or a trifle above it.

    `costs_at(places)` has a row for each customer. `capacities` has the existing sites' first. New sites stand on
    distinct `places`, unless `around(place, step)` gives permitted places nearby, among which they then move.
    """
    members, fixed = subsets(len(weights)) * weights, len(existing)
    ways = sharings(len(weights), fixed + k)
    ways = ways[(members.sum(axis=1)[ways] <= capacities).all(axis=1)]
    table = members @ costs_at(places)
    at_existing = (members @ costs_at(existing))[ways[:, :fixed], np.arange(fixed)].sum(axis=1) if fixed else 0.0
    if around is None:
        choices = permutations(range(len(places)), k)
        return min((at_existing + table[ways[:, fixed:], choice].sum(axis=1)).min() for choice in choices)
    least = table.min(axis=1)
    totals = at_existing + least[ways[:, fixed:]].sum(axis=1)
    for subset in np.unique(ways[totals.argmin(), fixed:]):
        place = places[table[subset].argmin()]
        for step in 0.6 ** np.arange(2, 20) if subset else ():
            trials = np.vstack([place, around(place, step)])
            costs = members[subset] @ costs_at(trials)
            place, least[subset] = trials[costs.argmin()], costs.min()
    return (at_existing + least[ways[:, fixed:]].sum(axis=1)).min()
