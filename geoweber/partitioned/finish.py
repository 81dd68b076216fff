"""From the sites that are best for the cells to those that are best for the rows."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.clock import Clock
from ..core.multi.alternation import Alternation
from ..core.objectives import TotalCost
from ..core.problem import Problem
from ..core.solution import Solution, relative_gap
from ..geo.ellipsoid import Ellipsoid
from ..geo.land.in_space import LandSolver
from ..planning.inputs import CheckedInputs
from .cluster import Partitions
from .measure import PassSums, TrialSites

_MOST_PASSES = 20
# For several sites, the share of the cost that a further pass must promise to save.
_WORTH_A_PASS = {"quick": 1e-3, "normal": 3e-5, "thorough": 1e-6}
# A single site is done once it would move by less than this share of the mean distance, or its gap is this small.
_SETTLED, _PROVEN = 1e-7, 1e-10
_TIGHT = 1e-5  # a gap
_ROUNDING = 1e-12  # of a cost


class _OutOfTimeError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Finish:
    """Each pass over the rows is one round of alternation: assign them all, then move each site for its own."""

    partitions: Partitions
    inputs: CheckedInputs  # of the cells
    fixed: int  # how many sites, the first ones, may not move
    clock: Clock

    def run(self, trial: TrialSites) -> tuple[TrialSites, PassSums, bool]:
        """The last sites that were measured, their sums, and whether they had settled."""
        started = time.monotonic()
        sums = self._read(trial, 0)
        seconds = time.monotonic() - started
        proposal = self._better(trial, sums) if self.fixed < len(trial.sites) else None
        for passes in range(1, _MOST_PASSES):
            if proposal is None or self.clock.seconds_left < seconds / 2:
                break
            try:
                after = self._read(proposal, passes)
            except _OutOfTimeError:
                break
            if after.cost <= sums.cost * (1 + _ROUNDING):
                trial, sums, proposal = proposal, after, self._better(proposal, after)
            else:
                proposal = self._halfway(trial, sums, proposal)
        return trial, sums, proposal is None

    def proven_bound(self, trial: TrialSites, sums: PassSums) -> float | None:
        """On the cost of any one site, over all rows."""
        if self.fixed or len(trial.sites) > 1:
            return None
        furthest, mean = sums.figures[-1, 0], self._mean_distance(trial, sums)
        confined = self.inputs.permitted_area is not None
        bound = min(trial.lower_bound(sums), sums.cost)
        if trial.measurement.curved and not Ellipsoid.is_convex_around(furthest, mean, confined):
            return None
        # The bound knows nothing of the land, so it says little of a site that the land holds back.
        useful = relative_gap(sums.cost, bound) <= _TIGHT or (bound > 0 and not confined)
        return bound if useful else None

    def _read(self, trial: TrialSites, passes: int) -> PassSums:
        """The first pass is never abandoned: without it there is no plan."""
        clock = self.clock.part(1 - 0.4**passes, 1 - 0.4 ** (passes + 1))

        def report(fraction: float) -> None:
            clock.report(fraction)
            if passes and fraction < 1 and clock.expired():
                raise _OutOfTimeError

        sums = self.partitions.fold(trial.read, PassSums.merge, report)
        assert sums is not None  # the cells have demand
        return sums

    def _better(self, trial: TrialSites, sums: PassSums) -> TrialSites | None:
        """Sites that are worth another pass, if there are any."""
        measurement = trial.measurement
        labels, weights, offsets = trial.binning.points(sums.bins)
        origins = trial.sites[labels]
        flat = measurement.space(origins, weights)
        space = measurement.space(np.array(list(map(flat.shifted, origins, offsets.T))), weights)
        problem = Problem(
            weights=weights,
            k=len(trial.sites) - self.fixed,
            existing=trial.sites[: self.fixed],
            distances=space,
            objective=TotalCost(trial.options.power),
        )
        result = self._relocated(trial, problem, labels.astype(np.int32))

        xy = self._returned(trial, result.sites)
        snapped = self._snap(trial, sums, result.sites, xy)
        proposal = replace(trial, xy=xy, sites=measurement.locate(xy, self.inputs.crs))
        if len(trial.sites) > 1:
            gain = problem.cost(space.to_assigned(trial.sites, labels)) - result.value
            worthwhile = gain > _WORTH_A_PASS[trial.options.effort] * sums.cost
        else:
            unproven = relative_gap(sums.cost, trial.lower_bound(sums)) > _PROVEN
            worthwhile = snapped or (unproven and self._is_elsewhere(trial, sums, proposal))
        return proposal if worthwhile else None

    def _halfway(self, trial: TrialSites, sums: PassSums, beyond: TrialSites) -> TrialSites | None:
        """After a step that went too far. A site stays behind if the middle of its step is not on the land."""
        space, crs = trial.measurement.space(trial.sites, np.ones(len(trial.sites))), self.inputs.crs
        steps = space.offsets(trial.sites, beyond.sites).T / 2
        xy = self._returned(trial, np.array(list(map(space.shifted, trial.sites, steps))))
        xy = np.where(self.inputs.permits(xy)[:, None], xy, trial.xy)
        proposal = replace(trial, xy=xy, sites=trial.measurement.locate(xy, crs))
        return proposal if self._is_elsewhere(trial, sums, proposal) else None

    def _is_elsewhere(self, trial: TrialSites, sums: PassSums, proposal: TrialSites) -> bool:
        space = trial.measurement.space(proposal.sites, np.ones(len(trial.sites)))
        furthest = space.to_assigned(trial.sites, np.arange(len(trial.sites))).max()
        return bool(furthest > max(_SETTLED * self._mean_distance(trial, sums), trial.hair))

    def _returned(self, trial: TrialSites, sites: Floats) -> Floats:
        """In the customers' CRS. Those that did not move keep their very coordinates."""
        measurement, crs = trial.measurement, self.inputs.crs
        if self.inputs.permitted_area is None:  # there and back, a change of datum misses by millimetres
            missed = sites - measurement.locate(measurement.returned(sites, crs), crs)
            xy = measurement.returned(sites + np.where(np.abs(missed) < 180, missed, 0), crs)
        else:
            xy = measurement.returned(sites, crs)
        return np.where((sites == trial.sites).all(axis=1)[:, None], trial.xy, xy)

    def _relocated(self, trial: TrialSites, problem: Problem, labels: Ints) -> Solution:
        """The best sites for stand-ins, which keep their labels."""

        def engine(problem: Problem) -> Solution:
            return Alternation(problem, trial.sites, Clock(), assign=lambda _: labels).run()

        area, crs = self.inputs.permitted_area, self.inputs.crs
        if area is None:
            return engine(problem)
        xy = trial.measurement.transform_from(crs).inverse(problem.space.points)
        return LandSolver(area, crs).solve(problem, trial.measurement, xy, engine)

    def _snap(self, trial: TrialSites, sums: PassSums, sites: Floats, xy: Floats) -> bool:
        """Give a site that is on a customer that customer's very coordinates in `xy`. True if any had others before."""
        measurement, crs = trial.measurement, self.inputs.crs
        which, places = sums.nearest.keys, sums.nearest.xy
        space = measurement.space(measurement.locate(places, crs), np.ones(len(places)))
        on_customer = (space.to_assigned(sites, which) <= 10 * trial.hair) & (which >= self.fixed)
        on_customer &= self.inputs.permits(places)
        xy[which[on_customer]] = places[on_customer]
        return bool((places != trial.xy[which])[on_customer].any())

    @staticmethod
    def _mean_distance(trial: TrialSites, sums: PassSums) -> float:
        return TotalCost(trial.options.power).mean_distance(sums.cost, sums.demand)
