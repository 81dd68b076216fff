"""Spread the demand of cells over priced sites, in NumPy. `spread_types` says what is computed."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, raised, weighted_sum
from .spread_types import CUT, Cells, Spread, Spreader

_DISTANCES = {1.0: "cityblock", 2.0: "euclidean", np.inf: "chebyshev"}


def spreader(cells: Cells, sites: Floats) -> Spreader:
    return _OnTable(cells, sites)


class _OnTable:
    def __init__(self, cells: Cells, sites: Floats) -> None:
        from scipy.spatial.distance import cdist

        order, curvature, power = cells.ruler
        distances = cdist(sites.T, cells.coords.T, _DISTANCES[order])
        if curvature:
            distances /= (2 + np.sqrt(np.maximum(1 - curvature / 4 * distances**2, 0))) / 3
        self._cells, self._costs = cells, raised(distances, power)

    def at(self, charges: Floats) -> Spread:
        _, weights, blurs, _ = self._cells
        priced = self._costs + charges[:, None]
        least = priced.min(axis=0)
        entries = np.flatnonzero(priced <= least + CUT * blurs)
        site, cell = np.divmod(entries, len(weights))
        odds = np.exp((least[cell] - priced.take(entries)) / blurs[cell])
        totals, mains = np.bincount(cell, odds), np.zeros(len(weights), np.intp)
        mains[cell[odds == 1]] = site[odds == 1]
        demands = (weights / totals)[cell] * odds
        paid = weighted_sum(weights, least - blurs * np.log(totals))
        loads = np.bincount(site, demands, len(charges)).astype(np.float64, copy=False)
        return Spread(paid, least, loads, site, cell, demands, mains[cell], demands / (totals * blurs)[cell])


def price_step(spread: Spread, free: Ints, overloads: Floats, damping: Floats) -> Floats:
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import spsolve

    k = len(spread.loads)
    flows = np.bincount(spread.mains * k + spread.sites, spread.mobilities, k * k).reshape(k, k)
    np.fill_diagonal(flows, 0)
    links = flows + flows.T
    hessian = (np.diag(links.sum(axis=1)) - links)[np.ix_(free, free)] + np.diag(damping)
    # SuperLU, because LAPACK's rounding depends on the number of threads.
    step: Floats = np.atleast_1d(spsolve(csc_matrix(hessian), overloads))
    return step
