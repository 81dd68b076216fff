"""The few loops over all customers, once in Numba and once in vectorised NumPy."""

from __future__ import annotations

import os
from importlib import import_module
from typing import Protocol, cast

from ...errors import GeoweberError
from ...values import choice
from ..arrays import Floats, Ints
from ..metrics import Metric
from .proof_types import ProofKernels
from .tiles import Tiles

# Below this many distances, NumPy is done before Numba has loaded.
_WORTH_COMPILING = 2_000_000
_USUAL_PASSES = 8

# Hosts that Numba would crash, such as QGIS, turn this off.
numba_permitted = True


class Kernels(Protocol):
    """What both sets provide. Results never depend on the number of threads."""

    def site_sums(
        self, coords: Floats, weights: Floats, anchor: Floats, offset: Floats, power: float, radius: float
    ) -> Floats:
        """Euclidean sums for one site at `anchor + offset`, as `single.sums.Sums.unpack` reads them.

        Customers within `radius` count as on the site, and are left out of the derivatives.
        """

    def nearest_two(self, coords: Floats, sites: Floats, metric: Metric) -> tuple[Ints, Floats, Floats]:
        """Each customer's nearest site, its distance, and the distance to the second nearest."""

    def service_sums(self, tiles: Tiles, groups: Ints, sites: Floats, shape: str, power: float) -> Floats:
        """For each job, assign the customers of `groups[job]` to `sites[job]`, and sum over each site's customers.

        `groups` is padded with -1, and `sites` has the shape (jobs, d, k). `shape` is "euclidean", "manhattan" or
        "sphere" (arcs between unit vectors). The result has the shape (jobs, columns, k). Its columns are the cost,
        the pull along each axis, the stiffness (the sum of Weiszfeld's coefficients) and the weight on the site
        itself. Manhattan distance is separable, so there the last two have a column for each axis.
        """


def choose_kernels(distances: float) -> Kernels:
    """The set for a job that computes about this many distances. The same job always gets the same set."""
    forced = os.environ.get("GEOWEBER_KERNELS")
    if forced:
        choice(forced, ("numpy", "numba"), "The environment variable GEOWEBER_KERNELS")
    if numba_permitted and (forced == "numba" or (not forced and distances >= _WORTH_COMPILING)):
        try:
            return cast(Kernels, import_module(".numba_set", __name__))
        except ImportError as error:
            if forced:
                raise GeoweberError(f"GEOWEBER_KERNELS is 'numba', but Numba cannot be loaded: {error}") from error
    return cast(Kernels, import_module(".numpy_set", __name__))


def choose_proof_kernels(distances: float) -> ProofKernels:
    """As `choose_kernels`. These are apart, so that a run without a proof need not load them."""
    compiled = choose_kernels(distances) is not import_module(".numpy_set", __name__)
    return cast(ProofKernels, import_module(".numba_proof" if compiled else ".numpy_proof", __name__))


def kernels_for(customers: int) -> Kernels:
    """The set for a job that makes a few passes over this many customers."""
    return choose_kernels(_USUAL_PASSES * customers)
