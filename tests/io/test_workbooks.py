"""Workbooks of other kinds and from other programs, merged headers, and the choice of a sheet."""

import datetime
import shutil
from pathlib import Path

import pytest

from geoweber import GeoweberWarning, InputError
from geoweber.io import read_customers, read_sites

FIXTURES = Path(__file__).parents[1] / "fixtures"
ROWS = [["Köln", 50.94, 6.96, 1200], ["Ulm", 48.4, 9.99, 850]]
HEADER = ["name", "lat", "lon", "demand"]


@pytest.mark.parametrize("name", ["towns.xls", "strict.xlsx", "empty_fill.xlsx"])
def test_workbooks_that_openpyxl_cannot_open(name):
    frame = read_customers(FIXTURES / name, weight="demand")
    assert list(frame.demand) == [1200, 850, 2300, 1500, 400]
    assert frame.geometry[1].coords[0] == (11.582, 48.1351)


def test_xls_keeps_types_under_either_extension(tmp_path):
    frame = read_customers(shutil.copy(FIXTURES / "towns.xls", tmp_path / "towns.xlsx"))
    assert (frame.zip[4], frame.since[0], frame.demand.dtype) == ("01067", datetime.datetime(2020, 1, 3), "int64")


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ([["name", "Position", None, "demand"], [None, "lat", "lon"]], HEADER),
        ([["Report"], [], ["name", "Position", None, "demand"], [None, "lat", "lon"]], HEADER),
        ([["name", "Place", None, "demand"], [None, "WGS 84"], [None, "lat", "lon"]], HEADER),
        ([["Customer", None, None, "demand"], ["name", "lat", "lon"]], HEADER),
        ([HEADER, [None, None, None, None, 2023, 2024]], None),
    ],
)
def test_a_header_over_several_rows(workbook, ods, read_text, head, names):
    rows = ROWS
    if names is None:
        head, names = [[*HEADER, "Sales"], head[1]], [*HEADER, "Sales 2023", "Sales 2024"]
        rows = [[*row, 1, 2] for row in ROWS]
    cells = [["" if cell is None else str(cell) for cell in row] for row in head + rows]
    text = "".join(",".join(row + [""] * (len(names) - len(row))) + "\n" for row in cells)
    for frame in (read_customers(workbook(Towns=head + rows)), read_customers(ods(head + rows)), read_text(text)):
        assert list(frame.columns) == [*names, "geometry"]
        assert list(frame.demand) == [1200, 850]


@pytest.mark.parametrize(
    ("taken", "other", "rows"),
    [
        ("Depots", "Customers", [["name", "zip"], ["a", "10115"]]),
        ("Lager", "Tabelle1", [["name", "PLZ"], ["a", "10115"]]),
        ("Sheet1", "Sheet2", [["name", "B", "L"], ["a", 50.1, 8.2]]),
        ("Sheet1", "Sheet2", [["name", "zip", "demand"], *[["a", "10115", 4]] * 9]),
    ],
)
def test_the_sheet_is_named_where_another_may_hold_the_customers(workbook, taken, other, rows):
    path = workbook(**{other: rows, taken: [HEADER, *ROWS]})
    with pytest.warns(GeoweberWarning, match=f"read from the sheet '{taken}'.*'{other}'"):
        read_customers(path)
    assert len(read_customers(path, layer=taken)) == 2


def test_notes_beside_the_data_bring_no_warning(workbook):
    notes = [["Source", "CRM"], ["Date", "May"]]
    assert len(read_customers(workbook(Notes=notes, Data=[HEADER, *ROWS], Empty=[]))) == 2
    assert len(read_sites(workbook(Customers=notes, Depots=[HEADER, *ROWS]), None)) == 2


@pytest.mark.parametrize("column", [1, 3])
def test_formulas_without_results(workbook, column):
    rows = [[*row[:column], "=1+1", *row[column + 1 :]] for row in ROWS]
    with pytest.raises(InputError, match=f"formulas in the column '{HEADER[column]}' have no saved results"):
        read_customers(workbook(Towns=[HEADER, *rows]), weight="demand")


def test_some_formulas_without_results(workbook):
    with pytest.warns(GeoweberWarning, match="formulas in 'demand'.*no saved results"):
        read_customers(workbook(Towns=[HEADER, *ROWS, ["Bonn", 50.7, 7.1, "=1+1"]]), weight="demand")
