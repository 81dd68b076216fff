import os
import signal
import stat
import time

import pytest

from geoweber import GeoweberError
from geoweber.io import atomic_path, write_layers

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and permissions")

POINTS = """
        import geopandas as gpd, numpy as np
        from geoweber import GeoweberError
        from geoweber.io import write_layers
        def points(count):
            x, y, w = np.random.default_rng(0).uniform(0, 50, (3, count))
            return gpd.GeoDataFrame({"w": w}, geometry=gpd.points_from_xy(x, y), crs=4326)
"""


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@posix
def test_a_replaced_file_keeps_its_permissions_and_links(tmp_path):
    path, link = tmp_path / "map.html", tmp_path / "link.html"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_path(link) as draft:
        assert (draft.parent, draft.suffix) == (tmp_path, ".html")
        draft.write_text("new")
        assert path.read_text() == "old"
    assert contents(tmp_path) == {"map.html": b"new", "link.html": b"new"}
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_a_failure_leaves_the_old_file(tmp_path):
    def write_half(path):
        with atomic_path(path) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    (tmp_path / "map.html").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half(tmp_path / "map.html")
    with pytest.raises(GeoweberError, match=r"Could not write .*map\.html"):
        write_half(tmp_path / "nowhere" / "map.html")
    assert contents(tmp_path) == {"map.html": b"old"}


@posix
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_writer_leaves_the_old_file(tmp_path, towns, python, stop):
    write_layers(tmp_path / "plan.gpkg", {"facilities": towns})
    before = contents(tmp_path)
    writer = python(f"""{POINTS}
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        frame = points(100_000)
        try:
            write_layers("plan.gpkg", {{f"layer{{number}}": frame for number in range(100)}})
        except KeyboardInterrupt:
            sys.exit(130)
    """)
    while writer.poll() is None and not list(tmp_path.glob(".geoweber-*/draft.gpkg-journal")):
        time.sleep(0.005)
    writer.send_signal(getattr(signal, stop))
    _, errors = writer.communicate()
    assert (tmp_path / "plan.gpkg").read_bytes() == before["plan.gpkg"]
    assert (writer.returncode, errors) == (130 if stop == "SIGINT" else -9, "")
    if stop == "SIGINT":
        assert contents(tmp_path) == before


@posix
def test_running_out_of_room_at_any_point_leaves_the_old_files(tmp_path, python):
    output, errors = python(f"""{POINTS}
        import gc, resource
        from pathlib import Path
        old, new = ({{"a": points(3), "b": points(count)}} for count in (3, 1500))
        _, unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
        for suffix in (".gpkg", ".geojson", ".shp", ".parquet", ".csv", ".xlsx"):
            folder = Path(suffix[1:])
            folder.mkdir()
            write_layers(folder / f"plan{{suffix}}", new)
            needed = max(path.stat().st_size for path in folder.iterdir())
            for path in folder.iterdir():
                path.unlink()
            write_layers(folder / f"plan{{suffix}}", old)
            before = {{path: path.read_bytes() for path in folder.iterdir()}}
            for room in (50, needed // 2, needed * 3 // 4, needed * 9 // 10, needed - 20):
                resource.setrlimit(resource.RLIMIT_FSIZE, (room, unlimited))
                try:
                    write_layers(folder / f"plan{{suffix}}", new)
                except GeoweberError as error:
                    print(error)
                resource.setrlimit(resource.RLIMIT_FSIZE, (unlimited, unlimited))
                assert {{path: path.read_bytes() for path in folder.iterdir()}} == before, (suffix, room)
        gc.collect()
    """).communicate()
    assert errors == ""
    assert output.count("Could not write") == 30, output
