"""Thousands that look like fractions, units, and codes that look like numbers."""

import pandas as pd
import pytest

from geoweber import GeoweberWarning, InputError
from geoweber.io import amounts_in, read_table, row_names


def table(cells, name="demand", delimiter=";"):
    rows = [[name, "lat", "lon"], *([f'"{cell}"', f"5{row}.25", f"8.{row**2}"] for row, cell in enumerate(cells))]
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("delimiter", ";,\t")
@pytest.mark.parametrize(
    ("cells", "total"),
    [
        (["1.204", "850", "2.317", "1.523", "400"], 6294),
        (["1.200", "850", "2.300", "1.500", "400"], 6250),
        (["12.345", "850", "400"], 13595),
        (["1.204 kg", "850 kg"], 2054),
    ],
)
def test_thousands_against_the_mark_of_the_coordinates(read_text, cells, total, delimiter):
    content = table(cells, delimiter=delimiter)
    with pytest.raises(InputError, match=r"two ways \(line.*--decimal"):
        read_text(content, weight="demand")
    with pytest.raises(InputError, match=r"two ways \(line.*--decimal"):
        amounts_in(read_text(content), "demand")
    assert read_text(content, weight="demand", decimal=",").demand.sum() == total


def test_weak_signs_of_thousands_only_warn(read_text):
    with pytest.warns(GeoweberWarning, match="--decimal"):
        assert list(read_text(table(["1.125", "40"]), weight="demand").demand) == [1.125, 40]


@pytest.mark.parametrize("cells", [["1.125", "2", "3"], ["1.204", "850", "0.5"], ["1.204", "2.317"], ["0.204", "850"]])
def test_true_fractions_are_read_quietly(read_text, cells):
    assert list(read_text(table(cells), weight="demand").demand) == list(map(float, cells))


@pytest.mark.parametrize(
    "cells",
    [
        ["12 t", "1200.5 t", "0"],
        ["12t", "1 200,5t", "0t"],
        ["$12", "$1,200.50", "$0"],
        ["12,00 €", "1.200,50\xa0€", "0,00 €"],
        ["R$ 12,00", "R$ 1.200,50", "R$ 0,00"],
        ["CHF 12.-", "CHF 1'200.50", "CHF 0.-"],
        ["12 m³", "1200.5 m3", "0 m³"],
        ["12 Pallets", "1200.5 pallets", "0 pallet"],
        ["12 zł", "1200,5 zł", "0 zł"],
        ["12 kg/week", "1200.5 kg/week", "0 kg/week"],
    ],
)
def test_one_unit_or_currency(read_text, cells):
    assert list(read_text(table(cells), weight="demand").demand) == [12, 1200.5, 0]
    unasked = read_text(table(cells))
    assert list(unasked.demand) == cells
    assert list(amounts_in(unasked, "demand")[0]) == [12, 1200.5, 0]


@pytest.mark.parametrize("cells", [["12 t", "500 kg"], ["$12", "€12"], ["12k", "1.5M"], ["US$ 5", "A$ 5"]])
def test_several_units_are_refused(read_text, cells):
    with pytest.raises(InputError, match="mixes the units"):
        read_text(table(cells), weight="demand")


def test_a_unit_on_some_cells_only_is_not_dropped(read_text):
    assert list(read_text(table(["12 t", "500"]), weight="demand").demand) == ["12 t", 500]


@pytest.mark.parametrize("name", ["route", "cost_centre"])
@pytest.mark.parametrize("cells", [["1.1", "1.10", "1.2"], ["2.10", "2.1", "2.100"], ["7", "007", "8"]])
def test_codes_stay_apart(read_text, cells, name):
    assert list(read_text(table(cells, name))[name]) == cells


def test_a_table_without_coordinates(tmp_path):
    (tmp_path / "a.csv").write_text("Minutes\n\n;A;zip\n01;1,5;10115\n1.10;2 000;80331\n")
    frame = read_table(tmp_path / "a.csv", ids=[0, "ZIP", "absent"])
    assert frame.to_dict("list") == {"column_1": ["01", "1.10"], "A": ["1,5", "2 000"], "zip": ["10115", "80331"]}
    assert list(amounts_in(frame, "A")[0]) == [1.5, 2000]
    assert str(row_names(frame)[1]) == "5"
    pd.DataFrame({"id": [7.0, None, 1.5], "cost": [1, 2, 3]}).to_parquet(tmp_path / "a.parquet")
    assert list(read_table(tmp_path / "a.parquet", ids=["id"])["id"].dropna()) == ["7", "1.5"]
