"""Writing CSV and XLSX, in which text must never turn into a formula."""

from __future__ import annotations

import datetime
import math
import re
import traceback
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..errors import InputError, warn
from .columns import quoted
from .fields import as_text, each_cell, flatten, present
from .point_columns import with_point_columns
from .workbook_parts import holds_workbook, open_to_extend
from .workbooks import SHEET_ROWS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_COLUMNS = 16_384
_CELL_CHARACTERS = 32_767
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _as_table(frame: pd.DataFrame, target: Path) -> tuple[pd.DataFrame, str | None]:
    """The fields with points as two more columns, or other shapes as WKT, whose column is named too."""
    flat = flatten(frame, lambda column: column)
    flat.warn_of_renaming(target.name)
    table, shapes = flat.fields, flat.shapes
    if shapes is None:
        return table, None
    values = present(shapes)
    if (shapely.get_type_id(values) > shapely.GeometryType.POINT).any():
        name = flat.spare_name("wkt")
        return table.assign(**{name: shapely.to_wkt(values, rounding_precision=-1)}), name
    return with_point_columns(flat, shapes), None


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | Decimal | np.integer | np.floating | np.bool_)


def write_csv(draft: Path, target: Path, frame: pd.DataFrame) -> None:
    """In UTF-8 with a byte-order mark, without which Excel assumes a code page."""
    table, _ = _as_table(frame, target)
    for name, column in table.items():
        if column.dtype.kind not in "iufbM":
            table[name] = each_cell(column, _csv_cell)
    header = [_csv_cell(name) for name in table.columns]
    # With this line end, the csv module quotes cells that hold either of its characters.
    table.to_csv(draft, index=False, header=header, encoding="utf-8-sig", errors="replace", lineterminator="\r\n")


def _csv_cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        if _is_number(cell):
            return cell
        cell = as_text(cell)
    return "'" + cell if cell.startswith(_FORMULA_STARTS) else cell


def check_fits_sheet(name: str, frame: pd.DataFrame) -> None:
    if len(frame) >= SHEET_ROWS or frame.shape[1] + frame.index.nlevels >= _SHEET_COLUMNS:
        raise InputError(
            f"{name!r} has {len(frame):,} rows and {frame.shape[1]:,} columns, which is more than a "
            "sheet holds. Use .csv or .gpkg."
        )


def write_workbook(draft: Path, target: Path, layers: Mapping[str, pd.DataFrame]) -> None:
    """Write to `draft` a sheet for each layer, and the other sheets of `target`."""
    import openpyxl

    book = open_to_extend(target) if holds_workbook(target) else openpyxl.Workbook(write_only=True)
    try:
        for name, frame in layers.items():
            titles = [title.lower() for title in book.sheetnames]
            position = titles.index(name.lower()) if name.lower() in titles else None
            if position is not None:
                del book[book.sheetnames[position]]
            _fill(book.create_sheet(name, position), frame, target)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:  # `save` leaks it on a failure
            openpyxl.writer.excel.ExcelWriter(book, archive).write_data()
    except BaseException as error:
        _close_unfinished_sheets(book, error)
        raise


def _close_unfinished_sheets(book: Any, error: BaseException) -> None:
    """Each would print a traceback when it is collected. Only the failed call knows the one that it was writing."""
    from openpyxl.worksheet._writer import WorksheetWriter

    in_use = [value for frame, _ in traceback.walk_tb(error.__traceback__) for value in frame.f_locals.values()]
    writers = [value for value in in_use if isinstance(value, WorksheetWriter)]
    for unfinished in (*(book.worksheets if book.write_only else ()), *writers):
        with suppress(Exception):
            unfinished.close()


def _fill(sheet: Any, frame: pd.DataFrame, target: Path) -> None:
    from openpyxl.cell import WriteOnlyCell

    table, wkt = _as_table(frame, target)
    if wkt is not None and (too_long := table[wkt].str.len() > _CELL_CHARACTERS).any():
        table[wkt] = table[wkt].mask(too_long)
        warn(
            f"{too_long.sum():,} of {len(table):,} shapes in {sheet.title!r} are too long for a cell of "
            f"'{target.name}', and were left out. Use .gpkg to keep them."
        )
    changed: dict[str, None] = {}

    def cell(value: Any, column: str) -> Any:
        value = _sheet_value(value)
        if not isinstance(value, str):
            return value
        text = _NOT_IN_XML.sub("\ufffd", value[:_CELL_CHARACTERS])
        if text != value:
            changed[column] = None
        if not text.startswith((*_FORMULA_STARTS, "#")):
            return text
        literal = WriteOnlyCell(sheet, text)
        literal.data_type, literal.quotePrefix = "s", True
        return literal

    names = list(table.columns)
    sheet.freeze_panes = "A2"
    for row in chain([names], table.itertuples(index=False, name=None)):
        sheet.append([cell(value, name) for value, name in zip(row, names, strict=True)])
    if changed:
        warn(
            f"Text in {quoted(changed)} was changed to fit '{target.name}': a cell holds "
            f"{_CELL_CHARACTERS:,} characters, and no control characters."
        )


def _sheet_value(value: Any) -> Any:
    """A value that a cell holds without loss, or else its text."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if _is_number(value):
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, int):
            return value if abs(value) < 10**15 else str(value)  # Excel keeps 15 digits
        return None if math.isnan(value) else str(value) if math.isinf(value) else value
    if isinstance(value, datetime.date) and value.year >= 1900 and getattr(value, "tzinfo", None) is None:
        return value
    return as_text(value)
