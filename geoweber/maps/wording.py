"""A plan's figures in words, with their units, for readers who did not make it."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from ..core.metrics import METRICS
from ..planning.facilities import LIMIT
from ..planning.figures import Figure, figures_in
from ..planning.money import PARTS
from ..units import MISSING, CostUnit, amount_text, counted, number_text, round_length_text
from .layout import Layout
from .scene import UNSERVED, Scene

_TRIPS = ("mean_min", "max_min", "mean_dist", "max_dist")
_MEANS = ("mean_min", "mean_dist")


def cell_text(value: Any) -> str:
    """A user's value as text. Strings stay exactly as they are."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if value is None or (isinstance(value, float | np.floating | datetime.date) and value != value):
        return MISSING
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def demand_label(scene: Scene) -> str:
    return _figures(scene)["demand"].label


def _only_counts(scene: Scene) -> bool:
    """Whether the demand is merely the number of customers."""
    demand, customers = (scene.site_figures.get(name) for name in ("demand", "customers"))
    return (
        scene.weight_name is None and demand is not None and customers is not None and np.array_equal(demand, customers)
    )


def _figures(scene: Scene) -> dict[str, Figure]:
    weight, power = scene.weight_name, scene.options.power if scene.options else 1.0
    cost = CostUnit.of(scene.measure_unit, power, "customers" if _only_counts(scene) else weight)
    return figures_in(scene.unit, scene.measure_unit, cost, weight=weight, limit=scene.limit, in_money=scene.in_money)


def trip(scene: Scene) -> str:
    """What the customers' distances are."""
    return "time" if scene.unit == "min" else "distance"


def limit_labels(scene: Scene) -> tuple[str, str]:
    """Of the reach, and of the customers past it."""
    if scene.limit is None:
        return "Reach", "Beyond the service distance"
    limit = round_length_text(scene.limit, scene.measure_unit)
    return f"Within {limit}", f"Beyond {limit}"


def headline(scene: Scene) -> str:
    sites, existing = counted(len(scene.sites), "facility", "facilities"), int(scene.existing.sum())
    if 0 < existing < len(scene.sites):
        sites = (
            f"{len(scene.sites) - existing:,} new and {counted(existing, 'existing facility', 'existing facilities')}"
        )
    served = scene.site_figures.get("customers")
    return sites if served is None else f"{sites} for {counted(int(np.nansum(served)), 'customer', 'customers')}"


def totals(scene: Scene) -> list[tuple[str, str]]:
    """Labels and values, for as many as the scene has figures."""
    figures, described = scene.site_figures, _figures(scene)
    found: dict[str, float] = {}
    if (demand := float(np.nansum(figures.get("demand", 0.0)))) > 0:
        found |= {} if _only_counts(scene) else {"demand": demand}
        found |= {name: np.nansum(figures[name] * figures["demand"]) / demand for name in _MEANS if name in figures}
    found |= {name: np.nan_to_num(figures[name]).max() for name in ("max_min", "max_dist") if name in figures}
    cost = "total_cost" if "total_cost" in figures else "cost"
    found |= {cost: float(np.nansum(figures[cost]))} if cost in figures else {}
    described["demand"] = described["demand"]._replace(text=amount_text)
    return [(described[name].heading, described[name].text(value)) for name, value in found.items()]


def site_table(scene: Scene) -> dict[str, tuple[str, list[str]]]:
    """For each figure that the scene has: its label, and its value at each site."""
    values, described = scene.site_figures, _figures(scene)
    parts = [name for name in PARTS if name in values and np.any(values[name])]
    costs = parts[-1:] if len(parts) == 2 else parts  # one part is the total
    names = ["customers", *(() if _only_counts(scene) else ("demand",)), LIMIT, *_TRIPS, "cost", *costs]
    return {
        name: (described[name].heading, [described[name].text(value) for value in values[name].tolist()])
        for name in names
        if name in values
    }


def site_places(scene: Scene) -> list[tuple[str, list[str]]]:
    """The sites' names, unless one of the user's columns shows them already, and where they are."""
    names, near = ([cell_text(value) for value in values] for values in (scene.names, scene.near))
    names = [] if names in [values for _, values in site_details(scene)] else names
    return [(label, values) for label, values in (("Site", names), ("Near", near)) if set(values) - {MISSING}]


def site_titles(scene: Scene) -> list[list[str]]:
    """What to call each site, the most telling first. A bare number from its layer would pass for the facility's."""
    names = [f"Site {name}" if isinstance(name, int) else cell_text(name) for name in scene.names]
    columns = [*(values for _, values in site_details(scene)[:1]), names, [cell_text(near) for near in scene.near]]
    rows = zip(*filter(None, columns), strict=True)
    return [[text for text in dict.fromkeys(row) if text != MISSING] for row in rows]


def site_details(scene: Scene) -> list[tuple[str, list[str]]]:
    """The user's own columns, and the group."""
    columns = dict(scene.site_columns)
    if scene.site_groups is not None:
        columns.setdefault(scene.by_name or "Group", [scene.group_names[group] for group in scene.site_groups])
    return [(str(name), [cell_text(value) for value in values]) for name, values in columns.items()]


def cautions(scene: Scene) -> list[str]:
    """What a reader must know before trusting the plan."""
    notes, left_out = [], scene.left_out
    if left_out is None and (customers := scene.customers) is not None:
        out = (np.asarray(customers.labels) < 0) & (customers.marks != UNSERVED)
        left_out = int(out.sum() if customers.counts is None else customers.counts[out].sum())
    if left_out:
        notes.append(f"{counted(left_out, 'row was', 'rows were')} left out of the plan.")
    if not scene.converged:
        notes.append("A limit cut the search short. This is the best plan found by then.")
    return notes


def aggregation(layout: Layout) -> list[str]:
    """Sentences on what is too much to draw one by one."""
    dots, metres, scene, notes = layout.dots, layout.sheet.metres, layout.scene, []
    if len(layout.unchosen) < len(scene.unchosen):
        notes.append(f"{len(layout.unchosen):,} of the {len(scene.unchosen):,} other candidates are drawn.")
    if (
        scene.supplies is not None
        and layout.supply is not None
        and len(layout.supply.demand) < len(scene.supplies.demand)
    ):
        notes.append(f"The {len(layout.supply.demand):,} largest of {len(scene.supplies.demand):,} flows are drawn.")
    if dots.counts is None:
        return notes
    note = f"The customers are aggregated into {counted(len(dots.counts), 'cell', 'cells')}"
    if dots.cell is not None:
        note += f", about {round_length_text(float(f'{dots.cell * (metres or 1):.2g}'), layout.scene.ground_unit)} wide"
    return [note + ".", *notes]


def findings(scene: Scene) -> list[str]:
    """What the plan achieves."""
    if (baseline := scene.baseline) is None:
        return list(scene.service)
    mean = _figures(scene)["mean_dist"]
    before = f"The {mean.label.lower()} was {mean.text(baseline.mean_distance)}."
    return [f"Against the baseline: {baseline.saving}", before, *scene.service]


def measurement(scene: Scene) -> str:
    """How distances were measured, as far as the scene says, and what is proven."""
    return " ".join([*_how_measured(scene), *(_limits(scene) if scene.options else ()), *scene.proof])


def _how_measured(scene: Scene) -> list[str]:
    options = scene.options
    if scene.matrix is not None:
        return [f"{trip(scene).title()}s are those of the matrix{', in its own unit' * (scene.unit is None)}."]
    if scene.crs is None:
        return ["The data have no coordinate system, so distances are in their own units."]
    if scene.roads is not None:
        return [scene.roads.note]
    if options is None:
        return []
    kind = "straight lines" if METRICS[options.metric].is_round else f"{options.metric.title()} distances"
    detour = "" if options.detour == 1 else f" times {options.detour:g} for detours"
    return [f"Distances are {kind}{'' if options.crs is None else f' in {options.crs.name}'}{detour}, not routes."]


def _limits(scene: Scene) -> list[str]:
    """A sentence that is true of every facility that it speaks of, or none."""
    if (limits := scene.site_figures.get(LIMIT)) is None:
        return []
    for subject, shared in (("A facility", limits), ("A new facility", limits[~scene.existing])):
        if len(shared) and (shared == shared[0]).all():
            return [f"{subject} serves a demand of at most {number_text(shared[0])}."]
    return ["Facilities have capacities of their own."]
