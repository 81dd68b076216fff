"""Rows that total others are left out, and rows that merely add up are not."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geoweber import GeoweberWarning
from geoweber.io import read_customers, read_sites

TOWNS = [
    ("Köln", 50.9375, 6.9603, 1200),
    ("München", 48.1351, 11.582, 850),
    ("Berlin", 52.52, 13.405, 2300),
    ("Hamburg", 53.5511, 9.9937, 1500),
    ("Dresden", 51.0504, 13.7373, 400),
]
NAMES = [town[0] for town in TOWNS]


def text(rows):
    return "name,lat,lon,demand\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def total(label, rows, how):
    places, weights = np.array([row[1:3] for row in rows]), [row[3] for row in rows]
    place = {
        "sum": places.sum(axis=0),
        "mean": places.mean(axis=0),
        "rounded": places.mean(axis=0).round(2),
        "weighted": np.average(places, axis=0, weights=weights),
        "max": places.max(axis=0),
        "count": [len(rows)] * 2,
        "zero": [0, 0],
        "blank": ["", ""],
        "dash": ["-", "-"],
    }[how]
    return (label, *place, sum(weights))


@pytest.mark.parametrize(("position", "weight"), [(0, "demand"), (2, None), (5, "demand"), (5, None)])
@pytest.mark.parametrize(
    ("label", "how"),
    [
        *[("Deutschland", how) for how in ("sum", "mean", "rounded", "weighted")],
        ("", "mean"),
        ("Grand Total", "max"),
        ("Gesamtergebnis", "count"),
        ("Итого:", "zero"),
        ("合计", "max"),
        ("All", "max"),
        ("Summe", "blank"),
        ("Total général", "dash"),
    ],
)
def test_a_total_anywhere_is_left_out(read_text, label, how, position, weight):
    rows = [*TOWNS[:position], total(label, TOWNS, how), *TOWNS[position:]]
    with pytest.warns(GeoweberWarning, match=rf"totals of other rows \(line {position + 2}\)"):
        frame = read_text(text(rows), weight=weight)
    assert list(frame["name"]) == NAMES
    assert frame.demand.sum() == 6250


@pytest.mark.parametrize("how", ["sum", "mean"])
@pytest.mark.parametrize("labels", [("West Total", "East Total", "Total"), ("West", "East", "Germany")])
@pytest.mark.parametrize(
    ("above", "grand"), [(False, None), (False, 0), (False, 7), (True, None), (True, 0), (True, 7)]
)
def test_subtotals_are_left_out(read_text, labels, how, above, grand):
    rows = []
    for label, members in zip(labels, (TOWNS[:2], TOWNS[2:]), strict=False):
        rows += [total(label, members, how), *members] if above else [*members, total(label, members, how)]
    if grand is not None:
        rows.insert(grand, total(labels[2], TOWNS, how))
    with pytest.warns(GeoweberWarning, match="totals of other rows"):
        assert list(read_text(text(rows), weight="demand")["name"]) == NAMES


def test_a_total_before_a_footnote_and_rows_keep_their_lines(read_text):
    content = "name,lat,lon,demand\na,19.1,72.9,5\nb,18.5,73.9,5\nc,21.2,72.8,5\nd,20.0,73.8,5\nTotal,78.8,293.4,20\n"
    with pytest.warns(GeoweberWarning, match=r"totals .*\(line 6\)"):
        frame = read_text(content + "Applied filters: none,,,\n", weight="demand")
    assert frame.demand.sum() == 20
    assert str(frame.attrs["source"].rows[4]) == "7"


def test_a_total_of_rounded_weights_or_beside_a_footer_with_a_figure(read_text):
    rounded = (*total("Land", TOWNS, "mean")[:3], 6290)
    for last in ([rounded], [total("Land", TOWNS, "mean"), ("Exported", "", "", 2024)]):
        with pytest.warns(GeoweberWarning, match=r"totals .*\(line 7\)"):
            assert "Land" not in list(read_text(text(TOWNS + last), weight="demand")["name"])


def test_a_total_with_no_weight_column(read_text):
    with pytest.warns(GeoweberWarning, match=r"totals .*\(line 4\)"):
        assert list(read_text("name,lon,lat\na,7,21\nb,8,22\nTotal,15,43\n")["name"]) == ["a", "b"]


@pytest.mark.parametrize(
    "rows",
    [
        [("a", 50.1, 8.2, 10), ("b", 51.3, 9.9, 20), ("c", 48.7, 7.1, 30)],
        [("a", 50.1, 8.2, 10), ("b", 51.3, 9.9, 20), ("All Saints", 48.7, 7.1, 30)],
        [("a", 50.1, 8.2, 10), ("b", 51.3, 9.9, 20), ("Total", 48.7, 7.1, 25)],
        [("Total Lyon", 45.7, 4.8, 10), ("Total Nice", 43.7, 7.3, 20), ("Total Paris", 48.9, 2.3, 30)],
        [("a", 50.1, 8.2, 10), ("b", 50.1, 8.2, 20), ("c", 50.1, 8.2, 30)],
        [("a", 50, 8, 1), ("b", 51, 9, 1), ("c", 52, 10, 1)],
        [("a", 50.1, 8.2, 5), ("a", 50.1, 8.2, 5), ("b", 51.3, 9.9, 7), ("b", 51.3, 9.9, 7)],
    ],
)
def test_one_sign_is_not_enough(read_text, rows):
    assert len(read_text(text(rows), weight="demand")) == len(rows)


def test_other_columns_that_add_up_by_chance_take_no_row(read_text):
    content = "id,lat,lon,demand,trucks\n1,50,8,5,1\n2,52,10,5,1\n3,51,9,5,2\n"
    assert len(read_text(content, weight="demand")) == len(read_text(content)) == 3


@pytest.mark.parametrize("seed", range(5))
def test_random_tables_lose_only_their_total(read_text, seed):
    rng = np.random.default_rng(seed)
    for count in (3, 4, 9, 200):
        places = rng.uniform(40, 55, (count, 2)).round(4)
        rows = [(f"c{i}", *place, rng.integers(1, 6)) for i, place in enumerate(places)]
        assert len(read_text(text(rows))) == count
        rows.insert(rng.integers(count + 1), total("Europe", rows, "mean"))
        with pytest.warns(GeoweberWarning, match="totals"):
            assert list(read_text(text(rows))["name"]) == [f"c{i}" for i in range(count)]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "gpkg", "geojson"])
def test_every_format_and_sites_too(tmp_path, suffix):
    table = pd.DataFrame([*TOWNS, total("Grand Total", TOWNS, "mean")], columns=["name", "lat", "lon", "demand"])
    path = tmp_path / f"towns.{suffix}"
    if suffix in ("gpkg", "geojson"):
        gpd.GeoDataFrame(
            table[["name", "demand"]], geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326
        ).to_file(path)
    else:
        (table.to_excel if suffix == "xlsx" else table.to_parquet)(path, index=False)
    for read in (read_customers, lambda path: read_sites(path, None)):
        with pytest.warns(GeoweberWarning, match="totals"):
            assert list(read(path)["name"]) == NAMES
