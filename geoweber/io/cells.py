"""Values as a workbook's cells, in which text must never turn into a formula."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .fields import as_text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
CELL_CHARACTERS = 32_767
INK = "1F3A5F"

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | Decimal | np.integer | np.floating | np.bool_)


def sheet_value(value: Any) -> Any:
    """A value that a cell holds without loss, or else its text."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if is_number(value):
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, int):
            return value if abs(value) < 10**15 else str(value)  # Excel keeps 15 digits
        return None if math.isnan(value) else str(value) if math.isinf(value) else value
    if isinstance(value, datetime.date) and value.year >= 1900 and getattr(value, "tzinfo", None) is None:
        return value
    return as_text(value)


def storable_text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text[:CELL_CHARACTERS])


def could_be_formula(value: Any) -> bool:
    """Or an error such as #REF!."""
    return isinstance(value, str) and value.startswith((*FORMULA_STARTS, "#"))


def styled(sheet: Any, value: Any, **style: Any) -> Any:
    """A cell with these attributes of openpyxl's, such as `font`."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, storable_text(value) if isinstance(value, str) else value)
    if could_be_formula(value):
        cell.data_type, cell.quotePrefix = "s", True
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def header_style(on_right: bool) -> dict[str, Any]:
    from openpyxl.styles import Alignment, Font

    alignment = Alignment("right" if on_right else "left", "center", wrap_text=True, indent=2 * on_right)
    return {"font": Font("Calibri", 11, b=True, color="FFFFFF"), "fill": filling(INK), "alignment": alignment}


def filling(colour: str) -> Any:
    from openpyxl.styles import PatternFill

    return PatternFill("solid", fgColor=colour)


def lay_out(sheet: Any, widths: Iterable[float], orientation: str = "landscape") -> None:
    """Set the columns' widths, and print them all on the width of one page."""
    from openpyxl.utils import get_column_letter

    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = orientation, 0
    sheet.page_margins.left = sheet.page_margins.right = 0.5  # inches


def make_list(sheet: Any, columns: int, rows: int) -> None:
    """Keep the first row in view and on each printed page, and give it filters."""
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(max(columns, 1))}{rows}"
