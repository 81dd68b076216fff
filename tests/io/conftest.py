import subprocess
import sys
import textwrap
import zipfile
from html import escape
from pathlib import Path

import geopandas as gpd
import openpyxl
import pytest
import shapely

from geoweber.io import read_customers

ROOT = Path(__file__).parents[2]


@pytest.fixture
def read_text(tmp_path):
    """Read text, or bytes, as a CSV file."""

    def read(content, **options):
        path = tmp_path / "points.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_customers(path, **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def save(change=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if change:
            change(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def ods(tmp_path):
    """Save rows as an OpenDocument sheet, which ends in a million empty rows as LibreOffice's do."""

    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    def save(rows):
        spaces = " ".join(
            f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
        )
        body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        body += '<table:table-row table:number-rows-repeated="1048000">'
        body += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
        sheet = f'<office:spreadsheet><table:table table:name="Towns">{body}</table:table></office:spreadsheet>'
        with zipfile.ZipFile(tmp_path / "book.ods", "w") as book:
            book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            book.writestr("META-INF/manifest.xml", "<manifest/>")
            content = f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>"
            book.writestr("content.xml", content)
        return tmp_path / "book.ods"

    return save


@pytest.fixture
def towns():
    return gpd.GeoDataFrame(
        {"name": ["Köln", "Dresden", "Windhoek"], "code": ["50667", "01067", "NA"], "tonnes": [1.5, 20, 300]},
        geometry=gpd.points_from_xy([6.96, 13.74, 17.08], [50.94, 51.05, -22.56]),
        crs=4326,
    )


@pytest.fixture
def areas():
    parts = shapely.MultiPolygon([shapely.box(10, 50, 11, 51), shapely.box(12, 50, 13, 51)])
    return gpd.GeoDataFrame({"facility": [1, 2]}, geometry=[shapely.box(6, 50, 8, 52), parts], crs=4326)


@pytest.fixture
def python(tmp_path):
    """Start a script in another process, in the test's folder."""
    processes = []

    def start(script):
        code = f"import sys; sys.path.insert(0, {str(ROOT)!r})\n" + textwrap.dedent(script)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()
