"""From the sites that are best for the cells to those that are best for the rows."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Ints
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
_SETTLED, _PROVEN = 1e-7, 1e-10
_TIGHT = 1e-5  # a gap
_ROUNDING = 1e-12  # of a cost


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
        proposal = self._better(gauge, reading) if self.fixed < len(gauge.sites) else None
        for passes in range(1, _MOST_PASSES):
            if proposal is None or self.clock.seconds_left < seconds / 2:
                break
            try:
                after = self._read(proposal, passes)
            except _OutOfTimeError:
                break
            if after.cost <= reading.cost * (1 + _ROUNDING):
                gauge, reading, proposal = proposal, after, self._better(proposal, after)
            else:
                proposal = self._halfway(gauge, reading, proposal)
        return gauge, reading, proposal is None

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
        surface = gauge.surface
        labels, weights, offsets = gauge.binning.points(reading.bins)
        origins = gauge.sites[labels]
        flat = surface.space(origins, weights)
        space = surface.space(np.array(list(map(flat.shifted, origins, offsets.T))), weights)
        result = self._relocated(gauge, space, labels.astype(np.int32))

        xy = self._returned(gauge, result.centers)
        snapped = self._snap(gauge, reading, result.centers, xy)
        proposal = replace(gauge, xy=xy, sites=surface.locate(xy, self.study.crs))
        if len(gauge.sites) > 1:
            gain = space.cost(space.distances(gauge.sites, labels)) - result.cost
            worthwhile = gain > _WORTH_A_PASS[surface.options.effort] * reading.cost
        else:
            unproven = relative_gap(reading.cost, gauge.lower_bound(reading)) > _PROVEN
            worthwhile = snapped or (unproven and self._is_elsewhere(gauge, reading, proposal))
        return proposal if worthwhile else None

    def _halfway(self, gauge: Gauge, reading: Reading, beyond: Gauge) -> Gauge | None:
        """After a step that went too far. A site stays behind if the middle of its step is not on the land."""
        space, crs = gauge.surface.space(gauge.sites, np.ones(len(gauge.sites))), self.study.crs
        steps = space.offsets(gauge.sites, beyond.sites).T / 2
        xy = self._returned(gauge, np.array(list(map(space.shifted, gauge.sites, steps))))
        if self.study.zoning is not None:
            xy = np.where(self.study.zoning.permits(xy, crs)[:, None], xy, gauge.xy)
        proposal = replace(gauge, xy=xy, sites=gauge.surface.locate(xy, crs))
        return proposal if self._is_elsewhere(gauge, reading, proposal) else None

    def _is_elsewhere(self, gauge: Gauge, reading: Reading, proposal: Gauge) -> bool:
        space = gauge.surface.space(proposal.sites, np.ones(len(gauge.sites)))
        furthest = space.distances(gauge.sites, np.arange(len(gauge.sites))).max()
        return bool(furthest > max(_SETTLED * self._mean_distance(gauge, reading), gauge.hair))

    def _returned(self, gauge: Gauge, sites: Floats) -> Floats:
        """In the customers' CRS. Those that did not move keep their very coordinates."""
        route = gauge.surface.route_from(self.study.crs)
        xy = np.array(route.inverse(sites))
        if self.study.zoning is None:  # there and back, a change of datum misses by millimetres
            xy += xy - route.inverse(route.forward(xy))
        if in_degrees(self.study.crs):
            xy[:, 0] = wrap_longitude(xy[:, 0])
        return np.where((sites == gauge.sites).all(axis=1)[:, None], gauge.xy, xy)

    def _relocated(self, gauge: Gauge, space: Space, labels: Ints) -> MultiWeberResult:
        """The best sites for stand-ins, which keep their labels."""

        def on(land: AllowedLand | None) -> MultiWeberResult:
            siting = Siting(space, len(gauge.sites) - self.fixed, gauge.sites[: self.fixed], land)
            return Alternation(siting, gauge.sites, Clock(), assign=lambda _: labels).run()

        def land_of(zoning: Zoning, last_resort: bool) -> AllowedLand | None:
            survey = Survey(zoning, gauge.surface.base, self.study.crs)
            if survey.outline is None:
                return None
            xy = gauge.surface.route_from(self.study.crs).inverse(space.points)
            return AllowedLand(survey, survey.outline, gauge.surface, space, xy, last_resort)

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
        return bool((places != gauge.xy[which])[on_customer].any())

    @staticmethod
    def _mean_distance(gauge: Gauge, reading: Reading) -> float:
        return float((reading.cost / reading.demand) ** (1 / gauge.surface.options.power))
