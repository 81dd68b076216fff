"""The routes of a plan. Those of one site form a tree, so each stretch that they share is held once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints, group_rows, ranges
from ..crs import Transform
from ..links import lines_through
from ..shapes import Geometries
from .flows import Flows
from .joined import JoinedRoads

_BATCH = 5_000  # routes whose vertices are gathered at once


@dataclass(frozen=True, eq=False, kw_only=True)
class Routes:
    """A *step* is one stretch in one site's tree."""

    joined: JoinedRoads
    arcs: Ints  # of each step, as the graph was given them: a stretch, or one that many further on if turned round
    parents: Ints  # the next step towards the site, or -1
    labels: Ints  # the site of each step
    last_steps: Ints  # for each customer, the step that ends at it. -1 if it is on its site, or has none

    @classmethod
    def trace(cls, joined: JoinedRoads, sites: Ints, customers: Ints, labels: Ints, costs: Floats) -> Routes:
        """Between nodes. Each customer has its site's position or -1, and the cost that is known of its route."""
        order, starts = group_rows(labels + 1, len(sites) + 1)
        last_steps, step_at = np.full(len(customers), -1), np.full(joined.graph.size, -1)
        trees: list[tuple[Ints, ...]] = [(np.empty(0, np.intp),) * 3]
        count = 0
        for label in np.unique(labels[labels >= 0]):
            rows = order[starts[label + 1] : starts[label + 2]]
            before = joined.graph.parents(sites[label], float(costs[rows].max()))
            nodes = _on_the_way(before, customers[rows])
            step_at[nodes] = count + np.arange(len(nodes))
            last_steps[rows] = step_at[customers[rows]]
            arcs = joined.graph.arcs_between(before[nodes], nodes)
            trees.append((arcs, step_at[before[nodes]], np.full(len(nodes), label)))
            step_at[nodes], count = -1, count + len(nodes)
        arcs, parents, owners = (np.concatenate(parts) for parts in zip(*trees, strict=True))
        return cls(joined=joined, arcs=arcs, parents=parents, labels=owners, last_steps=last_steps)

    @property
    def stretches(self) -> Ints:
        return self.arcs % len(self.joined.stretches)

    def totals(self, values: Floats) -> Floats:
        """For each customer, the sum along its route of what each stretch has, such as its metres."""
        sums, above = np.append(values[self.stretches], 0.0), np.append(self.parents, -1)
        while (above >= 0).any():  # each round doubles the steps that a sum spans
            sums, above = sums + sums[above], above[above]
        return sums[self.last_steps]

    def _loads(self, weights: Floats) -> Floats:
        """For each step, the sum over the customers whose routes take it."""
        size = len(self.arcs) + 1  # the last stands for the sites
        sums, above = np.bincount(self.last_steps % size, weights, size), np.append(self.parents, -1)
        while (above >= 0).any():
            sums, above = sums + np.bincount(above % size, sums, size), above[above]
        return sums[:-1].astype(float)

    def lines(self, rows: Ints, starts: Floats, ends: Floats) -> Geometries:
        """The route of each of these customers, from its own coordinates to those of its site."""
        lines = np.empty(len(rows), object)
        for first in range(0, len(rows), _BATCH):
            mine = slice(first, first + _BATCH)
            line, steps = self._walks(self.last_steps[rows[mine]])
            xy, counts = self._vertices_of(steps)
            counts = np.bincount(line, counts, len(rows[mine])).astype(np.intp)
            xy = np.insert(xy, np.cumsum(counts)[counts == 0], 0.0, axis=0)
            stops = np.cumsum(np.maximum(counts, 1))
            xy[np.append(0, stops[:-1])] = starts[mine]
            xy = np.insert(xy, stops, ends[mine], axis=0)
            lines[mine] = lines_through(
                xy, np.repeat(np.arange(len(stops)), np.maximum(counts, 1) + 1), self.joined.crs
            )
        return lines

    def flows(self, weights: Floats) -> Flows:
        xy, firsts = self._vertices
        counts = np.diff(firsts) - 1
        start = ranges(firsts[:-1], counts)
        return Flows(xy[start], xy[start + 1], self.labels.repeat(counts), self._loads(weights).repeat(counts))

    def _walks(self, steps: Ints) -> tuple[Ints, Ints]:
        """All the steps from each of these to the site, in order, and which of these each follows from."""
        taken: list[tuple[Ints, ...]] = [(np.empty(0, np.intp),) * 2]
        line = np.flatnonzero(steps >= 0)
        steps = steps[line]
        while len(line):
            taken.append((line, steps))
            steps = self.parents[steps]
            line, steps = line[steps >= 0], steps[steps >= 0]
        line, steps = (np.concatenate(parts) for parts in zip(*taken, strict=True))
        order = group_rows(line, _BATCH)[0]
        return line[order], steps[order]

    def _vertices_of(self, steps: Ints) -> tuple[Floats, Ints]:
        """Without each one's last, which is the first of the next."""
        xy, firsts = self._vertices
        counts = np.diff(firsts)[steps] - 1
        return xy[ranges(firsts[steps], counts)], counts

    @cached_property
    def _vertices(self) -> tuple[Floats, Ints]:
        """Of all steps, each towards its site, in the places' CRS. And where each begins, and the last one ends."""
        all_stretches, roads, mine = self.joined.stretches, self.joined.roads, self.stretches
        starts, ends, is_leg = all_stretches.starts[mine], all_stretches.ends[mine], mine >= all_stretches.first_leg
        counts = np.where(is_leg, 2, np.ceil(ends) - np.floor(starts) + 1).astype(np.intp)
        firsts, step = np.append(0, np.cumsum(counts)), np.repeat(np.arange(len(mine)), counts)
        along = ranges(np.zeros_like(counts), counts)
        turned: Bools = (self.arcs < len(all_stretches))[step]  # arcs lead away from the site
        along = np.where(turned, counts[step] - 1 - along, along)
        xy = roads.edges.xy_at((np.floor(starts)[step] + along).clip(starts[step], ends[step]))
        off_road = is_leg[step] & (along == 1)
        xy[off_road] = all_stretches.leg_ends[mine[step[off_road]] - all_stretches.first_leg]
        return (Transform.between(roads.crs, self.joined.crs).forward(xy) if len(xy) else xy), firsts


def _on_the_way(before: Ints, ends: Ints) -> Ints:
    """The nodes of the paths to these ends, without the one where all begin."""
    seen, front = np.zeros(len(before), bool), np.unique(ends)
    while len(front := front[(before[front] >= 0) & ~seen[front]]):
        seen[front] = True
        front = np.unique(before[front])
    return np.flatnonzero(seen)
