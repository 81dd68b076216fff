"""Reading one sheet of a workbook as a table."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..planning.unused_weights import likely_weights
from .columns import distinct_names, folded
from .header import SEARCHED_ROWS, WKT_START, has_two_fractions, header_names, likely_header, recognised_header
from .layers import choose_layer, warn_of_rivals
from .table import RECALCULATE, ReadOptions, Table, check_row_count, numbered
from .workbooks import Row, Sheet, read_workbook, unsaved_formulas


def read_sheet(path: Path, options: ReadOptions) -> Table:
    """The rows under the header. Cells keep their types, and formulas give their last result."""
    name, rows, rivals = read_workbook(path, lambda sheets: _chosen(sheets, options, path.name))
    warn_of_rivals(name, rivals, options, path.name, "sheet")
    unsaved = unsaved_formulas(path, name)
    if unsaved:
        kept = ((n, {at: cell for at, cell in cells.items() if at not in unsaved.get(n, ())}) for n, cells in rows)
        rows = [(number, cells) for number, cells in kept if cells]
        if len(rows) < 2:
            raise InputError(
                f"The formulas in the sheet {name!r} of '{path.name}' have no saved results. {RECALCULATE}"
            )
    if not rows:
        raise InputError(f"The sheet {name!r} of '{path.name}' is empty.")
    return replace(_table(rows, unsaved, options, path.name), other_tables=list(rivals))


def _chosen(sheets: dict[str, Sheet], options: ReadOptions, file: str) -> tuple[str, list[Row], dict[str, bool]]:
    """The sheet to read, its rows, and the other sheets that hold a table, with whether that could be of places."""
    several = len(sheets) > 1 and options.layer is None
    heads = {name: _as_text(list(islice(sheet.rows(), SEARCHED_ROWS))) for name, sheet in sheets.items() if several}
    ranks = {
        name: (*_fit(head, options), _has_demand(head, options), sheets[name].visible) for name, head in heads.items()
    }
    fitting = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    chosen = choose_layer(list(sheets), lambda: fitting, options.layer, file, "sheet")
    rivals = {}
    for name, head in heads.items():
        body = [row for row in head if sum(map(bool, row)) > 1][1:]
        if name != chosen and sheets[name].visible and body and ranks[name][2]:
            longer = len(body) >= len(heads[chosen]) and sum(map(bool, body[0])) > 2
            rivals[name] = longer or 2 * sum(map(has_two_fractions, body)) > len(body)
    return chosen, list(sheets[chosen].rows()), rivals


def _fit(head: list[list[str]], options: ReadOptions) -> tuple[bool, bool, bool]:
    """How much a sheet looks like what is wanted."""
    shapes = [found[0].lower() for row in head for cell in row if (found := WKT_START.match(cell))]
    wanted = any(options.wanted in shape for shape in shapes) if shapes else options.wanted == "point"
    return (
        (recognised_header(head, options) is None) == options.unplaced,
        len(head) > 1,
        wanted or options.role == "locations",
    )


def _has_demand(head: list[list[str]], options: ReadOptions) -> bool:
    """Beside `locations` there are no coordinates to tell the table by."""
    cells = [cell for row in head for cell in row if len(cell) < 60] if options.locations is not None else []
    return bool(likely_weights(cells)) if options.weight is None else folded(options.weight) in map(folded, cells)


def _table(rows: list[Row], unsaved: dict[int, set[int]], options: ReadOptions, file: str) -> Table:
    head = _as_text(rows[:SEARCHED_ROWS])
    position = recognised_header(head, options)
    titles, last = header_names(head, likely_header(head) if position is None else position, file)
    header_row, rows = rows[last][0], rows[last + 1 :]
    check_row_count(len(rows), file)
    used = sorted({column for column, title in enumerate(titles) if title}.union(*(cells for _, cells in rows)))
    names = distinct_names(titles + [""] * (used[-1] + 1 - len(titles)))
    frame = pd.DataFrame({names[column]: _column([cells.get(column) for _, cells in rows]) for column in used})
    formulas = {column for number, columns in unsaved.items() if number > header_row for column in columns}
    lost = [names[column] for column in used if column in formulas]
    for label in frame.columns if options.weight is not None and not lost else ():
        if folded(label) == folded(options.weight) and len(frame) and frame[label].isna().all():
            # Only in XLSX can such formulas be told from empty cells.
            raise InputError(f"The column {label!r} is empty, or its formulas have no saved results. {RECALCULATE}")
    return Table(frame, "row", partial(numbered, [number for number, _ in rows]), unsaved=lost)


def _as_text(rows: list[Row]) -> list[list[str]]:
    return [[str(values.get(column, "")) for column in range(max(values) + 1)] for _, values in rows]


def _column(values: list[Any]) -> pd.Series:
    gaps_in_integers = {type(value) for value in values} == {int, type(None)}
    fits = gaps_in_integers and all(abs(value) < 2**63 for value in values if value)
    return pd.Series(values, dtype="Int64" if fits else None)
