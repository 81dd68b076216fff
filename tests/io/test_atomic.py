import os
import signal
import stat
import time

import pytest

from geoweber import GeoweberError
from geoweber.io import all_or_none, atomic_path, write_layers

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


def unsupported(*_):
    raise OSError("Operation not supported")


@pytest.mark.parametrize("link", [os.link, unsupported])
@pytest.mark.parametrize("suffix", [".csv", ".shp"])
def test_any_file_in_use_is_named_and_all_stay_as_they_were(tmp_path, towns, in_use, monkeypatch, suffix, link):
    monkeypatch.setattr(os, "link", link)
    path = tmp_path / f"plan{suffix}"
    write_layers(path, {"a": towns, "c": towns})
    if suffix == ".shp":
        (tmp_path / "plan.qix").write_text("an index, which a new Shapefile removes")
    before, layers = contents(tmp_path), dict.fromkeys("abc", towns.head(1))
    for name in before:
        in_use.add(name)
        with pytest.raises(GeoweberError, match=rf"Could not write '[^']*{name}': Access is denied.*No file was"):
            write_layers(path, layers)
        assert contents(tmp_path) == before
        in_use.clear()
    write_layers(path, layers)
    assert not [name for name in contents(tmp_path) if name.startswith(".") or name.endswith(".qix")]
    assert contents(tmp_path)[path.name] != before[path.name]


def test_several_outputs_are_replaced_together_or_not_at_all(tmp_path, towns, in_use):
    def write(count):
        with all_or_none():
            with atomic_path(tmp_path / "map.html") as draft:
                draft.write_text(str(count))
            write_layers(tmp_path / "plan.gpkg", {"a": towns.head(count)})
            write_layers(tmp_path / "changed.xlsx", {"a": towns.head(count)})

    write(1)
    before = contents(tmp_path)
    in_use.add("changed.xlsx")
    with pytest.raises(GeoweberError, match=r"changed\.xlsx"):
        write(2)
    assert contents(tmp_path) == before


def test_an_old_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, towns, monkeypatch):
    write_layers(tmp_path / "plan.csv", {"a": towns, "b": towns})
    old, replace = (tmp_path / "plan.csv").read_bytes(), os.replace

    def only_once(source, target):
        replace(source, target)
        monkeypatch.setattr(os, "replace", unsupported)

    monkeypatch.setattr(os, "replace", only_once)
    with pytest.raises(GeoweberError, match=r"plan_b\.csv.*could not be put back") as caught:
        write_layers(tmp_path / "plan.csv", {"a": towns.head(1), "b": towns})
    (backup,) = tmp_path.glob(".*")
    assert backup.read_bytes() == old
    assert f"plan.csv' (the old one is '{backup}')" in str(caught.value)


@posix
def test_ctrl_c_between_two_files_waits_for_the_second(tmp_path, towns, monkeypatch):
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT)))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write_layers(tmp_path / "plan.csv", {"a": towns, "b": towns})
    signal.signal(signal.SIGINT, before)
    assert set(contents(tmp_path)) == {"plan.csv", "plan_b.csv"}
