"""Move all the new sites at once, against a penalty for each customer beyond a distance.

Sites that each look after their own customers soon jam. Under a penalty they make room for each other.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, lengths, raised, weighted_sum
from ..discrete.budget import CALL
from .chords import Chords
from .moves import onto_land
from .setting import CHORD, Customers, Setting

_STEPS = 60

# Each stage has an aim and a pull. The aim is the share of the distance at which the penalty begins: while it is low,
# sites that have room to spare move too. The pull weighs the cost, and lets customers be too far by about that share.
Stages = Sequence[tuple[float, float]]
_AIM = 1 - 2e-4  # a penalty is never quite brought to nothing
LAST_STAGE: Stages = ((_AIM, 0.0),)
FOR_ROOM: Stages = ((0.9, 0.0), (0.97, 0.0), *LAST_STAGE)
FOR_COST: Stages = ((0.95, 0.1), (0.985, 0.02), (0.997, 0.004), *LAST_STAGE)


def squeezed(
    kept: Customers,
    new: Floats,
    distance: float,
    stages: Stages,
    paying: Customers | None = None,
    urgency: Floats | float = 1.0,
    steps: int | None = None,
) -> Floats:
    """Permitted sites that have the `kept` customers within the distance, or nearly, at a low cost to the `paying`.

    `urgency` weighs each kept customer's penalty, and `steps` cuts each stage short.
    """
    setting, is_free = kept.setting, np.ones(len(new), bool)
    if distance <= 0 or setting.run.clock.expired():
        return new
    penalty = _Penalty(kept, paying, setting.sure_chord(distance), urgency, steps or _STEPS + len(new))
    for stage in stages:
        new = penalty.lowered(new, *stage, is_free)
    while setting.land is not None and (astray := is_free & ~setting.land.covers(new)).any():
        new[astray], is_free = [onto_land(setting, site) for site in new[astray]], is_free & ~astray
        new = penalty.lowered(new, *stages[-1], is_free)
    return setting.settled(new)


class _Penalty:
    def __init__(
        self, kept: Customers, paying: Customers | None, limit: float, urgency: Floats | float, steps: int
    ) -> None:
        self._setting, self._limit, self._urgency, self._steps = kept.setting, limit, urgency, steps
        both = [kept] if paying is None else [kept, paying]
        self._chords = Chords(np.vstack([part.chords.rows for part in both]), kept.chords.metric)
        self._existing = kept.setting.cover.embed(kept.setting.problem.existing)
        self._count, self._shares = len(kept), np.zeros(0) if paying is None else paying.weights / paying.weights.sum()

    def lowered(self, new: Floats, aim: float, pull: float, is_free: Bools) -> Floats:
        from scipy.optimize import minimize

        setting, start = self._setting, self._setting.cover.embed(new)
        scales = self._limit / 4 * is_free[:, None]

        def value_and_slope(steps: Floats) -> tuple[float, Floats]:
            setting.spend(len(self._chords) * (CHORD * min(len(new), 60) + 30) + 100 * CALL)
            sites, normals, stretch = _on_surface(setting, start, start + scales * steps.reshape(-1, 3))
            value, slopes = self._at(sites, aim, pull * len(new))
            slopes -= normals * np.einsum("sa,sa->s", slopes, normals)[:, None]
            return value, (slopes * scales * stretch).ravel()

        options = {"maxfun": self._steps, "ftol": 1e-3 * (1 - aim) ** 2, "gtol": 1e-7}
        steps = minimize(value_and_slope, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options).x
        moved = setting.cover.restore(_on_surface(setting, start, start + scales * steps.reshape(-1, 3))[0])
        return np.where(steps.reshape(-1, 3).any(axis=1)[:, None] & np.isfinite(moved), moved, new)

    def _at(self, new: Floats, aim: float, pull: float) -> tuple[float, Floats]:
        """The penalty, and its slope for each new site."""
        chords, count, power = self._chords, self._count, self._setting.problem.power
        sites = np.vstack([self._existing, new])
        labels = chords.nearest(sites)
        away = (sites.T.take(labels, axis=1) - chords.points.T) / self._limit
        distances = chords.metric.lengths(away)
        excess, paid = np.maximum(distances[:count] - aim, 0), distances[count:]
        urged = self._urgency * excess
        value = weighted_sum(urged, excess) + pull * weighted_sum(self._shares, raised(paid, power)) / power
        forces = np.append(2 * urged, pull * self._shares * np.maximum(paid, 1e-9) ** (power - 1)) / self._limit
        slopes = [
            np.bincount(labels, axis * forces, len(sites)) for axis in chords.metric.subgradients(away, distances)
        ]
        return value, np.column_stack(slopes)[len(self._existing) :].astype(float)


def _on_surface(setting: Setting, start: Floats, moved: Floats) -> tuple[Floats, Floats, Floats | float]:
    """Sites back at the height at which they started, the directions that do not count, and the change of scale."""
    if not setting.space.curvature:
        return moved, np.zeros_like(moved), 1.0
    heights, sizes = lengths(start.T)[:, None], lengths(moved.T)[:, None]
    return moved * (heights / sizes), moved / sizes, heights / sizes
