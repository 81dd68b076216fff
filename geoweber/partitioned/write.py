"""Writing a plan whose large layers are folders of Parquet files, one for each partition."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd

from ..errors import GeoweberError, InputError
from ..io import check_output as check_file
from ..io.atomic import draft_folder, move_into_place
from ..io.paths import AnyPath, as_path, split_layer
from ..io.single_layer import write_parquet
from .cluster import Partitions

_SUFFIXES = (".parquet", ".geoparquet")
_FOLDERS = ("customers", "links")
_MARK = "_geoweber"  # an empty file, by which a folder is known as ours to replace; readers pass over such names

Layers = Mapping[str, gpd.GeoDataFrame]


def check_output(path: AnyPath, *, overwrite: bool, inputs: Iterable[AnyPath] = ()) -> None:
    """Raise an `InputError` now for an output that would fail, or do harm, after the work is done."""
    target, sources = as_path(path), list(inputs)
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"A plan for partitioned customers cannot be written as {target.suffix or 'a file with no extension'}: "
            f"its rows go into folders of Parquet files. End '{target}' with .parquet."
        )
    for file in (target, _beside(target, "territories")):
        check_file(file, overwrite=overwrite, inputs=sources, suffixes=_SUFFIXES)
    folders = [_beside(target, name) for name in _FOLDERS]
    for source in (split_layer(source)[0].resolve() for source in sources):
        if target.resolve().is_relative_to(source):
            raise InputError(f"'{target}' is inside the input folder, and would be read as customers. Write elsewhere.")
        if any(source.is_relative_to(folder.resolve()) for folder in folders):
            raise InputError(f"'{source}' is an input, and is never written over. Choose another name.")
    for folder in filter(os.path.exists, folders):
        if folder.is_dir() and not _is_ours(folder):
            raise InputError(f"The folder '{folder}' holds files that are not a plan's. Choose another name.")
        if not overwrite:
            raise InputError(f"'{folder}' exists. Replace it with overwrite (--overwrite), or choose another name.")


def write_plan(path: AnyPath, small: Layers, frame: Any, layers_of: Callable[[Any], Layers], inputs: Any) -> None:
    """`layers_of` gives the large layers of one partition of `frame`. Nothing is replaced until all is written."""
    check_output(path, overwrite=True, inputs=inputs)
    target = as_path(path)
    files = dict(zip(small, (target, _beside(target, "territories")), strict=True))
    with draft_folder(target) as draft:
        draft.chmod(draft.parent.stat().st_mode & 0o7777 | 0o700)  # workers may run as another user
        for name in _FOLDERS:
            (draft / name).mkdir()
            (draft / name / _MARK).touch()
        for name, layer in small.items():
            write_parquet(draft / name, files[name], layer)
        digits = max(len(str(frame.npartitions)), 5)
        write = partial(_write_part, layers_of, draft, digits)
        written = Partitions.of_frame(frame).fold(write, lambda counts: sum(counts), lambda _: None)
        if sum(len(list((draft / name).glob("part-*"))) for name in _FOLDERS) != written:
            raise GeoweberError(f"Could not write '{target}': files that the workers wrote did not arrive.")
        places = {name: _beside(target, name) for name in _FOLDERS} | files
        move_into_place({draft / name: place for name, place in places.items()})


def _beside(target: Path, layer: str) -> Path:
    return target.with_name(f"{target.stem}_{layer}{target.suffix}")


def _is_ours(folder: Path) -> bool:
    others = [file for file in folder.iterdir() if not file.match("part-*.parquet") and file.name[0] != "."]
    return others == [folder / _MARK] or not any(folder.iterdir())


def _write_part(layers_of: Callable[[Any], Layers], draft: Path, digits: int, number: int, frame: Any) -> int:
    """The number of files written. Doing it again, as after a worker's death, does no harm."""
    if not draft.is_dir():
        raise GeoweberError(f"A worker cannot reach '{draft.parent}'. Write to a folder that all workers share.")
    layers = {name: layer for name, layer in layers_of(frame).items() if len(layer)}
    for name, layer in layers.items():
        file = draft / name / f"part-{number:0{digits}}.parquet"
        write_parquet(file, file, layer)
        with file.open("rb+") as written:
            os.fsync(written.fileno())
    return len(layers)
