"""Writing CSV and XLSX, in which text must never turn into a formula."""

from __future__ import annotations

import traceback
import zipfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from ..errors import InputError, warn
from .cells import (
    CELL_CHARACTERS,
    FORMULA_STARTS,
    could_be_formula,
    header_style,
    is_number,
    lay_out,
    make_list,
    sheet_value,
    storable_text,
    styled,
)
from .columns import folded, free_name, quoted
from .fields import as_text, each_cell, flatten, present
from .pages import write_page
from .point_columns import with_point_columns
from .sheet_design import SheetStyle, WorkbookDesign
from .workbook_parts import holds_workbook, open_to_extend
from .workbooks import SHEET_ROWS

_SHEET_COLUMNS = 16_384
_MEASURED_ROWS = 200  # from which a column's width is judged
_WIDEST = 50  # characters


def _as_table(frame: pd.DataFrame, target: Path, last: Collection[str]) -> tuple[pd.DataFrame, str | None]:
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
    table = with_point_columns(flat, shapes)
    return table[sorted(table.columns, key=last.__contains__)], None


def write_csv(draft: Path, target: Path, frame: pd.DataFrame, last: Collection[str] = ()) -> None:
    """In UTF-8 with a byte-order mark, without which Excel assumes a code page."""
    table, _ = _as_table(frame, target, last)
    for name, column in table.items():
        if column.dtype.kind not in "iufbM":
            table[name] = each_cell(column, _csv_cell)
    header = [_csv_cell(name) for name in table.columns]
    # With this line end, the csv module quotes cells that hold either of its characters.
    table.to_csv(draft, index=False, header=header, encoding="utf-8-sig", errors="replace", lineterminator="\r\n")


def _csv_cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        if is_number(cell):
            return cell
        cell = as_text(cell)
    return "'" + cell if cell.startswith(FORMULA_STARTS) else cell


def check_fits_sheet(name: str, frame: pd.DataFrame) -> None:
    if len(frame) >= SHEET_ROWS or frame.shape[1] + frame.index.nlevels >= _SHEET_COLUMNS:
        raise InputError(
            f"{name!r} has {len(frame):,} rows and {frame.shape[1]:,} columns, which is more than a "
            "sheet holds. Use .csv or .gpkg."
        )


def write_workbook(
    draft: Path, target: Path, layers: Mapping[str, pd.DataFrame], design: WorkbookDesign, last: Collection[str] = ()
) -> None:
    """Write to `draft` a sheet for each layer and page, and the other sheets of `target`."""
    import openpyxl

    book = open_to_extend(target) if holds_workbook(target) else openpyxl.Workbook(write_only=True)
    try:
        for name, frame in layers.items():
            titles = [title.lower() for title in book.sheetnames]
            position = titles.index(name.lower()) if name.lower() in titles else None
            if position is not None:
                del book[book.sheetnames[position]]
            _fill(book.create_sheet(name, position), frame, design.styles.get(name, SheetStyle()), target, last)
            last = ()
        for position, page in enumerate(design.pages):
            write_page(book, page, opens=position == 0)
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


def _fill(sheet: Any, frame: pd.DataFrame, style: SheetStyle, target: Path, last: Collection[str]) -> None:
    table, wkt = _as_table(frame, target, last)
    if wkt is not None and (too_long := table[wkt].str.len() > CELL_CHARACTERS).any():
        table[wkt] = table[wkt].mask(too_long)
        warn(
            f"{too_long.sum():,} of {len(table):,} shapes in {sheet.title!r} are too long for a cell of "
            f"'{target.name}', and were left out. Use .gpkg to keep them."
        )
    taken = set(map(folded, table.columns))
    table = table.assign(**{free_name(name, taken): values for name, values in style.added.items()})
    _head(sheet, table, style, hidden=wkt)
    changed = {name: None for name in table.columns if storable_text(name) != name}

    def cell(value: Any, column: str, formatted: Callable[[Any], Any] | None) -> Any:
        value = sheet_value(value)
        if not isinstance(value, str):
            return value if formatted is None or value is None else formatted(value)
        text = storable_text(value)
        if text != value:
            changed[column] = None
        return styled(sheet, text) if could_be_formula(text) else text

    columns = [(name, _formatter(sheet, style.formats.get(name))) for name in table.columns]
    for row in table.itertuples(index=False, name=None):
        sheet.append([cell(value, *column) for value, column in zip(row, columns, strict=True)])
    if changed:
        warn(
            f"Text in {quoted(changed)} was changed to fit '{target.name}': a cell holds "
            f"{CELL_CHARACTERS:,} characters, and no control characters."
        )


def _head(sheet: Any, table: pd.DataFrame, style: SheetStyle, hidden: str | None) -> None:
    """The header, and all that must be set before a row is written. WKT is for programs, so it is hidden."""
    from openpyxl.utils import get_column_letter

    lay_out(sheet, [_width(str(name), column, style.formats.get(name)) for name, column in table.items()])
    if hidden is not None:
        sheet.column_dimensions[get_column_letter(table.columns.get_loc(hidden) + 1)].hidden = True
    make_list(sheet, table.shape[1], len(table) + 1)
    sheet.sheet_view.tabSelected = False
    sheet.append([styled(sheet, name, **header_style(column.dtype.kind in "iufb")) for name, column in table.items()])


def _width(name: str, column: pd.Series, number_format: str | None) -> float:
    if number_format is not None and column.dtype.kind in "iuf" and column.notna().any():
        longest = len(f"{column.abs().max():,.2f}") + len(number_format.partition('"')[2])
    else:
        longest = max((len(str(value)) for value in column.iloc[:_MEASURED_ROWS]), default=0)
        longest = min(longest, 18) if column.dtype.kind == "f" else longest
    return min(max(len(name) + 6, longest + 2), _WIDEST)  # with room for the filter's button


def _formatter(sheet: Any, number_format: str | None) -> Callable[[Any], Any] | None:
    if number_format is None:
        return None
    if not sheet.parent.write_only:
        return lambda value: styled(sheet, value, number_format=number_format)
    cell = styled(sheet, None, number_format=number_format)

    def reused(value: Any) -> Any:
        """Such a sheet writes each row at once, and a new cell for each value takes far longer."""
        cell.value = value
        return cell

    return reused
