"""A random table reads back the same, in whatever dialect it was written."""

import csv
import io
import random

import pytest

from geoweber.io import read_customers

pytestmark = pytest.mark.filterwarnings("ignore:.*read as Windows-1252")

HEADERS = [("lat", "lon"), ("Latitude", "Longitude"), ("ShipToLat", "ShipToLng"), ("Breitengrad", "Längengrad")]
WORDS = ["Köln", "São Paulo", "O'Neil", 'the "Hub"', "a,b", "x;y", "NA", "p|q", "two\nlines", "=1+1", "10/11/12"]


def random_rows(rng):
    return [
        {
            "name": f"{rng.choice(WORDS)} {row}",
            "zip": f"0{rng.randrange(10_000):04}",
            "lat": round(rng.uniform(-80, 80), 5),
            "lon": round(rng.uniform(-179, 179), 5),
            # The first shows the decimal mark, without which 1.204 is rightly refused.
            "demand": rng.randrange(1, 3_000_000) + (0.25 if row == 0 else rng.choice([0, 0.5])),
        }
        for row in range(rng.randint(1, 12))
    ]


def written(rng, rows, *, as_text):
    """The header and the rows, in a random order of columns and spelling of numbers."""
    mark = rng.choice(".,")
    thousands = rng.choice(["", " ", "\xa0", "'", ",."[mark == ","]])
    amount = rng.choice(["{}", "{}", "{} t", "${}", "{} €"])
    lettered = rng.random() < 0.25

    def cell(name, value):
        if name == "demand" and (as_text or amount != "{}"):
            return amount.format(f"{value:,}".translate({ord(","): thousands, ord("."): mark}))
        if name in ("lat", "lon") and lettered:
            return f"{abs(value):.5f}° ".replace(".", mark) + {"lat": "NS", "lon": "EW"}[name][value < 0]
        return f"{value:.5f}".replace(".", mark) if name in ("lat", "lon") and as_text else value

    names = rng.sample(list(rows[0]), len(rows[0]))
    titles = dict(zip(("lat", "lon"), rng.choice(HEADERS), strict=True))
    lines = [[titles.get(name, name) for name in names], *([cell(name, row[name]) for name in names] for row in rows)]
    lines.insert(rng.randint(1, len(lines)), rng.choice([[], [None] * len(names)]))
    return rng.choice([[], [["Customers 2024"], []]]) + lines


def check(path, rows):
    frame = read_customers(path, weight="demand")
    frame = frame.assign(lat=frame.geometry.y, lon=frame.geometry.x)
    assert frame[list(rows[0])].to_dict("records") == rows


@pytest.mark.parametrize("seed", range(4))
def test_text(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(30):
        rows, text = random_rows(rng), io.StringIO()
        dialect = {
            "delimiter": rng.choice(",;\t|"),
            "lineterminator": rng.choice(["\n", "\r\n"]),
            "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
        csv.writer(text, **dialect).writerows(written(rng, rows, as_text=True))
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
        (tmp_path / "a.csv").write_bytes(text.getvalue().encode(encoding))
        check(tmp_path / "a.csv", rows)


def test_workbooks(workbook, ods):
    rng = random.Random(0)
    for _ in range(15):
        rows = [row | {"name": row["name"].lstrip("=")} for row in random_rows(rng)]  # openpyxl would write a formula
        lines = written(rng, rows, as_text=rng.random() < 0.3)
        check(workbook(Towns=lines), rows)
        check(ods(lines), rows)
