"""What every step shares: the customers, where sites may stand, and the work that is left."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..discrete.budget import SECOND, Budget
from ..discrete.engine import EFFORT
from ..multi.moves import draw
from ..places import merged
from ..problem import Problem, Run
from ..proof.boxes import Cover
from ..proof.quadtree import SiteTree
from ..proof.shore import Shore
from .chords import Chords

CHORD = 3  # the work of one, in the unit of a `Budget`
_GEODESIC = 100
MOST_SEARCHED = 30_000  # customers; a search over more works on stand-ins
_FEW = 100  # customers
_USUAL_GAP = 1e-3
_DEEPEST = 30  # generations of boxes


@dataclass(frozen=True, eq=False)
class Placement:
    new: Floats  # sites, in the space's coordinates
    labels: Ints  # positions among the existing sites and the new ones
    distances: Floats  # true ones; infinite if there is no site at all


class Setting:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.space, self.land = problem, run, problem.space, problem.land
        self.first_new, self.rng = len(problem.existing), np.random.default_rng(run.seed)
        self.distance_work = _GEODESIC if self.space.curvature else 4 * CHORD
        self.cover = Cover.of(self.space)
        self.tree = SiteTree(self.cover, self.land)
        self.customers = Customers(self, self.space.points, problem.weights)
        self.gap = min(run.prove or _USUAL_GAP, _USUAL_GAP)  # at which a search may end
        self._whole = Budget.for_job(0, run.clock, self.rng)
        self._spacing = float(np.spacing(np.abs(self.space.points).max()))

    @cached_property
    def shore(self) -> Shore | None:
        return None if self.land is None else Shore(self.land, self.cover)

    def budget(self, seconds: float) -> Budget:
        """About so many seconds' work at normal effort, and more for very many customers."""
        size = max(len(self.customers) / MOST_SEARCHED, 1) ** 0.5
        least = 1.0 if len(self.customers) <= _FEW else 0.0  # such a job mostly ends early, with a proof
        return self._whole.fresh(seconds * SECOND * max(EFFORT[self.run.effort], least) * size)

    def proof_budget(self, seconds: float) -> Budget:
        return self._whole.fresh(
            0.0 if self.run.prove is None else seconds * SECOND * (8 if self.run.proof_asked else 1)
        )

    def spend(self, work: float) -> None:
        self._whole.spend(work)

    def margin(self, distance: float) -> float:
        """Sites keep so far inside a limit where they can, so that it still holds in other coordinates."""
        return min(self.space.clearance + 16 * self._spacing, 1e-3 * distance) + 1e-9 * distance

    def sure_chord(self, distance: float) -> float:
        """A chord this short belongs to a distance within the limit and its margin. No proof rests on this."""
        distance -= self.margin(distance)
        if self.space.semi_axes is None:
            return distance
        equatorial, polar = self.space.semi_axes
        return _chord(distance, 2 * polar**2 / equatorial)

    def longest_chord(self, distance: float) -> float:
        """Proven: no site within this distance of a customer has a longer chord to it."""
        distance += self.doubt(distance)
        return _chord(distance, self.cover.bend**-0.5) if self.cover.bend else distance

    def doubt(self, distance: float) -> float:
        """What rounding, and an outline that is a little off, may take from a distance."""
        return 4 * self.cover.slack(self._furthest, distance) + (0.0 if self.land is None else 1.5 * self.land.error)

    @cached_property
    def _furthest(self) -> Floats:
        return np.full((1, 3), np.abs(self.customers.chords.rows).max())

    def permitted(self, places: Floats) -> Floats:
        return places if self.land is None else places[self.land.covers(places)]

    def settled(self, sites: Floats) -> Floats:
        """Sites on the land or at its outline, put beyond doubt."""
        land = self.land
        return sites if land is None or len(sites) == 0 else np.array([land.settle(site) for site in sites])

    def from_boxes(self, places: Floats) -> Floats:
        """The places of some boxes as sites. The boxes know nothing of land that has no full outline."""
        sites = self.cover.restore(places)
        return sites if self.land is None or self.land.is_outlined else self.permitted(sites)

    def scattered(self, places: Floats, distance: float | Floats) -> Floats:
        """Each of these Cartesian places moved at random by up to about this distance, if that is permitted."""
        steps = self.rng.normal(size=places.shape) * (distance / 2)
        steps[:, self.cover.dimension :] = 0
        return self.permitted(self.cover.restore(places + steps))


class Customers:
    """All of them, some of them, or cells that stand in for them."""

    def __init__(self, setting: Setting, points: Floats, weights: Floats) -> None:
        self.setting, self.points, self.weights = setting, points, weights
        self.space = setting.space if points is setting.space.points else setting.space.with_points(points)
        self.chords = Chords(setting.cover.embed(points), setting.space.metric)
        self._cells: dict[int, Customers] = {}

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, rows: Ints) -> Customers:
        return Customers(self.setting, self.points[rows], self.weights[rows])

    def cells(self, count: int) -> Customers:
        """About so many, or these very customers if they are few."""
        if len(self) <= 1.25 * count:
            return self
        if count not in self._cells:
            self._cells[count] = Customers(self.setting, *merged(self.setting.space, self.points, self.weights, count))
        return self._cells[count]

    @cached_property
    def to_existing(self) -> Floats:
        return self.served_by(self.points[:0]).distances

    def served_by(self, new: Floats, labels: Ints | None = None) -> Placement:
        """By default each customer goes to its nearest site."""
        setting = self.setting
        sites = np.vstack([setting.problem.existing, new])
        if len(sites) == 0:
            return Placement(new, np.zeros(len(self), np.intp), np.full(len(self), np.inf))
        setting.spend(len(self) * (setting.distance_work + CHORD * min(len(sites), 50)) + 50_000)
        labels = self.space.nearest(sites, setting.problem.kernels) if labels is None else labels
        return Placement(new, labels, np.where(labels < 0, np.inf, self.space.to_assigned(sites, labels)))

    def cost(self, placement: Placement) -> float:
        return self.setting.problem.total_cost.value(
            self.weights, np.where(placement.labels < 0, 0.0, placement.distances)
        )

    def places(self, distance: float, count: int) -> Floats:
        """About so many permitted places that may serve these customers well: on them, near them, and on a grid."""
        setting, cells = self.setting, self.cells(count // 3)
        drawn = self.chords.rows[draw(setting.rng, np.sqrt(self.weights), count // 3)]
        near = setting.scattered(drawn, distance)
        return np.vstack([setting.permitted(cells.points), near, self._grid(distance, count // 3)])

    def _grid(self, distance: float, count: int) -> Floats:
        setting, reach = self.setting, self.setting.longest_chord(distance)
        generation = setting.tree.top(self.chords.rows, reach)
        for _ in range(_DEEPEST):
            boxes = generation.boxes
            rows = np.flatnonzero(self.chords.to_nearest(boxes.centres) <= reach + boxes.radii)
            if len(rows) == 0 or len(rows) > count / 2:
                break
            generation = generation.children(rows)[0]
        else:
            rows = np.arange(len(generation.boxes))
        return setting.from_boxes(generation.places[rows])


def _chord(arc: float, diameter: float) -> float:
    return diameter * float(np.sin(min(arc / diameter, np.pi / 2)))
