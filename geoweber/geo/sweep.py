"""Plans for a range of k, their figures, and the k to suggest."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import checks
from ..core.clock import Clock
from ..core.diagnostics import joint_distance, uncertainty
from ..errors import InfeasibleError, InputError, warn
from .dispatch import Solution
from .network import Network
from .options import Options
from .pipeline import plan_network
from .study import Study


@dataclass(frozen=True)
class Goal:
    """What makes one k better than another."""

    facility_cost: float | None = None  # of each new facility, in the units of the plan's cost
    service_distance: float | None = None
    service_share: float | None = None  # of demand, to be within the service distance

    def __post_init__(self) -> None:
        for name in ("facility_cost", "service_distance"):
            if getattr(self, name) is not None:
                checks.number(getattr(self, name), name, 0, checks.LARGEST_VALUE)
        if self.service_share is not None:
            checks.number(self.service_share, "service_share", 0, 1)
            if self.service_distance is None:
                raise InputError("service_share needs service_distance: the share of demand within what distance?")


@dataclass(frozen=True, eq=False)
class SweepResult:
    networks: dict[int, Network]
    table: dict[str, NDArray[Any]]  # columns, with a row for each k
    goal: Goal
    suggested: int | None
    rule: str  # why, in words


def checked_ks(ks: Any) -> list[int]:
    if isinstance(ks, str) or not isinstance(ks, Iterable):
        raise InputError(f"ks must be several numbers of facilities, such as range(1, 13), not {ks!r}.")
    values = sorted({checks.facility_count(k) for k in ks})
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
            if not values[-1]:
                raise ValueError(item)
    except (ValueError, TypeError):
        raise InputError(f"k must be a rising range such as 1:12, or a list such as 2,4,8, not {text!r}.") from None
    return checked_ks(k for run in values for k in run)


def sweep_networks(study: Study, options: Options, ks: list[int], goal: Goal, clock: Clock) -> SweepResult:
    for group in range(len(study.group_names)):
        rows = study.rows_of(group)
        checks.check_enough_locations(study.xy[rows[study.weights[rows] > 0]], ks[-1])
    networks: dict[int, Network] = {}
    refused: dict[int, InfeasibleError] = {}
    earlier: dict[int, Solution] = {}
    work = np.cumsum([0, *ks]) / sum(ks)
    for index, k in enumerate(ks):
        part = clock.part(work[index], work[index + 1], time_share=k / sum(ks[index:]))
        try:
            networks[k] = plan_network(study, replace(options, k=k), part, earlier)
        except InfeasibleError as error:
            refused[k] = error
        if clock.cancelled and networks:
            break
    if not networks:
        raise refused[ks[-1]]
    if refused:
        last = max(refused)
        warn(f"There is no plan for k = {', '.join(map(str, refused))}. For k = {last}: {refused[last]}")
    rows_of_table = [_row(k, network, goal) for k, network in networks.items()]
    table = {name: np.array([row[name] for row in rows_of_table]) for name in rows_of_table[0]}
    return SweepResult(networks, table, goal, *_suggest(table, goal))


def _row(k: int, network: Network, goal: Goal) -> dict[str, Any]:
    row = {
        "k": k,
        "cost": network.cost,
        "mean_dist": network.mean_distance,
        "max_dist": float(network.figures["max_dist"].max()),
    }
    if goal.service_distance is not None:
        row["within"] = network.share_within(goal.service_distance)
    if goal.facility_cost is not None:
        row["total_cost"] = network.cost + goal.facility_cost * np.count_nonzero(~network.existing)
    parts = list(network.parts())
    row["joint_dist"] = sum(float(joint_distance(part.space, part.sites).sum()) for part in parts)
    row["uncertain"] = float(np.concatenate([uncertainty(part.space, part.sites) for part in parts]).mean())
    return row


def _suggest(table: dict[str, NDArray[Any]], goal: Goal) -> tuple[int | None, str]:
    ks, costs = table["k"], table["cost"]
    meets, target = np.ones(len(ks), bool), ""
    if goal.service_share is not None:
        meets = table["within"] >= goal.service_share - 1e-12
        target = f"{100 * goal.service_share:g} % of demand within the service distance"
        if not meets.any():
            rule = f"no k that was tried has {target}; the best has {100 * table['within'].max():.4g} %"
            warn(f"There is no suggestion: {rule}.")
            return None, rule
    if goal.facility_cost is not None:
        rule = "the lowest total of travel cost and facility cost" + (f", with {target}" if target else "")
        return int(ks[np.where(meets, table["total_cost"], np.inf).argmin()]), rule
    if target:
        return int(ks[meets.argmax()]), f"the smallest k with {target}"
    below_chord = np.interp(ks, ks[[0, -1]], costs[[0, -1]]) - costs
    return int(
        ks[below_chord.argmax()]
    ), "the elbow, where cost lies furthest below the line from the first k to the last"
