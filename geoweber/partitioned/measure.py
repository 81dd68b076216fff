"""A pass that measures every row against given sites, and keeps only sums and a few rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ..core.arrays import Floats, Ints
from ..core.kernels import choose_kernels
from ..core.single.sums import Sums
from ..geo.measurement import Measurement
from ..planning.demand import CustomerRows
from ..planning.facilities import facility_sums
from ..planning.inputs import plain_unit
from ..planning.options import Options
from .stand_ins import Binning, Bins, numbered, turns_of

_CHUNK = 131_072  # rows; bounds a worker's temporary arrays, however large the partition


@dataclass(frozen=True, eq=False)
class Extremes:
    """For each key, the row with the highest score."""

    keys: Ints
    scores: Floats
    xy: Floats

    @classmethod
    def of(cls, keys: Ints, scores: Floats, xy: Floats) -> Extremes:
        codes, distinct = numbered(keys)
        highest, rows = np.full(len(distinct), -np.inf), np.zeros(len(distinct), np.intp)
        np.maximum.at(highest, codes, scores)
        winners = np.flatnonzero(scores == highest[codes])
        np.maximum.at(rows, codes[winners], winners)
        return cls(distinct, highest, xy[rows])

    @classmethod
    def merge(cls, parts: list[Extremes]) -> Extremes:
        return cls.of(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("keys", "scores", "xy")))


@dataclass(frozen=True, eq=False)
class PassSums:
    figures: Floats  # as from `facility_sums`
    site_sums: Floats  # for a single site: the kernel's result, or with a grid metric one for each axis
    bins: Bins
    nearest: Extremes  # each site's nearest customer, with minus its distance
    rim: Extremes  # each site's furthest customer in every direction
    worst: float  # the greatest distance of a customer with demand
    uncovered: float  # the demand beyond the service distance

    @property
    def cost(self) -> float:
        return float(self.figures[2].sum())

    @property
    def demand(self) -> float:
        return float(self.figures[1].sum())

    @classmethod
    def merge(cls, passes: list[PassSums | None]) -> PassSums | None:
        """None stands for a partition with no usable row."""
        parts = [part for part in passes if part is not None]
        if not parts:
            return None
        figures = np.array([part.figures for part in parts])
        return cls(
            np.vstack([figures[:, :-1].sum(axis=0), figures[:, -1].max(axis=0)]),
            np.sum([part.site_sums for part in parts], axis=0),
            Bins.merge([part.bins for part in parts]),
            Extremes.merge([part.nearest for part in parts]),
            Extremes.merge([part.rim for part in parts]),
            max(part.worst for part in parts),
            sum(part.uncovered for part in parts),
        )


@dataclass(frozen=True, eq=False)
class TrialSites:
    """Sites, and the way that distance to them is measured. This is all that is sent to the workers."""

    measurement: Measurement
    options: Options
    crs: CRS | None
    xy: Floats  # in the customers' CRS
    sites: Floats  # in the measurement's coordinates
    hair: float  # a customer that is closer than this to a site is on it

    @property
    def binning(self) -> Binning:
        return Binning(self.measurement.metric, self.options.power, len(self.sites))

    @property
    def service_limit(self) -> float | None:
        return self.options.service_limit(plain_unit(self.crs))

    def assign(self, rows: CustomerRows) -> tuple[Ints, Floats]:
        """Each row's nearest site and its distance, or -1 and NaN if it is left out."""
        labels, distances = np.full(len(rows.xy), -1, np.int32), np.full(len(rows.xy), np.nan)
        for chunk, nearest, offsets in self._chunks(rows):
            labels[chunk], distances[chunk] = nearest, self.measurement.metric.lengths(offsets)
        return labels, distances

    def read(self, _: int, rows: CustomerRows) -> PassSums | None:
        chunks = self._chunks(rows)
        return PassSums.merge([self._read(rows.xy[at], rows.weights[at], labels, way) for at, labels, way in chunks])

    def lower_bound(self, sums: PassSums) -> float:
        """For a single site: no other costs less, wherever the cost is convex."""
        origin = np.zeros(2 // len(sums.site_sums))
        parts = (Sums.unpack(packed, origin, origin, self.options.power) for packed in sums.site_sums)
        return sum(part.lower_bound(sums.demand) for part in parts)

    def _chunks(self, rows: CustomerRows) -> Iterator[tuple[Ints | slice, Ints, Floats]]:
        used = np.flatnonzero(~np.isnan(rows.weights))
        for start in range(0, len(used), _CHUNK):
            chunk: Ints | slice = slice(start, start + _CHUNK)
            chunk = chunk if len(used) == len(rows.weights) else used[chunk]
            space = self.measurement.space(self.measurement.locate(rows.xy[chunk], self.crs), rows.weights[chunk])
            if len(self.sites) == 1:
                yield chunk, np.zeros(len(space.points), np.int32), space.offsets(self.sites[0], space.points)
            else:
                labels = space.nearest(self.sites, choose_kernels(len(used) * len(self.sites)))
                yield chunk, labels, space.offsets_from_assigned(self.sites, labels)

    def _read(self, xy: Floats, weights: Floats, labels: Ints, offsets: Floats) -> PassSums:
        options, count = self.options, len(self.sites)
        distances, turns = self.measurement.metric.lengths(offsets), turns_of(offsets)
        # Narrow enough that the padded hull of the rim holds every customer. Many sites have short radii.
        sectors = 256 if count <= 500 else 32
        return PassSums(
            facility_sums(labels, weights, distances, count, options.power),
            self._site_sums(weights, offsets) if count == 1 else np.zeros(0),
            self.binning.bins(labels, weights, offsets, distances, turns),
            Extremes.of(labels, np.where(weights > 0, -distances, -np.inf), xy),
            Extremes.of(labels * sectors + (turns * sectors).astype(np.int64), distances, xy),
            float(distances.max(where=weights > 0, initial=0.0)),
            0.0 if self.service_limit is None else float(weights.sum(where=distances > self.service_limit)),
        )

    def _site_sums(self, weights: Floats, offsets: Floats) -> Floats:
        options, metric = self.options, self.measurement.metric
        axes = np.ascontiguousarray(metric.to_axes(offsets))
        problems = [axes] if metric.is_round else [axes[:1], axes[1:]]
        origin, kernels = np.zeros(len(problems[0])), choose_kernels(len(weights))
        return np.array(
            [kernels.site_sums(part, weights, origin, origin, options.power, self.hair) for part in problems]
        )
