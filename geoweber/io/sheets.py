"""Reading one sheet of an XLSX workbook."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from .archive import check_unpacked_size
from .columns import distinct_names
from .header import SEARCHED_ROWS, WKT_START, likely_header, recognised_header, warn_of_data_above
from .numbers import PADDING
from .table import ReadOptions, Table, check_row_count, choose_layer, numbered

SHEET_ROWS = 1_048_576

_Row = tuple[int, dict[int, Any]]  # its number, and the values that it has by column
_ZERO_PADDED = re.compile(r"00+(\\?[- ]0+)*")


def read_sheet(path: Path, options: ReadOptions) -> Table:
    """The rows under the header. Cells keep their types, and formulas give their last result."""
    import openpyxl

    if not zipfile.is_zipfile(path):
        raise InputError(f"'{path.name}' is not an XLSX workbook, is damaged, or is protected by a password.")
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(archive, path.name)
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            sheets = {sheet.title: sheet for sheet in book.worksheets}

            name = choose_layer(list(sheets), lambda: _fitting(sheets, options), options.layer, path.name, "sheet")
            return _table(sheets[name], options, path.name)


def _fitting(sheets: dict[str, Any], options: ReadOptions) -> list[str]:
    """The sheets that look most like what is wanted."""
    ranks = {}
    for name, sheet in sheets.items():
        head = _as_text(_head(sheet))
        shapes = [found[0].lower() for row in head for cell in row if (found := WKT_START.match(cell))]
        wanted = any(options.wanted in shape for shape in shapes) if shapes else options.wanted == "point"
        located = recognised_header(head, options) is not None
        ranks[name] = (located, bool(head), wanted, sheet.sheet_state == "visible")
    return [name for name, rank in ranks.items() if rank == max(ranks.values())]


def _table(sheet: Any, options: ReadOptions, name: str) -> Table:
    head = _as_text(_head(sheet))
    if not head:
        raise InputError(f"The sheet {sheet.title!r} of '{name}' is empty.")
    position = recognised_header(head, options)
    position = likely_header(head) if position is None else position
    warn_of_data_above(head, position, name)
    header, *rows = islice(_rows(sheet), position, None)
    check_row_count(len(rows), name)
    used = sorted(set(header[1]).union(*(values for _, values in rows)))
    names = distinct_names(str(header[1].get(column, "")) for column in range(used[-1] + 1))
    columns = {names[column]: _column([values.get(column) for _, values in rows]) for column in used}
    numbers = [number for number, _ in rows]
    return Table(pd.DataFrame(columns), "row", partial(numbered, numbers))


def _rows(sheet: Any) -> Iterator[_Row]:
    """The rows that are not empty."""
    sheet.reset_dimensions()  # some programs declare a wrong size
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > SHEET_ROWS:
            raise InputError(f"The sheet {sheet.title!r} is damaged: it goes past row {SHEET_ROWS:,}.")
        filled = ((column, _value(cell)) for column, cell in enumerate(cells) if cell.value is not None)
        if values := {column: value for column, value in filled if value != ""}:
            yield number, values


def _head(sheet: Any) -> list[_Row]:
    return list(islice(_rows(sheet), SEARCHED_ROWS))


def _as_text(rows: list[_Row]) -> list[list[str]]:
    return [[str(values.get(column, "")) for column in range(max(values) + 1)] for _, values in rows]


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return value.strip(PADDING)
    # Spreadsheets keep the postcode 01067 as the number 1067 with the format 00000.
    if type(value) is int and value >= 0 and _ZERO_PADDED.fullmatch(cell.number_format or ""):
        pattern = cell.number_format.replace("\\", "")
        digits = str(value).zfill(pattern.count("0"))
        return pattern.replace("0", "{}").format(*digits) if len(digits) == pattern.count("0") else digits
    return value


def _column(values: list[Any]) -> pd.Series:
    gaps_in_integers = {type(value) for value in values} == {int, type(None)}
    fits = gaps_in_integers and all(abs(value) < 2**63 for value in values if value)
    return pd.Series(values, dtype="Int64" if fits else None)
