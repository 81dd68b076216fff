"""From the sites that are best for the cells to those that are best for the rows."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints, lengths
from ...core.clock import Clock
from ...core.multi.alternation import Alternation
from ...core.multi.problem import MultiWeberResult, Siting
from ...core.single.problem import relative_gap
from ...core.space import Space
from ...geo.allowed_land import AllowedLand, Survey
from ...geo.crs import in_degrees
from ...geo.globe import wrap_longitude
from ...geo.ground import Ground
from ...geo.study import Study
from ...geo.zoning import Zoning
from .cluster import Partitions
from .measure import Gauge, Reading

_MOST_PASSES = 20
# For several sites, the share of the cost that a further pass must promise to save.
_WORTH_A_PASS = {"quick": 1e-3, "normal": 3e-5, "thorough": 1e-6}
# A single site is done once it would move by less than this share of the mean distance, or its gap is this small.
_SETTLED, _PROVEN = 1e-7, 1e-9
_TIGHT = 1e-5


class _OutOfTimeError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Finish:
    """Each pass over the rows is one round of alternation: assign them all, then move each site for its own."""

    partitions: Partitions
    study: Study  # of the cells
    fixed: int  # how many sites, the first ones, may not move
    clock: Clock

    def run(self, gauge: Gauge) -> tuple[Gauge, Reading, bool]:
        """The last sites that were measured, their reading, and whether they had settled."""
        started = time.monotonic()
        reading = self._read(gauge, 0)
        seconds = time.monotonic() - started
        for passes in range(1, _MOST_PASSES):
            proposal = self._better(gauge, reading) if self.fixed < len(gauge.sites) else None
            if proposal is None:
                return gauge, reading, True
            if self.clock.seconds_left < seconds / 2:
                break
            try:
                after = self._read(proposal, passes)
            except _OutOfTimeError:
                break
            if after.cost > reading.cost * (1 + 1e-12):  # only rounding is left, as from a change of datum
                return gauge, reading, True
            gauge, reading = proposal, after
        return gauge, reading, False

    def proven_bound(self, gauge: Gauge, reading: Reading) -> float | None:
        """On the cost of any one site, over all rows."""
        if self.fixed or len(gauge.sites) > 1:
            return None
        furthest, mean = reading.figures[-1, 0], self._mean_distance(gauge, reading)
        # The optimum is in any cap that holds all the customers, and also within two means of the site.
        reach = furthest + (2 * mean if self.study.zoning else min(2 * mean, furthest))
        bound = min(gauge.lower_bound(reading), reading.cost)
        if gauge.surface.curved and reach >= Ground.convex_reach:
            return None
        # The bound knows nothing of the land, so it says little of a site that the land holds back.
        useful = relative_gap(reading.cost, bound) <= _TIGHT or (bound > 0 and self.study.zoning is None)
        return bound if useful else None

    def _read(self, gauge: Gauge, passes: int) -> Reading:
        """The first pass is never abandoned: without it there is no plan."""
        clock = self.clock.part(1 - 0.4**passes, 1 - 0.4 ** (passes + 1))

        def report(fraction: float) -> None:
            clock.report(fraction)
            if passes and fraction < 1 and clock.expired():
                raise _OutOfTimeError

        reading = self.partitions.fold(gauge.read, Reading.merge, report)
        assert reading is not None  # the cells have demand
        return reading

    def _better(self, gauge: Gauge, reading: Reading) -> Gauge | None:
        """Sites that are worth another pass, if there are any."""
        surface, study = gauge.surface, self.study
        labels, weights, offsets = gauge.binning.points(reading.bins)
        origins = gauge.sites[labels]
        flat = surface.space(origins, weights)
        space = surface.space(np.array(list(map(flat.shifted, origins, offsets.T))), weights)
        result = self._relocated(gauge, space, labels.astype(np.int32))

        xy = np.array(surface.route_from(study.crs).inverse(result.centers))
        if in_degrees(study.crs):
            xy[:, 0] = wrap_longitude(xy[:, 0])
        moves = lengths(space.offsets(gauge.sites, result.centers))
        xy[moves == 0] = gauge.xy[moves == 0]
        snapped = self._snap(gauge, reading, result.centers, xy)
        if len(gauge.sites) > 1:
            gain = space.cost(space.distances(gauge.sites, labels)) - result.cost
            worthwhile = gain > _WORTH_A_PASS[surface.options.effort] * reading.cost
        else:
            far = moves[0] > max(_SETTLED * self._mean_distance(gauge, reading), gauge.hair)
            worthwhile = snapped or (far and relative_gap(reading.cost, gauge.lower_bound(reading)) > _PROVEN)
        return replace(gauge, xy=xy, sites=surface.locate(xy, study.crs)) if worthwhile else None

    def _relocated(self, gauge: Gauge, space: Space, labels: Ints) -> MultiWeberResult:
        """The best sites for stand-ins, which keep their labels."""

        def on(land: AllowedLand | None) -> MultiWeberResult:
            siting = Siting(space, len(gauge.sites) - self.fixed, gauge.sites[: self.fixed], land)
            return Alternation(siting, gauge.sites, Clock(), assign=lambda _: labels).run()

        def land_of(zoning: Zoning, last_resort: bool) -> AllowedLand | None:
            survey = Survey(zoning, gauge.surface.base, self.study.crs)
            return AllowedLand(survey, survey.outline, gauge.surface, space, last_resort) if survey.outline else None

        zoning = self.study.zoning
        if zoning is None or (land := land_of(zoning, last_resort=False)) is None:
            return on(None)
        result = on(land)
        return on(land_of(zoning.solid, last_resort=True)) if land.met_sliver else result

    def _snap(self, gauge: Gauge, reading: Reading, sites: Floats, xy: Floats) -> bool:
        """Give a site that is on a customer that customer's very coordinates in `xy`. True if any had others before."""
        surface, crs, zoning = gauge.surface, self.study.crs, self.study.zoning
        which, places = reading.nearest.keys, reading.nearest.xy
        space = surface.space(surface.locate(places, crs), np.ones(len(places)))
        on_customer = (space.distances(sites, which) <= 10 * gauge.hair) & (which >= self.fixed)
        if zoning is not None:
            on_customer &= zoning.permits(places, crs)
        xy[which[on_customer]] = places[on_customer]
        return bool((on_customer & (reading.nearest.scores < 0)).any())

    @staticmethod
    def _mean_distance(gauge: Gauge, reading: Reading) -> float:
        return float((reading.cost / reading.demand) ** (1 / gauge.surface.options.power))
