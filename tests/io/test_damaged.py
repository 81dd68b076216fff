"""Whatever has happened to a file, the reader returns a frame or raises `InputError`."""

import io
import random
import zipfile
from pathlib import Path

import geopandas as gpd
import pytest

from geoweber import InputError
from geoweber.io import read_customers, write_layers

pytestmark = pytest.mark.filterwarnings("ignore::geoweber.GeoweberWarning")

TABLES = [
    b'name,lon,lat,tonnes,zip\n"A, Inc.",6.96,50.94,"1,500",01067\nB,13.74,51.05,20,50667\nC,,,3,\n',
    "Liste\r\n\r\nOrt;Lon;Lat;Tonnes\r\nKöln;6,96;50°56'N;1.500,5\r\nUlm;9,99;48,4;7\r\n".encode("cp1252"),
    "lon\tlat\ttonnes\n1.5\t2.5\t3\n4.5\t5.5\t6\n".encode("utf-16"),
    b'wkt,tonnes\nSRID=4326;POINT (1 2),3\n"POLYGON ((0 0, 1 0, 1 1, 0 0))",4\n',
]
DEBRIS = [*b'" , ; . - \0 \xff \xef\xbb\xbf \xc2\xb2 \xd9\xa3 1e999 nan inf lon geometry sep='.split(), b"\n", b"\r"]


def damage(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 12, len(data)])
        patch = rng.choice([b"", rng.choice(DEBRIS), rng.choice(DEBRIS), rng.randbytes(2), data[start:end] * 2])
        data = data[:start] + patch + data[end:]
    return data


def overwrite(data, rng):
    """Binary formats get further when their length stays."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        data[rng.randrange(len(data))] = rng.choice([0, 255, 127, rng.randrange(256)])
    return bytes(data)


def damage_a_member(data, rng):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        victim = rng.choice(
            [rng.choice(old.namelist()), *{"xl/worksheets/sheet1.xml", "content.xml"}.intersection(old.namelist())]
        )
        for name in old.namelist():
            new.writestr(name, damage(old.read(name), rng) if name == victim else old.read(name))
    return result.getvalue()


def outcome(path, data, weight="tonnes"):
    path.write_bytes(data)
    try:
        frame = read_customers(path, weight=weight)
    except InputError:
        return "refused"
    assert isinstance(frame, gpd.GeoDataFrame)
    assert list(frame.index) == list(range(len(frame)))
    assert not (frame.geometry[frame.geom_type == "Point"].y.abs() > 90).any()
    return "read"


@pytest.mark.parametrize("seed", range(len(TABLES)))
def test_damaged_text(tmp_path, seed):
    rng = random.Random(seed)
    outcomes = {outcome(tmp_path / "a.csv", damage(TABLES[seed], rng)) for _ in range(150)}
    assert outcomes == {"read", "refused"}


def test_damaged_workbooks(tmp_path, towns):
    (path,) = write_layers(tmp_path / "a.xlsx", {"towns": towns})
    rng, whole = random.Random(0), path.read_bytes()
    outcomes = {outcome(path, harm(whole, rng)) for harm in (damage, damage_a_member) for _ in range(50)}
    assert outcomes == {"read", "refused"}


def test_damaged_ods(ods):
    path = ods([["name", "lon", "lat", "tonnes"], ["Köln", 6.96, 50.94, "12 t"], ["Ulm", 9.99, 48.4, "7 t"]])
    rng, whole = random.Random(0), path.read_bytes()
    outcomes = {outcome(path, harm(whole, rng)) for harm in (damage, damage_a_member) for _ in range(60)}
    assert outcomes == {"read", "refused"}


def test_damaged_xls(tmp_path):
    rng, whole = random.Random(0), (Path(__file__).parents[1] / "fixtures/towns.xls").read_bytes()
    outcomes = {
        outcome(tmp_path / "a.xls", harm(whole, rng), "demand") for harm in (damage, overwrite) for _ in range(100)
    }
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("kind", ["GeoJSON", "KML", "parquet"])
def test_damaged_layers(tmp_path, towns, kind):
    path = tmp_path / f"a.{kind.lower()}"
    towns.to_parquet(path) if kind == "parquet" else towns.to_file(path, driver=kind)
    rng, whole = random.Random(0), path.read_bytes()
    outcomes = {outcome(path, harm(whole, rng), None) for harm in (damage, overwrite) for _ in range(40)}
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("suffix", [".gpkg", ".geojsonl"])
def test_damage_half_way_does_not_pass_for_the_end(tmp_path, suffix):
    path = tmp_path / f"many{suffix}"
    points = gpd.points_from_xy([8] * 2000, [50] * 2000, crs=4326)
    gpd.GeoDataFrame({"name": ["a" * 200] * 2000}, geometry=points).to_file(path)
    data = path.read_bytes()
    middle = data.index(b"aaa", len(data) // 3)
    path.write_bytes(data[:middle] + (b"?" * 9000 + data[middle + 9000 :] if suffix == ".gpkg" else b""))
    with pytest.raises(InputError, match=path.name):
        read_customers(path)


def test_a_stray_cell_far_out_in_an_ods_sheet_is_refused(ods):
    path = ods([["lon", "lat"], [6.96, 50.94]])
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    stray = (
        b'<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row><table:table-row>'
        b'<table:table-cell table:number-columns-repeated="30"/>'
        b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
    )
    with zipfile.ZipFile(path, "w") as book:
        for name, data in parts.items():
            book.writestr(name, data.replace(b"</table:table>", stray))
    with pytest.raises(InputError, match="row 1,048,005 and column 31"):
        read_customers(path)
