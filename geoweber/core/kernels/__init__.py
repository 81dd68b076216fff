"""The few loops over all customers, once in Numba and once in vectorised NumPy."""

from __future__ import annotations

import os
from importlib import import_module
from types import ModuleType
from typing import Protocol, cast

from ...errors import GeoweberError
from ...values import choice
from ..arrays import Bools, Floats, Ints
from ..metrics import Metric
from .flow_types import FlowKernels
from .proof_types import ProofKernels
from .spread_types import SpreadKernels
from .table import Table
from .tiles import Tiles

# Below this many distances, NumPy is done before Numba has loaded.
_WORTH_COMPILING = 2_000_000
_USUAL_PASSES = 8

# Hosts that Numba would crash, such as QGIS, turn this off.
numba_permitted = True


class Kernels(Protocol):
    """What both sets provide. Results never depend on the number of threads."""

    COMPILED: bool

    def site_sums(
        self, coords: Floats, weights: Floats, anchor: Floats, offset: Floats, power: float, radius: float
    ) -> Floats:
        """Euclidean sums for one site at `anchor + offset`, as `single.sums.Sums.unpack` reads them.

        Customers within `radius` count as on the site, and are left out of the derivatives.
        """

    def nearest_two(self, coords: Floats, sites: Floats, metric: Metric) -> tuple[Ints, Floats, Floats]:
        """Each customer's nearest site, its distance, and the distance to the second nearest."""

    def service_sums(
        self, tiles: Tiles, groups: Ints, sites: Floats, shape: str, power: float, handicaps: Floats | None = None
    ) -> Floats:
        """For each job, assign the customers of `groups[job]` to `sites[job]`, and sum over each site's customers.

        `groups` is padded with -1, and `sites` has the shape (jobs, d, k). `shape` is "euclidean", "manhattan" or
        "sphere" (arcs between unit vectors). The result has the shape (jobs, columns, k). Its columns are the cost,
        the pull along each axis, the stiffness (the sum of Weiszfeld's coefficients) and the weight on the site
        itself. Manhattan distance is separable, so there the last two have a column for each axis.

        `handicaps`, of shape (jobs, k), are added to the distances for the choice of site alone. With them there is
        one more column, the load.
        """


class TableKernels(Protocol):
    """The discrete engine's loops over a table. A last number in a result is the work, counted in entries."""

    def two_cheapest(self, table: Table, chosen: Ints, limits: Floats) -> tuple[Ints, Floats]:
        """For each row, the positions in `chosen` of its two cheapest entries below its limit, and their costs.

        Both have the shape (2, rows). Where there are no more, they hold `len(chosen)` and the limit.
        """

    def swap_terms(self, table: Table, slots: Ints, costs: Floats, k: int) -> tuple[Floats, Ints, Ints, Floats, int]:
        """What each column gains by opening, and how much of each slot's loss by closing it would spare.

        `slots` are the first of `two_cheapest`, and `costs` both. The second part is sparse, with a row for each
        slot: its starts, columns and sums.
        """

    def takings(self, table: Table, bids: Floats) -> tuple[Floats, int]:
        """For each column, the sum of what the rows' bids exceed its costs by."""

    def times_served(self, table: Table, bids: Floats, chosen: Ints) -> Ints:
        """How many of these columns cost each row less than its bid."""

    def sums_by_owner(
        self, starts: Ints, rows: Ints, columns: Ints, owners: Ints, amounts: Floats, count: int
    ) -> tuple[Floats, int]:
        """For each of these columns and each of `count` owners, the amounts of the column's rows with that owner.

        Column j has `rows[starts[j] : starts[j + 1]]`.
        """

    def best_loads(self, starts: Ints, sizes: Ints, gains: Floats, rooms: Ints) -> tuple[Floats, Bools, int]:
        """The greatest gain of whole items in each knapsack, and whether each item is taken.

        Knapsack j may take the items from `starts[j]` up to `starts[j + 1]`.
        """


def choose_kernels(distances: float) -> Kernels:
    """The set for a job that computes about this many distances. The same job always gets the same set."""
    return cast(Kernels, twin_module("set", distances))


def table_kernels(pairs: float) -> TableKernels:
    """The set for a job with this many pairs of a customer and a candidate."""
    return cast(TableKernels, twin_module("tables", pairs))


def twin_module(kind: str, distances: float) -> ModuleType:
    """`numba_<kind>` where that is permitted and worth loading, and otherwise `numpy_<kind>`."""
    forced = os.environ.get("GEOWEBER_KERNELS")
    if forced:
        choice(forced, ("numpy", "numba"), "The environment variable GEOWEBER_KERNELS")
    if numba_permitted and (forced == "numba" or (not forced and distances >= _WORTH_COMPILING)):
        try:
            return import_module(f".numba_{kind}", __name__)
        except ImportError as error:
            if forced:
                raise GeoweberError(f"GEOWEBER_KERNELS is 'numba', but Numba cannot be loaded: {error}") from error
    return import_module(f".numpy_{kind}", __name__)


def choose_proof_kernels(distances: float) -> ProofKernels:
    """As `choose_kernels`. These are apart, so that a run without a proof need not load them."""
    return cast(ProofKernels, twin_module("proof", distances))


def spread_kernels(distances: float) -> SpreadKernels:
    """As `choose_kernels`, for the search under capacities."""
    return cast(SpreadKernels, twin_module("spread", distances))


def flow_kernels(entries: float) -> FlowKernels:
    """The set for a transport problem that reads about this many costs."""
    return cast(FlowKernels, twin_module("flows", entries))


def kernels_for(customers: int) -> Kernels:
    """The set for a job that makes a few passes over this many customers."""
    return choose_kernels(_USUAL_PASSES * customers)
