"""The question that a plan answers and what it takes for granted, in words, for a reader who did not ask it."""

from __future__ import annotations

from ..geo.crs import is_on_earth
from ..units import counted, length_text, number_text, shown_unit
from .figures import Summary, figures_of, measure_unit, only_counts
from .result import PlanResult
from .sentences import TRAVEL
from .targets import target_text

_METRICS = {"manhattan": "The east and north legs together", "chebyshev": "The longer of the east and north legs"}


def question(summary: Summary) -> str:
    options = summary["options"]
    if options["k"] == 0:
        return "How well do the given facilities serve the customers?"
    each = " in each group" * ("group" in summary["facilities"][0])
    if options["k"] == "auto":
        return f"How many new facilities are needed{each}, and where?"
    return f"Where should {counted(options['k'], 'new facility', 'new facilities')} go{each}?"


def assumptions(result: PlanResult, summary: Summary, by: str | None) -> dict[str, str]:
    """Under their labels. `by` names the column of groups."""
    options = summary["options"]
    weight = "the given weights" if summary["weight"] is None else f"the column '{summary['weight']}'"
    found = {
        "Goal": None if options["k"] == 0 else _goal(summary),
        "Service target": _target(result, summary),
        "Demand": "Each customer counts once" if only_counts(summary) else f"From {weight}",
        "Distances": _distances(result, summary),
        **_road_terms(summary),
        "Cost": f"In {figures_of(summary)['cost'].unit}, added up over all trips",
        "New sites": None if options["k"] == 0 else _new_sites(result),
        "Groups": result.inputs.groups is not None and f"Each value of '{by or 'group'}' has facilities of its own",
        "Capacity": _term(options["capacity"]) or _own_capacities(summary) or "Not limited",
        "Minimum load": _term(options["min_load"]),
        "Transport cost": _rate(result, summary),
        "Facility cost": _facility_cost(summary),
        "Suppliers": result.supplies is not None
        and f"Bringing goods in costs {100 * options['inbound']:g} % of taking them out as far",
        "Search": options["k"] != 0
        and f"Method {options['method']}, effort {options['effort']}, seed {options['seed']}",
    }
    return {label: text for label, text in found.items() if text}


def _goal(summary: Summary) -> str:
    figures, options = figures_of(summary), summary["options"]
    if options["objective"] == "coverage":
        return f"The most {figures['within'].label.lower()}"
    if options["objective"] == "worst":
        return f"The least {figures['worst'].label.lower()}"
    if summary["optimised"] == "new_sites":
        return "The fewest new facilities that meet the service target, and then the least cost"
    return "The least total cost" if "total_cost" in summary["facilities"][0] else "The least cost"


def _target(result: PlanResult, summary: Summary) -> str | None:
    target = result.options.target(result.inputs.unit)
    return None if target is None else target_text(target, measure_unit(summary)).capitalize()


def _distances(result: PlanResult, summary: Summary) -> str:
    options, roads = result.options, summary["roads"]
    if roads is not None:
        way = "to the customer" if roads["direction"] == "outbound" else "to the facility"
        route = "quickest" if result.unit == "min" else "shortest"
        return f"The {route} route {way} {TRAVEL[roads['mode']]}, with no allowance for traffic"
    if summary["measured_by"] == "matrix":
        return "From the given matrix" + ", in its own unit" * (result.unit is None)
    where = " in the data's own unit" if result.unit is None else " over the ground" * is_on_earth(result.crs)
    where = where if options.crs is None else f" in {options.crs.name}"
    detour = f", times {options.detour:g} for detours" * (options.detour != 1)
    return f"{_METRICS.get(options.metric, 'Straight lines')}{where}{detour}"


def _road_terms(summary: Summary) -> dict[str, str | None]:
    if (roads := summary["roads"]) is None:
        return {}
    speed, snap = roads["speed"], roads["max_snap"]
    if isinstance(speed, dict):
        speed = ", ".join(f"{road_class} {value:g} km/h" for road_class, value in speed.items())
    elif speed is not None:
        speed = f"From the column '{speed}'" if isinstance(speed, str) else f"{speed:g} km/h"
    reach = None if snap is None else length_text(snap, shown_unit(summary["unit"], summary["options"]["units"]))
    return {
        "Given speeds": speed,
        "One-way streets": roads["oneway"] and f"From the column '{roads['oneway']}'",
        "Way to the road": reach and f"Places more than {reach} from a road have no route",
    }


def _new_sites(result: PlanResult) -> str:
    inputs, sites = result.inputs, result.facilities
    chosen = (sites.ids[~sites.existing] >= 0).any() or inputs.measured_by == "matrix" or inputs.candidates is not None
    parts = ["Among the candidates" if chosen else "At junctions" if inputs.measured_by == "roads" else "Anywhere"]
    parts += ["on allowed land"] * (inputs.allowed is not None) + ["off excluded land"] * (inputs.excluded is not None)
    kept = int(sites.existing.sum())
    return ", ".join(parts) + f". {counted(kept, 'existing facility stays', 'existing facilities stay')} open" * (
        kept > 0
    )


def _term(value: float | str | None) -> str | None:
    return None if value is None else "Each site has its own" if isinstance(value, str) else number_text(value)


def _own_capacities(summary: Summary) -> str | None:
    return "Facilities have their own" if any(site["capacity"] is not None for site in summary["facilities"]) else None


def _rate(result: PlanResult, summary: Summary) -> str | None:
    if result.options.transport_cost is None:
        return None
    cost = figures_of(summary)["cost"]
    return f"{result.options.rate(result.inputs.unit) * cost.divisor:.6g} for each {cost.unit}"


def _facility_cost(summary: Summary) -> str | None:
    cost = summary["options"]["facility_cost"]
    return f"{figures_of(summary)['site_cost'].in_full(cost)} each" if isinstance(cost, float | int) else _term(cost)
