"""Plans for a range of k, their figures, and the k to suggest."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..combinations import check_combination
from ..core.arrays import weighted_sum
from ..core.clock import Clock
from ..core.diagnostics import joint_distance_of, uncertainty_of
from ..core.solution import Solution
from ..errors import GeoweberError, InfeasibleError, InputError, warn
from ..values import facility_count, whole_number
from .inputs import CheckedInputs
from .options import Options
from .pipeline import facilities_for_groups, make_plan
from .result import PlanResult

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


def sweep_plans(inputs: CheckedInputs, options: Options, ks: list[int], clock: Clock) -> SweepResult:
    if ks[0] == 0 and (inputs.existing is None or len(inputs.existing.xy) == 0):
        raise InputError("k = 0 stands for the existing facilities alone, and there are none. Start from k = 1.")
    largest = replace(options, k=ks[-1])
    check_combination(inputs.asked(largest))
    facilities_for_groups(inputs, largest)
    plans: dict[int, PlanResult] = {}
    refused: dict[int, GeoweberError] = {}
    earlier: dict[int, Solution] = {}
    rows_of_table = []
    work = np.cumsum([0, *(k + 1 for k in ks)])
    for k, start, end in zip(ks, work, work[1:], strict=False):
        part = clock.part(start / work[-1], end / work[-1], time_share=(end - start) / (work[-1] - start))
        try:
            prove = options.prove if k and options.prove else False
            plans[k] = make_plan(inputs, replace(options, k=k, prove=prove), part, earlier)
            rows_of_table.append(_row(k, plans[k]) | ({"gap": _gap(k, plans[k])} if options.prove else {}))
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
    table = {name: np.array([row[name] for row in rows_of_table]) for name in rows_of_table[0]}
    suggested, rule = _suggest(table, options)
    if options.facility_cost is not None and (side := _still_falls_towards(table, suggested, ks, inputs, options)):
        warn(f"The total is still falling at k = {suggested}, where the sweep ends. Try {side} k as well.")
        rule += f", but only of those tried: it is still falling towards {side} k"
    return SweepResult(plans, table, options, suggested, rule)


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
    could_pay = table["cost"][-1] > options.facility_cost  # no site saves more than all the travel
    return "higher" if suggested == ks[-1] and totals[-1] < totals[-2] and has_room and could_pay else None


def _row(k: int, result: PlanResult) -> dict[str, Any]:
    options = result.options
    row = {
        "k": k,
        "cost": result.cost,
        "mean_dist": result.mean_distance,
        "max_dist": float(result.figures["max_dist"].max()),
    }
    if options.service_distance is not None:
        row["within"] = result.share_within(options.service_distance)
    if options.facility_cost is not None:
        row["total_cost"] = result.cost + options.facility_cost * np.count_nonzero(~result.facilities.existing)
    row["joint_dist"], row["uncertain"] = _joint_distance_and_uncertainty(result)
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


def _suggest(table: dict[str, NDArray[Any]], options: Options) -> tuple[int | None, str]:
    ks, costs = table["k"], table["cost"]
    meets, target = np.ones(len(ks), bool), ""
    if options.service_share is not None:
        meets = table["within"] >= options.service_share - 1e-12
        target = f"{100 * options.service_share:g} % of demand within the service distance"
        if not meets.any():
            rule = f"no k that was tried has {target}; the best has {100 * table['within'].max():.4g} %"
            warn(f"There is no suggestion: {rule}.")
            return None, rule
    if options.facility_cost is not None:
        rule = "the lowest total of travel cost and facility cost" + (f", with {target}" if target else "")
        return int(ks[np.where(meets, table["total_cost"], np.inf).argmin()]), rule
    if target:
        return int(ks[meets.argmax()]), f"the smallest k with {target}"
    below_chord = np.interp(ks, ks[[0, -1]], costs[[0, -1]]) - costs
    if below_chord.max() <= 1e-12 * costs[0]:
        return int(ks[0]), "the smallest k, as the costs have no elbow"
    rule = "the elbow, where cost lies furthest below the line from the first k to the last"
    return int(ks[below_chord.argmax()]), rule
