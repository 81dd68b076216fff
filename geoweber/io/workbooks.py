"""The cells of a workbook.

Calamine reads every format, but reports neither a cell's number format nor its error, and it holds a sheet as a
full rectangle. So openpyxl reads the XLSX files that it can.
"""

from __future__ import annotations

import datetime
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from xml.etree import ElementTree

from ..errors import GeoweberError, InputError
from .archive import check_unpacked_size
from .numbers import PADDING

SHEET_ROWS = 1_048_576

Row = tuple[int, dict[int, Any]]  # its number, and the values that it has by column
_Result = TypeVar("_Result")
_ZERO_PADDED = re.compile(r"00+(\\?[- ]0+)*")
_ODS_VALUE = b"office:value-type"
_WIDEST = 16_384  # columns
_MOST_GAPS = 20_000_000  # empty cells, of 32 bytes each
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterator[Row]]  # those that are not empty


def read_workbook(path: Path, use: Callable[[dict[str, Sheet]], _Result]) -> _Result:
    """What `use` makes of the sheets. It is called again if the first library fails half way."""
    with path.open("rb") as file:
        old = file.read(4) == _OLD_EXCEL
    if old:
        return _with_calamine(path, use)
    if not zipfile.is_zipfile(path):
        raise InputError(
            f"'{path.name}' is not an {path.suffix[1:].upper()} workbook, or is damaged. "
            "Save it as XLSX from a spreadsheet program, or if it is delimited text, give it the extension .csv."
        )
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(archive, path.name)
        binary = not {"content.xml", "xl/workbook.bin"}.isdisjoint(archive.namelist())
        if "content.xml" in archive.namelist():
            _check_ods_extent(archive.read("content.xml"), path.name)
    try:
        return _with_calamine(path, use) if binary else _with_openpyxl(path, use)
    except Exception as error:
        if binary or isinstance(error, GeoweberError | MemoryError):
            raise
    return _with_calamine(path, use)  # such as Strict Open XML, or styles that openpyxl rejects


def _check_ods_extent(content: bytes, name: str) -> None:
    """A few bytes can put a cell so far out that the rectangle up to it fills the memory."""

    def reach(xml: bytes, element: bytes, axis: bytes) -> int:
        before = xml[: xml.rfind(_ODS_VALUE) + 1]
        repeats = re.findall(rb'<%b [^>]*?number-%b-repeated="(\d{1,12})"' % (element, axis), before)
        return before.count(b"<" + element) + sum(int(count) - 1 for count in repeats)

    for sheet in content.split(b"</table:table>"):
        height, most = reach(sheet, b"table:table-row", b"rows"), _MOST_GAPS + 20 * sheet.count(_ODS_VALUE)
        if height * _WIDEST > most:
            width = max(reach(row, b"table:table-cell", b"columns") for row in sheet.split(b"</table:table-row>"))
            if height * width > most:
                raise InputError(
                    f"'{name}' has a sheet that is nearly empty, but has cells as far as row {height:,} and column "
                    f"{width:,}. Delete the stray cells, or save it as XLSX."
                )


def _with_openpyxl(path: Path, use: Callable[[dict[str, Sheet]], _Result]) -> _Result:
    import openpyxl

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs declare a wrong size
        return _filled(sheet.iter_rows(), _styled_value, sheet.title)

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            if not book.worksheets:
                raise ValueError("no sheets")
            return use(
                {each.title: Sheet(each.sheet_state == "visible", partial(rows, each)) for each in book.worksheets}
            )


def _with_calamine(path: Path, use: Callable[[dict[str, Sheet]], _Result]) -> _Result:
    import python_calamine as calamine

    def rows(name: str) -> Iterator[Row]:
        return _filled(cells(name), _plain_value, name)

    try:
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            cells = cache(lambda name: book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            sheets = [each for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
            visible = calamine.SheetVisibleEnum.Visible
            return use({each.name: Sheet(each.visible == visible, partial(rows, each.name)) for each in sheets})
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, calamine.CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"'{path.name}' is damaged, or is protected by a password ({error}).") from error


def _filled(rows: Iterable[Iterable[Any]], value_of: Callable[[Any], Any], sheet: str) -> Iterator[Row]:
    for number, cells in enumerate(rows, 1):
        if number > SHEET_ROWS:
            raise InputError(f"The sheet {sheet!r} is damaged: it goes past row {SHEET_ROWS:,}.")
        values = enumerate(map(value_of, cells))
        if filled := {column: value for column, value in values if value is not None and value != ""}:
            yield number, filled


def _styled_value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return value.strip(PADDING)
    # Spreadsheets keep the postcode 01067 as the number 1067 with the format 00000.
    if type(value) is int and value >= 0 and _ZERO_PADDED.fullmatch(cell.number_format or ""):
        pattern = cell.number_format.replace("\\", "")
        digits = str(value).zfill(pattern.count("0"))
        return pattern.replace("0", "{}").format(*digits) if len(digits) == pattern.count("0") else digits
    return value


def _plain_value(value: Any) -> Any:
    """In the type that openpyxl would give."""
    if isinstance(value, str):
        return value.strip(PADDING)
    if type(value) is datetime.date:
        return datetime.datetime.combine(value, datetime.time())
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**63 else value


def unsaved_formulas(path: Path, sheet: str) -> dict[int, set[int]]:
    """By row, the columns of an XLSX sheet whose formulas were never calculated. Both libraries pass over them."""
    # Whatever is odd about the file, its cells have been read by now.
    with suppress(zipfile.BadZipFile, KeyError, ValueError, ElementTree.ParseError), zipfile.ZipFile(path) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        entry = {each.get("name"): each.attrib for each in book.iterfind(".//{*}sheet")}[sheet]
        link = {name.rpartition("}")[2]: value for name, value in entry.items()}["id"]
        target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
        results = dict(_formula_results(archive, target[1:] if target.startswith("/") else f"xl/{target}"))
        # XlsxWriter saves 0 for every formula, and asks for all to be calculated.
        asks = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
        stand_ins = asks and set(results.values()) == {"0"}
        unsaved: dict[int, set[int]] = {}
        for (row, column), result in results.items():
            if result is None or stand_ins:
                unsaved.setdefault(row, set()).add(column)
        return unsaved
    return {}


def _formula_results(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[tuple[int, int], str | None]]:
    from openpyxl.utils import coordinate_to_tuple

    with archive.open(part) as file:
        if not any(re.search(rb"[</:]f[ >]", block) for block in iter(partial(file.read, 2**22), b"")):
            return
        file.seek(0)
        for _, element in ElementTree.iterparse(file):
            if element.tag.endswith("}row"):
                for cell in element.iterfind("{*}c[{*}f]"):
                    row, column = coordinate_to_tuple(cell.attrib["r"])
                    is_text = cell.get("t") in ("str", "inlineStr")  # which may well be empty
                    yield (row, column - 1), cell.findtext("{*}v") or ("" if is_text else None)
                element.clear()
