import subprocess
import sys
import textwrap
from pathlib import Path

import geopandas as gpd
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
