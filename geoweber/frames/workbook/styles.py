"""Number formats and added columns for the sheets of layers, whose headers and values programs rely on."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...io.names import names_role
from ...io.sheet_design import Cell, Number, SheetStyle
from ...planning.figures import Figure, Summary, figures_of
from ...planning.ids import is_named_as_id, is_named_as_name
from ...planning.outputs import free_name
from ...units import CostUnit

SHARE = "0.0 %"

_FORMATS = {"within": SHARE, "gap": "0.0000 %", "uncertain": "0.00", "k": "0", "joint_dist": "#,##0"}


def number_format(values: Any, unit: str | None = None) -> str:
    """With decimals to suit the largest of the values."""
    numbers = np.abs(np.array(values, float))
    numbers = numbers[np.isfinite(numbers)]
    largest = numbers.max(initial=0)
    if unit in ("km", "mi", "min"):
        digits = "#,##0.0" if largest >= 10 or unit == "min" else "0.00" if largest >= 0.1 else "0.000"
    elif largest >= 1000 or (numbers % 1 == 0).all():
        digits = "#,##0"
    else:
        digits = "#,##0.00" if largest >= 1 else "General"
    return digits if unit is None else f'{digits}" {unit}"'


def as_read(name: str, figure: Figure, values: Any) -> list[Cell]:
    """A column of figures in the unit that people read."""
    scaled = np.array(values, float) / figure.divisor
    written = _FORMATS.get(name) or number_format(scaled, None if figure.is_cost else figure.unit)
    return [None if np.isnan(value) else Number(value, written) for value in scaled.tolist()]


def layer_style(
    frame: pd.DataFrame, ours: Mapping[str, Hashable], summary: Summary, added: Mapping[str, Any] | None = None
) -> SheetStyle:
    """`ours` gives the label of each of our columns. A distance in metres gets a twin in kilometres or miles."""
    figures, columns = figures_of(summary), dict(added or {})
    # Without the name of the weight, as a format is no place for a user's text.
    cost_unit = CostUnit.in_layers(summary["measure_unit"], summary["options"]["power"]).label
    formats = {label: _FORMATS[name] for name, label in ours.items() if name in _FORMATS}
    formats |= dict.fromkeys(("longitude", "latitude"), "0.000000")
    for name, label in ours.items():
        if name in _FORMATS or name not in figures:
            continue
        figure, values = figures[name], frame[label].to_numpy(float, na_value=np.nan)
        if figure.unit in ("km", "mi"):
            twin = free_name(f"{name}_{figure.unit}", [*frame.columns, *frame.index.names, *columns])
            columns[twin] = values / figure.divisor
            formats[label], formats[twin] = number_format(values, "m"), number_format(columns[twin], figure.unit)
        else:
            formats[label] = number_format(values, cost_unit if figure.is_cost and figure.unit else figure.unit)
    return SheetStyle(formats, columns)


def link_names(customers: pd.DataFrame, served: Any) -> dict[str, Any]:
    """For each link, its customer's name or id, and that one's row on the sheet of customers."""
    rows = np.flatnonzero(served)
    columns = [(str(label), values) for label, values in customers.items() if values.dtype != "geometry"]
    columns += [(str(name), customers.index.get_level_values(name)) for name in customers.index.names if name]

    def merit(name: str, values: Any) -> tuple[bool, ...]:
        tells_apart = 2 * values.astype(str).nunique() > len(values) and values.dtype.kind in "OiuU"
        own, is_text = names_role(name, "customers"), values.dtype.kind == "O"
        named = is_named_as_id(name) or (own and is_text)
        fits = (named or (is_text and tells_apart)) and bool(values.notna().any())
        is_plain = name.casefold() in ("name", "customer")
        return fits, is_plain, named and (own or tells_apart), is_named_as_name(name), own, named, is_text

    best = max(columns, key=lambda column: merit(*column), default=None)
    if best is not None and merit(*best)[0]:
        names = np.asarray(best[1], object)[rows]
    else:
        names = np.array([f"row {row + 2}" for row in rows], object)
    return {"customer": names, "customer_row": rows + 2}
