"""Writing layers in the format that the extension names, and refusing outputs that would do harm."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..replacing import check_changeable, check_creatable
from . import geopackage, single_layer, spreadsheets, workbook_parts
from .atomic import draft_folder, move_into_place
from .gdal import is_misread
from .paths import AnyPath, as_path, dataset_files, files_named
from .sheet_design import WorkbookDesign

_ONE_LAYER_WRITERS = {
    ".geojson": single_layer.write_geojson,
    ".shp": single_layer.write_shapefile,
    ".parquet": single_layer.write_parquet,
    ".geoparquet": single_layer.write_parquet,
    ".csv": spreadsheets.write_csv,
}
_SUFFIXES = (".gpkg", *_ONE_LAYER_WRITERS, ".xlsx")
_MOST_COLUMNS = {".gpkg": 2000, ".shp": 2046}
_PLAN_LAYERS = ("facilities", "territories", "customers", "links")


def check_output(
    path: AnyPath,
    *,
    overwrite: bool,
    inputs: Iterable[AnyPath] = (),
    suffixes: Collection[str] | None = None,
    layer: str | None = None,
) -> None:
    """Raise an `InputError` now for an output that would fail, or do harm, after the work is done.

    Without `suffixes`, the output is a plan's layers, and the files beside `path` are checked too. With them,
    `layer` names the one layer that it will hold.
    """
    target = as_path(path)
    _check_suffix(target, _SUFFIXES if suffixes is None else suffixes)
    layers = _PLAN_LAYERS if suffixes is None else [layer] if layer else []
    _check_targets(_targets(target, layers), layers, inputs, overwrite=overwrite)


def check_layer(path: AnyPath, name: str, frame: pd.DataFrame) -> None:
    """Raise an `InputError` for rows that the format of `path` cannot hold."""
    target = as_path(path)
    suffix, columns = target.suffix.lower(), frame.shape[1] + frame.index.nlevels
    if suffix == ".xlsx":
        spreadsheets.check_fits_sheet(name, frame)
    elif suffix == ".shp":
        single_layer.check_fits_shapefile(target, frame)
    if columns > _MOST_COLUMNS.get(suffix, columns):
        raise InputError(
            f"{name!r} has {frame.shape[1]:,} columns, which is more than '{target.name}' holds. Use .parquet or .csv."
        )


def is_workbook(path: AnyPath) -> bool:
    return as_path(path).suffix.lower() == ".xlsx"


def plan_files(path: AnyPath, layers: Iterable[str] = _PLAN_LAYERS) -> list[Path]:
    """The files that a plan's layers go to."""
    return _targets(as_path(path), layers)


def write_layers(
    path: AnyPath,
    layers: Mapping[str, pd.DataFrame],
    *,
    metadata: Mapping[str, Any] | None = None,
    inputs: Iterable[AnyPath] = (),
    design: WorkbookDesign | None = None,
    last: Collection[str] = (),
) -> list[Path]:
    """Write layers over what is there, but never over one of `inputs`, and return the files' paths.

    A GeoPackage or a workbook takes all layers, and keeps its others. In other formats the first layer
    goes to `path` and the rest to ``<stem>_<layer><suffix>``. Only a GeoPackage stores `metadata`,
    and only a workbook has a `design`. In a sheet or a CSV file, the first layer's `last` columns follow its
    coordinates.
    """
    target = as_path(path)
    _check_suffix(target, _SUFFIXES)
    if not layers:
        raise InputError(f"There are no layers to write to '{target}'.")
    suffix = target.suffix.lower()
    targets = _targets(target, layers)
    _check_targets(targets, layers, inputs, overwrite=True)
    for file, (name, frame) in zip(cycle(targets), layers.items()):
        check_layer(file, name, frame)
    with ExitStack() as stack:
        drafts: dict[Path, Path] = {}
        for file, frame in zip(targets, layers.values(), strict=False):
            folder = workshop = stack.enter_context(draft_folder(file))
            if is_misread(folder):
                workshop = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="geoweber-")))
            draft = workshop / f"draft{suffix}"
            if suffix == ".gpkg":
                geopackage.write_geopackage(draft, file, layers, metadata)
            elif suffix == ".xlsx":
                spreadsheets.write_workbook(draft, file, layers, design or WorkbookDesign(), last)
            elif suffix == ".csv" and file == target:
                spreadsheets.write_csv(draft, file, frame, last)
            else:
                _ONE_LAYER_WRITERS[suffix](draft, file, frame)
            for part in sorted(workshop.iterdir()) if suffix == ".shp" else [draft]:
                if workshop != folder:
                    shutil.copyfile(part, folder / part.name)
                sidecar = file.with_suffix(part.suffix.upper() if file.suffix.isupper() else part.suffix)
                drafts[folder / part.name] = file if part == draft else sidecar
        # An old index or .prj file would be taken for part of the new Shapefile.
        fresh = [file for file in drafts.values() if file.exists()]
        stale = [file for file in _existing_files(targets) if not any(map(file.samefile, fresh))]
        move_into_place(drafts, stale)
    return targets


def _check_suffix(target: Path, suffixes: Collection[str]) -> None:
    if os.path.isdir(target):
        raise InputError(f"'{target}' is a folder. Name a file to write.")
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell which format to write to '{target}'. End it with {', '.join(suffixes)}.")


def _targets(path: Path, layers: Iterable[str]) -> list[Path]:
    if path.suffix.lower() not in _ONE_LAYER_WRITERS:
        return [path]
    return [path, *(path.with_name(f"{path.stem}_{name}{path.suffix}") for name in list(layers)[1:])]


def _existing_files(paths: Iterable[Path]) -> list[Path]:
    return [file for path in paths for file in dataset_files(path) if os.path.exists(file)]


def _check_targets(targets: list[Path], layers: Iterable[str], inputs: Iterable[AnyPath], *, overwrite: bool) -> None:
    given = [file for source in inputs for file in files_named(source)]
    sources = _existing_files([*given, *(Path(os.path.realpath(source)) for source in given)])
    existing = _existing_files(targets)
    for file in existing:
        if any(map(file.samefile, sources)):
            raise InputError(f"'{file}' is an input, and is never written over. Choose another name.")
        check_changeable(file)
    if existing and not overwrite:
        raise InputError(f"'{existing[0]}' exists. Replace it with overwrite (--overwrite), or choose another name.")
    for target in targets:
        check_creatable(target)
    if targets[0].suffix.lower() == ".gpkg":
        geopackage.check_replaceable(targets[0], layers)
    elif targets[0].suffix.lower() == ".xlsx":
        workbook_parts.check_replaceable(targets[0])
