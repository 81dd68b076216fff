import struct
import sys
import zipfile

import pytest

from geoweber import InputError, limits
from geoweber.io import read_customers, write_layers


def write_oversized_zip(path, member):
    """Its directory declares more than the limit, as that of a real one would."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, "0")
        archive.getinfo(member).file_size = limits.MAX_UNPACKED_BYTES + 1


def write_oversized_shapefile(path, towns):
    """The index of a Shapefile has 8 bytes a row, which can be a hole in the file."""
    towns.to_file(path)
    size = 100 + 8 * (limits.MAX_CUSTOMERS + 1)
    with path.with_suffix(".shx").open("rb+") as index:
        index.seek(24)
        index.write(struct.pack(">i", size // 2))
        index.truncate(size)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_oversized_files_are_refused_within_little_memory(tmp_path, towns, python):
    write_oversized_zip(tmp_path / "big.zip", "a.shp")
    write_oversized_zip(tmp_path / "big.xlsx", "xl/sharedStrings.xml")
    write_oversized_shapefile(tmp_path / "big.shp", towns)
    with (tmp_path / "big.csv").open("wb") as file:
        file.write(b"wkt\n")
        file.writelines([b"0\n" * 1_000_000] * (limits.MAX_CUSTOMERS // 1_000_000 + 1))
    output, errors = python("""
        import resource, openpyxl, pyogrio
        from geoweber import InputError, read_customers
        with open("/proc/self/statm") as status:
            cap = int(status.read().split()[0]) * resource.getpagesize() + 100 * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        for name in ("big.zip", "big.xlsx", "big.shp", "big.csv"):
            try:
                read_customers(name)
            except InputError as error:
                print(error)
    """).communicate()
    (tmp_path / "big.csv").unlink()
    assert output.count("the limit is 4 GiB") == 2, output + errors
    assert output.count(f"more than {limits.MAX_CUSTOMERS:,} rows") == 2, output + errors


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".gpkg", ".geojson", ".shp", ".parquet"])
def test_the_row_limit_is_exact_in_each_format(tmp_path, towns, monkeypatch, suffix):
    (path,) = write_layers(tmp_path / f"a{suffix}", {"towns": towns})
    monkeypatch.setattr(limits, "MAX_CUSTOMERS", 3)
    assert len(read_customers(path)) == 3
    monkeypatch.setattr(limits, "MAX_CUSTOMERS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        read_customers(path)
