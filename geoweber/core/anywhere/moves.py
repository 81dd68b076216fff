"""The best permitted place for one site and its own customers, by true distances."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..arrays import Bools, Floats, lengths, norm
from ..discrete.budget import CALL
from ..metrics import CHEBYSHEV, Metric
from ..single.auto import Auto
from ..single.problem import WeberProblem, WeberRun
from .polygon import least_in_square
from .setting import CHORD, Setting

_MOST_VIEWS = 8
_PIECES = 12  # of the outline, that are looked into further
_OUTLINE_ROUNDS, _ROUGH_ROUNDS = 16, 8

# From offsets of places, shape (2, m): by how much each is too far from a customer, and what it costs.
Judge = Callable[[Floats], tuple[Floats, Floats]]


def centre(setting: Setting, site: Floats, points: Floats) -> Floats:
    """Where the furthest of these customers is nearest, or the `site` itself if nothing better is found."""
    space = setting.space
    before = _furthest(setting, site, points)
    moved = _by_views(setting, site, points, lambda offsets: _middle(offsets, space.metric), 1e-9 * before)
    if setting.land is not None and not setting.land.holds(moved):
        rim = _rim(space.offsets(moved, points))

        def judge(places: Floats) -> tuple[Floats, Floats]:
            furthest = _table(rim, places, space.metric).max(axis=0)
            return furthest - before, furthest

        moved = _on_outline(setting, moved, site, judge)
    moved = setting.settled(moved[None])[0]
    return moved if _furthest(setting, moved, points) < before else site


def cheapest_place(
    setting: Setting, site: Floats, points: Floats, weights: Floats, kept: Bools, limit: float
) -> Floats:
    """Where these customers cost least with the `kept` ones within the limit, as they are of the `site`."""
    space, margin = setting.space, setting.margin(limit)

    def weber(offsets: Floats) -> WeberProblem:
        return WeberProblem.within(setting.problem, offsets, weights)

    def step(offsets: Floats) -> Floats:
        return _cheapest_within(setting, weber(offsets), _rim(offsets[:, kept]), limit - 2 * margin)

    moved = _by_views(setting, site, points, step, margin)
    if setting.land is not None and not setting.land.holds(moved):
        # Settling moves a site off the outline, and a view from afar is not quite true.
        for room in (2 * margin, 100 * margin + 1e-6 * limit + 2 * setting.land.error):
            view = weber(space.offsets(moved, points))
            slope = view.power * view.total_weight * (lengths(view.coords).max() or 1.0) ** (view.power - 1)
            moved = _on_outline(setting, moved, site, _cost_judge(view, kept, limit - room), slope)
            if not kept.any() or _furthest(setting, setting.settled(moved[None])[0], points[kept]) <= limit - margin:
                break
    moved = setting.settled(moved[None])[0]
    before, after = (space.metric.lengths(space.offsets(place, points)) for place in (site, moved))
    holds = ((after <= limit - margin) | (after <= before))[kept].all()
    cost = setting.problem.total_cost.value
    return moved if holds and cost(weights, after) < cost(weights, before) else site


def onto_land(setting: Setting, site: Floats) -> Floats:
    """About the nearest point of the outline."""
    return _on_outline(
        setting, site, site, lambda places: (np.zeros(places.shape[1]), lengths(places)), rounds=_ROUGH_ROUNDS
    )


def _furthest(setting: Setting, site: Floats, points: Floats) -> float:
    return float(setting.space.metric.lengths(setting.space.offsets(site, points)).max())


def _by_views(setting: Setting, site: Floats, points: Floats, step: Callable[[Floats], Floats], error: float) -> Floats:
    """Take the step that is best in a flat view from the site. On the globe, look again until the view is true."""
    space = setting.space
    for _ in range(_MOST_VIEWS):
        setting.spend(2 * setting.distance_work * len(points) + 300 * CALL)
        offsets = space.offsets(site, points)
        shift = step(offsets)
        on_customer = np.flatnonzero((offsets == shift[:, None]).all(axis=0))
        site = points[on_customer[0]] if len(on_customer) else space.shifted(site, shift)
        if norm(shift) ** 2 * space.curvature * lengths(offsets).max() <= error:
            break
    return site


def _table(offsets: Floats, places: Floats, metric: Metric) -> Floats:
    return metric.lengths(offsets[:, :, None] - places[:, None, :])


def _rim(offsets: Floats) -> Floats:
    """The corners of the convex hull. From anywhere, and by any metric, one of them is the furthest."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return offsets if offsets.shape[1] < 100 else offsets[:, ConvexHull(offsets.T).vertices]
    except QhullError:  # they are on one line
        return offsets


def _middle(offsets: Floats, metric: Metric) -> Floats:
    """The centre of the least ball that holds these."""
    if not metric.is_round:  # a square, which for Manhattan distance stands on a corner
        turned = CHEBYSHEV.to_axes(offsets) if metric.is_sum_over_axes else offsets
        middle = (turned.min(axis=1) + turned.max(axis=1)) / 2
        return CHEBYSHEV.from_axes(middle) if metric.is_sum_over_axes else middle
    points = offsets[0] + 1j * offsets[1]
    support, middle_point, radius = [complex(points[0])], complex(points[0]), 0.0
    while True:
        furthest = complex(points[np.abs(points - middle_point).argmax()])
        if abs(furthest - middle_point) <= radius * (1 + 1e-13):
            break
        # The least circle around the old support and this point has the point on its rim (Elzinga and Hearn 1972).
        rims = [[furthest, *others] for count in (1, 2) for others in combinations(support, count)]
        circles = [(max(abs(point - _through(rim)) for point in (furthest, *support)), rim) for rim in rims]
        wider, rim = min(circles, key=lambda circle: circle[0])
        if wider <= radius:
            break
        support, middle_point, radius = rim, _through(rim), wider
    return np.array([middle_point.real, middle_point.imag])


def _through(rim: list[complex]) -> complex:
    """The centre of the least circle through two points, or of the circle through three."""
    first, second = rim[1] - rim[0], rim[-1] - rim[0]
    if len(rim) == 2 or (area := (first.conjugate() * second).imag) == 0:
        return (rim[0] + rim[1]) / 2
    return rim[0] + (abs(first) ** 2 * second - abs(second) ** 2 * first) / (2j * area)


def _cheapest_within(setting: Setting, weber: WeberProblem, rim: Floats, limit: float) -> Floats:
    """The origin, if no place has all of the `rim` within the limit."""
    metric, free = weber.metric, Auto().solve(weber, WeberRun(np.zeros(2), clock=setting.run.clock)).x
    if metric.lengths(rim - free[:, None]).max(initial=-np.inf) <= limit:
        return free

    def cut(place: Floats) -> tuple[float, float, Floats]:
        away = place[:, None] - rim
        distances = metric.lengths(away)
        if distances[row := int(distances.argmax())] > limit:
            return distances[row] - limit, np.inf, metric.subgradients(away[:, row, None], distances[row, None])[:, 0]
        setting.spend(3 * CHORD * len(weber.weights))
        return 0.0, *weber.cost_and_subgradient(place)

    setting.spend(2000 * CALL)
    return least_in_square(cut, 2 * limit) if limit > 0 else np.zeros(2)


def _cost_judge(weber: WeberProblem, kept: Bools, limit: float) -> Judge:
    rim = _rim(weber.coords[:, kept])

    def judge(places: Floats) -> tuple[Floats, Floats]:
        costs = [weber.cost_at(place) for place in places.T]
        return _table(rim, places, weber.metric).max(axis=0, initial=0.0) - limit, np.array(costs)

    return judge


def _on_outline(
    setting: Setting, origin: Floats, known: Floats, judge: Judge, slope: float = 1.0, rounds: int = _OUTLINE_ROUNDS
) -> Floats:
    """The best point of the outline, by looking ever closer at its best pieces. `known`, if none will do.

    The judge's values change by up to about `slope` for each unit of distance.
    """
    shore, space = setting.shore, setting.space
    if shore is None:
        return known
    pieces, best, least = shore.whole, known, np.inf
    for _ in range(rounds):
        places = setting.cover.restore(pieces.centres)
        excess, values = judge(space.offsets(origin, places))
        setting.spend(1000 * CALL)
        if (allowed := np.where(excess <= 0, values, np.inf)).min() < least:
            best, least = places[allowed.argmin()], allowed.min()
        hopeful = np.flatnonzero(excess <= 1.5 * pieces.radii)
        if len(hopeful) == 0:
            break
        # A long piece may hold a good point although its middle is poor, and the best may lie between good and far.
        by_size = hopeful[np.argsort((np.maximum(excess, 0) + values / slope - pieces.radii)[hopeful], kind="stable")]
        by_value = hopeful[np.argsort(values[hopeful], kind="stable")]
        chosen = np.zeros(len(places), bool)
        chosen[by_size[: _PIECES // 2]] = chosen[by_value[:_PIECES]] = chosen[allowed.argmin()] = True
        pieces = shore.finer(pieces.take(chosen))
    return best
