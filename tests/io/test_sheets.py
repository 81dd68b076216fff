import datetime

import pytest

from geoweber import InputError
from geoweber.io import read_customers

POINTS = [["lon", "lat"], [7, 51]]


def test_a_sheet_as_people_fill_it_in(workbook):
    def format_postcode(book):
        book["Towns"]["B4"].number_format = "00000"

    day = datetime.datetime(2024, 5, 1)
    rows = [
        ["Our customers"],
        [],
        [None, "zip", " Lon", "LAT", "Tonnes", "since", 2024],
        [None, 1067, 13.74, 51.05, 1.234, day, 5],
        [],
        [None, "00100", "12,5", "41°54'N", "1.500", None, None],
    ]
    frame = read_customers(workbook(format_postcode, Notes=[["Read me"]], Towns=rows), weight="tonnes")
    assert list(frame.columns) == ["zip", "Lon", "LAT", "Tonnes", "since", "2024", "geometry"]
    assert list(frame.zip) == ["01067", "00100"]
    assert list(frame.Tonnes) == [1.234, 1500]
    assert (list(frame.geometry.x), list(frame.geometry.y)) == ([13.74, 12.5], [51.05, 41.9])
    assert (frame.since[0], frame["2024"].dtype) == (day, "Int64")


def test_several_sheets_need_a_choice(workbook):
    path = workbook(North=POINTS, South=[["lon", "lat"], [11, 48]], Notes=[["Read me"]])
    with pytest.raises(InputError, match=r"2 sheets to choose from: 'North', 'South'.*--layer"):
        read_customers(path)
    with pytest.raises(InputError, match="no sheet 'East'"):
        read_customers(path, layer="East")
    assert read_customers(path, layer="south").lon[0] == 11


def test_a_hidden_sheet_does_not_compete(workbook):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    assert len(read_customers(workbook(hide, New=[*POINTS, [8, 52]], Old=POINTS))) == 2


def test_messages_give_the_rows_of_the_sheet(workbook):
    path = workbook(Towns=[["Title"], *POINTS, [], [datetime.date(2024, 5, 7), 51], [True, 51]])
    with pytest.raises(InputError, match=r"not a coordinate \(rows 5, 6"):
        read_customers(path)
