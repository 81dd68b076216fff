"""Plans for a range of k, their figures, and the k to suggest."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..combinations import check_combination
from ..core.arrays import weighted_sum
from ..core.clock import Clock
from ..core.diagnostics import joint_distance_of, uncertainty_of
from ..core.multi.search import Search
from ..core.problem import ServiceTarget
from ..core.solution import Solution
from ..errors import GeoweberError, InfeasibleError, InputError, listing, warn
from ..values import facility_count, whole_number
from .inputs import CheckedInputs
from .options import Options
from .pipeline import check_units, facilities_for_groups, make_plan, warn_of_unserved
from .result import PlanResult
from .targets import target_text

Finish = Callable[[PlanResult, Clock], PlanResult]

_FALLING = {
    "cost": "cost",
    "total_cost": "the total cost",
    "within": "the uncovered demand",
    "worst": "the worst distance",
}
_TABLE_CELLS = 65_536  # distances held at once
_MOST_EXACT = 100_000  # customers; with more, the papers' two figures use distances on the sphere


@dataclass(frozen=True, eq=False)
class SweepResult:
    plans: dict[int, PlanResult]
    table: dict[str, NDArray[Any]]  # columns, with a row for each k
    options: Options
    suggested: int | None
    rule: str  # why, in words


def checked_ks(ks: Any) -> list[int]:
    if isinstance(ks, str) or not isinstance(ks, Iterable):
        raise InputError(f"ks must be several numbers of facilities, such as range(1, 13), not {ks!r}.")
    values = sorted({whole_number(k, "k", 0) and facility_count(k) for k in ks})
    if not values:
        raise InputError("ks is empty. Give the numbers of facilities to try, such as range(1, 13).")
    return values


def parse_ks(text: str) -> list[int]:
    """From text such as '1:12', '2:20:2' or '1,2,5:8'. Ranges include both ends."""
    values: list[range] = []
    try:
        for item in text.split(","):
            first, *rest = map(int, item.split(":"))
            values.append(range(first, (rest[0] if rest else first) + 1, *rest[1:]))
            if not values[-1] or values[-1].step < 0:
                raise ValueError(item)
    except (ValueError, TypeError):
        raise InputError(f"k must be a rising range such as 1:12, or a list such as 2,4,8, not {text!r}.") from None
    return checked_ks(k for run in values for k in run)


def sweep_plans(
    inputs: CheckedInputs, options: Options, ks: list[int], clock: Clock, finish: Finish | None = None
) -> SweepResult:
    """`finish` turns a plan for customers that stand in for others into the plan for those."""
    if ks[0] == 0 and (inputs.existing is None or len(inputs.existing.xy) == 0):
        raise InputError("k = 0 stands for the existing facilities alone, and there are none. Start from k = 1.")
    options = inputs.fitted(options)
    largest = replace(options, k=ks[-1], service_share=None)
    check_combination(inputs.asked(largest))
    check_units(inputs, options)
    facilities_for_groups(inputs, largest)
    plans = _plans(_Series(inputs, options, finish), ks, clock)
    only_sites_cost = options.transport_cost is None and inputs.suppliers is None and inputs.measured_by is None
    if only_sites_cost and options.common("facility_cost") is not None:
        plans = {k: replace(plan, compares_by_cost=True) for k, plan in plans.items()}
    warn_of_unserved(plans[max(plans)])
    rows = [_row(k, plan, options) | ({"gap": _gap(k, plan)} if options.prove else {}) for k, plan in plans.items()]
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if not table["unserved"].any():
        del table["unserved"]
    suggested, rule = _suggest(table, list(plans.values()), options, options.target(inputs.unit))
    if options.facility_cost is not None and (side := _still_falls_towards(table, suggested, ks, inputs, options)):
        warn(f"The total is still falling at k = {suggested}, where the sweep ends. Try {side} k as well.")
        rule += f", but only of those tried: it is still falling towards {side} k"
    return SweepResult(plans, table, options, suggested, rule)


class _Series:
    """Plans for rising k, each of which builds on the last. Where it can, a plan meets the service target."""

    def __init__(self, inputs: CheckedInputs, options: Options, finish: Finish | None) -> None:
        self._inputs, self._options, self._finish = inputs, options, finish
        # A named method's plan stays its own, and the other objectives come as near to the target as any plan can.
        self._target = (
            options.target(inputs.unit) if options.objective == "total" and options.method == Search() else None
        )
        self._free: dict[int, Solution] = {}
        self._on_target: dict[int, Solution] = {}
        self._cost_on_target = np.inf

    def plan(self, k: int, clock: Clock) -> PlanResult:
        prove = self._options.prove if k and self._options.prove else False
        free_clock = clock if self._target is None else clock.part(0.0, 0.3, time_share=0.4)
        options = replace(self._options, k=k, prove=prove)
        if k == 0:  # these are for new sites, while an evaluation would apply them to the given ones
            options = replace(options, facility_cost=None, min_load=None)
        free_options = replace(options, service_share=None)
        if self._finish is not None:  # stand-ins cannot promise a target, which then only picks among the plans
            rough = make_plan(self._inputs, free_options, clock.part(0.0, 0.3, time_share=0.5), self._free)
            return self._finish(rough, clock.part(0.3, 1.0))
        plan = make_plan(self._inputs, free_options, free_clock, self._free)
        if self._target is None:
            return plan
        if plan.meets(self._target) and plan.total_cost <= self._cost_on_target:
            plan, self._on_target = replace(plan, options=options), dict(self._free)
        else:
            try:
                plan = make_plan(self._inputs, options, clock.part(0.3, 1.0), self._on_target)
            except InfeasibleError:
                return plan
        self._cost_on_target = plan.total_cost if self._options.facility_cost is None else np.inf
        return plan


def _plans(series: _Series, ks: list[int], clock: Clock) -> dict[int, PlanResult]:
    plans: dict[int, PlanResult] = {}
    refused: dict[int, GeoweberError] = {}
    work = np.cumsum([0, *(k + 1 for k in ks)])
    for k, start, end in zip(ks, work, work[1:], strict=False):
        part = clock.part(start / work[-1], end / work[-1], time_share=(end - start) / (work[-1] - start))
        try:
            plans[k] = series.plan(k, part)
        except InfeasibleError as error:
            refused[k] = error
        except InputError as error:
            if k:
                raise
            refused[k] = error  # a group may have no existing facility
        if clock.cancelled and plans and k != ks[-1]:
            warn(f"The sweep was cancelled after k = {k}. The table and the suggestion leave out the higher ones.")
            break
    if not plans:
        raise refused[ks[-1]]
    if refused:
        last = max(refused)
        warn(f"There is no plan for k = {', '.join(map(str, refused))}. For k = {last}: {refused[last]}")
    return plans


def _still_falls_towards(
    table: dict[str, NDArray[Any]], suggested: int | None, ks: list[int], inputs: CheckedInputs, options: Options
) -> str | None:
    """'higher' or 'lower', if the suggestion is at that end of the range and a better k may lie beyond it."""
    totals = table["total_cost"]
    if len(totals) < 2:
        return None
    if suggested == ks[0] and ks[0] > 1 and totals[0] < totals[1]:
        return "lower"
    has_room = inputs.candidates is None or ks[-1] < len(inputs.candidates.xy)
    travel = totals[-1] - table["site_cost"][-1] if "site_cost" in table else table["cost"][-1]
    could_pay = travel > (options.common("facility_cost") or 0.0)  # no site saves more than all the travel
    return "higher" if suggested == ks[-1] and totals[-1] < totals[-2] and has_room and could_pay else None


def _row(k: int, result: PlanResult, options: Options) -> dict[str, Any]:
    row: dict[str, Any] = {
        "k": k,
        "cost": result.cost,
        "mean_dist": result.mean_distance,
        "max_dist": float(result.figures["max_dist"].max()),
    }
    if result.journeys is not None and result.minutes is not None:
        row["mean_min"], row["max_min"] = result.mean_minutes, result.max_minutes
    if options.objective == "worst":
        row["worst"] = result.worst
    if result.within is not None:
        row["within"] = result.within
    if options.transport_cost is not None or result.supplies is not None:
        row |= {name: float(part.sum()) for name, part in result.cost_parts.items()}
    if options.facility_cost is not None:
        row["total_cost"] = result.total_cost
    if not result.kind():  # they need every distance
        row["joint_dist"], row["uncertain"] = _joint_distance_and_uncertainty(result)
    row["unserved"] = int(np.count_nonzero(result.unserved))
    return row


def _gap(k: int, result: PlanResult) -> float:
    """Existing sites without capacities leave nothing to choose. Where nothing is proven, the gap is the whole."""
    if k == 0 and np.isinf(result.facilities.capacities).all():
        return 0.0
    return 1.0 if result.gap is None else result.gap


def _joint_distance_and_uncertainty(result: PlanResult) -> tuple[float, float]:
    """Iyigun and Ben-Israel's eq. 47 and 51. Each needs the distance from every customer to every site of its group."""
    count, joint, uncertain = len(result.served[0]), 0.0, 0.0
    for group in result.measured_groups():
        step = max(_TABLE_CELLS // len(group.sites), 1)
        for rows in (slice(first, first + step) for first in range(0, len(group.rows), step)):
            table = group.space.table(group.space.points[rows], group.sites, rough=count > _MOST_EXACT)
            joint += weighted_sum(group.weights[rows], joint_distance_of(table))
            uncertain += float(uncertainty_of(table).sum())
    return joint, uncertain / count


def _suggest(
    table: dict[str, NDArray[Any]], plans: list[PlanResult], options: Options, target: ServiceTarget | None
) -> tuple[int | None, str]:
    ks, meets = table["k"], np.array([plan.meets(target) for plan in plans])
    wanted = (
        ""
        if target is None
        else target_text(target, options.shown(plans[0].unit)) + " in each group" * (plans[0].inputs.groups is not None)
    )
    if not meets.any():
        rule = f"no k that was tried has {wanted}; the best has {100 * table['within'].max():.4g} %"
        warn(f"There is no suggestion: {rule}.")
        return None, rule
    if target is not None and options.facility_cost is None:
        return int(ks[meets.argmax()]), f"the smallest k with {wanted}"
    among, served = "", np.array([plan.demand for plan in plans])
    short = meets & (served < served[meets].max() * (1 - 1e-12))
    if options.objective != "coverage" and short.any():  # a plan is cheap or short if it leaves customers out
        warn(
            f"With k = {listing(ks[short].tolist())}, less demand is served than with others. "
            "Those who are not served count in no cost, so these figures cannot be compared with the rest."
        )
        among, meets = ", among the plans that serve the most demand", meets & ~short
    if options.facility_cost is not None:
        rule = "the lowest total of travel cost and facility cost" + (f", with {wanted}" if wanted else "")
        return int(ks[np.where(meets, table["total_cost"], np.inf).argmin()]), rule + among
    figure = plans[0].optimised
    name = "the worst time" if figure == "worst" and plans[0].unit == "min" else _FALLING[figure]
    k, rule = _elbow(ks[meets], (1 - table[figure] if figure == "within" else table[figure])[meets], name)
    return k, rule + among


def _elbow(ks: NDArray[Any], values: NDArray[Any], name: str) -> tuple[int, str]:
    below_chord = np.interp(ks, ks[[0, -1]], values[[0, -1]]) - values
    if below_chord.max() <= 1e-12 * values[0]:
        return int(ks[0]), f"the smallest k, as {'the costs have' if name == 'cost' else name + ' has'} no elbow"
    rule = f"the elbow, where {name} lies furthest below the line from the first k to the last"
    return int(ks[below_chord.argmax()]), rule
