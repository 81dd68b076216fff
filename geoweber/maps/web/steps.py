"""A sweep in one page: the plan that it opens on, and what differs in each of the others."""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...planning.figures import verdict
from ...planning.sweep import SweepResult
from ..curves import k_label, objective_curves
from ..dots import MOST_DOTS
from ..layout import Layout
from ..scene import Scene
from ..sheet import Sheet
from .content import Grid, ground_content, plan_content

TITLE = "How many facilities?"
MOST_STEPS = 100
_MOST_DOTS_IN_ALL = 400_000


def check_steps(count: int) -> None:
    if count > MOST_STEPS:
        raise InputError(
            f"A sweep's map holds at most {MOST_STEPS} plans, not {count:,}. Take a step, as in 10:200:10."
        )


def sweep_content(result: SweepResult, scenes: list[Scene], sheet: Sheet, title: str) -> tuple[dict[str, Any], Layout]:
    """With the layout of the plan that it opens on. There is a scene for each k."""
    ks, most_dots = list(result.plans), min(_MOST_DOTS_IN_ALL // len(scenes), MOST_DOTS)
    suggested = None if result.suggested is None else ks.index(result.suggested)
    opening = len(ks) - 1 if suggested is None else suggested
    layouts = [Layout(scene, sheet, most_dots, close_calls=False) for scene in scenes]
    grid, curve = Grid.of(layouts[opening]), objective_curves(result)[-1]
    plans = [plan_content(layout, title, grid) for layout in layouts]
    sweep = {
        "ks": ks,
        "kLabel": k_label(result),
        "label": curve.figure.heading,
        "values": curve.values.tolist(),
        "texts": [curve.figure.text(value) for value in curve.values.tolist()],
        "verdict": verdict(result.suggested, result.rule),
        "suggested": suggested,
        "opening": opening,
        "steps": [_step(plan, plans[opening]) for plan in plans],
    }
    return plans[opening] | ground_content(layouts[opening], grid) | {"sweep": sweep}, layouts[opening]


def _step(plan: dict[str, Any], opening: dict[str, Any]) -> dict[str, Any]:
    def changes(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in ours.items() if value != theirs[name]}

    return changes(plan, opening) | {"customers": changes(plan["customers"], opening["customers"])}
