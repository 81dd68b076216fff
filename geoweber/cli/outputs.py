"""The files that a command writes. All are checked before any work is done."""

from __future__ import annotations

import os
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from .. import io
from ..combinations import check_combination
from ..errors import InputError
from ..frames.drawing import MAP_SUFFIXES
from ..io.columns import folded
from ..maps.web import DEFAULT_TILES, check_web_options
from .flags import MapFlags, PlanFlags, WritingFlags

_FIGURES = (".png", ".svg", ".pdf")
_TABLES = (".csv", ".xlsx", ".gpkg", ".parquet")
_LAYERS = (*_TABLES, ".geojson", ".shp")
_CONTOURS = ("cost", "joint_distance", "uncertainty")


class _Wanted(NamedTuple):
    path: Path
    suffixes: tuple[str, ...] | None  # None for those of a plan
    layer: str | None


class Outputs:
    """A sweep has no `PlanFlags`, and its output is a table."""

    def __init__(
        self,
        writing: WritingFlags,
        extras: MapFlags,
        inputs: list[str],
        partitioned: bool,
        more_layers: list[str],
    ) -> None:
        self._plot, self._inputs = writing.plot, inputs
        self._plan = writing.output if isinstance(extras, PlanFlags) else None
        self.written: list[Path] = []
        _check_map_flags(writing, extras)
        if isinstance(extras, PlanFlags):
            _check_plan_flags(writing, extras, partitioned)
        wanted = _wanted(writing, extras)
        for path, suffixes, layer in wanted:
            if partitioned and suffixes is None:
                from ..partitioned import check_output as check_partitioned_output

                check_partitioned_output(path, overwrite=writing.overwrite, inputs=inputs)
            else:
                io.check_output(path, overwrite=writing.overwrite, inputs=inputs, suffixes=suffixes, layer=layer)
        for path in [] if self._plan is None else io.plan_files(self._plan, ["facilities", *more_layers])[1:]:
            wanted.append(_Wanted(path, (path.suffix.lower(),), None))
            io.check_output(path, overwrite=writing.overwrite, inputs=inputs, suffixes=[path.suffix.lower()])
        _check_distinct([file for one in wanted for file in ([one.path] if one.suffixes else io.plan_files(one.path))])
        check_web_options(_tiles(extras), extras.leaflet, offline=extras.offline)
        if writing.plot is not None and find_spec("matplotlib") is None:
            raise InputError('--plot needs matplotlib. In geoweber\'s folder, run: pip install ".[plot]"')

    def check_customers(self, customers: Any) -> None:
        """They go into the plan with all their rows, columns and shapes, which not every format holds."""
        if self._plan is not None:
            io.check_layer(io.plan_files(self._plan, ["facilities", "customers"])[-1], "customers", customers)

    def write(self, path: Path | None, writer: Callable[[Path], object]) -> None:
        if path is not None:
            writer(path)
            self.written.append(path)

    def write_layer(self, path: Path | None, name: str, build: Callable[[], Any]) -> None:
        self.write(path, lambda target: io.write_layers(target, {name: build()}, inputs=self._inputs))

    def write_figure(self, draw: Callable[[], Any]) -> None:
        def save(target: Path) -> None:
            import matplotlib

            matplotlib.use("Agg")
            with io.atomic_path(target) as draft:
                draw().figure.savefig(draft, dpi=160, bbox_inches="tight")

        self.write(self._plot, save)


def _wanted(writing: WritingFlags, extras: MapFlags) -> list[_Wanted]:
    asked: list[tuple[Path | None, tuple[str, ...] | None, str | None]]
    if not isinstance(extras, PlanFlags):
        asked = [(writing.output, _TABLES, "sweep"), (writing.plot, _FIGURES, None), (extras.map, MAP_SUFFIXES, None)]
    else:
        asked = [
            (writing.output, None, None),
            (writing.plot, _FIGURES, None),
            (extras.map, MAP_SUFFIXES, None),
            (extras.cost_contours, _LAYERS, "cost_contours"),
            (extras.changed, _LAYERS, "changed"),
        ]
    return [_Wanted(path, suffixes, layer) for path, suffixes, layer in asked if path is not None]


def _check_distinct(files: list[Path]) -> None:
    """Whatever the case of their letters, which the disks of Windows and macOS ignore."""
    names = [os.path.realpath(file).casefold() for file in files]
    for position, file in enumerate(files):
        if names[position] in names[:position]:
            raise InputError(f"'{file}' is named for two outputs. Give each its own file.")


def _check_map_flags(writing: WritingFlags, extras: MapFlags) -> None:
    """A flag that would do nothing is a mistake worth telling."""
    for name in ("tiles", "columns", "offline", "leaflet"):
        if getattr(extras, name) and extras.map is None:
            raise InputError(f"--{name} needs --map.")
    if extras.title and extras.map is None and writing.plot is None:
        raise InputError("--title needs --map or --plot.")


def _check_plan_flags(writing: WritingFlags, extras: PlanFlags, partitioned: bool) -> None:
    for name, partner, given in [("contours", "plot", writing.plot), ("changed", "baseline", extras.baseline)]:
        if getattr(extras, name) and given is None:
            raise InputError(f"--{name} needs --{partner}.")
    if partitioned:
        asked = {"baseline": extras.baseline, "cost_contours": extras.cost_contours or extras.contours == "cost"}
        check_combination({"partitioned": True, **{name: True for name in asked if asked[name]}})
    if extras.contours not in (None, *_CONTOURS):
        raise InputError(f"--contours must be one of {', '.join(_CONTOURS)}, not {extras.contours!r}.")


def map_options(extras: MapFlags, customers: Any) -> dict[str, Any]:
    return {
        "title": extras.title,
        "tiles": _tiles(extras),
        "columns": map_columns(extras, customers),
        "offline": extras.offline,
        "leaflet": extras.leaflet,
    }


def map_columns(extras: MapFlags, customers: Any) -> list[str]:
    """Commas separate names, except in the name of a column of the customers."""
    whole = set(map(folded, customers.columns))
    lists = ([text] if folded(text) in whole else text.split(",") for text in extras.columns or ())
    return [name for names in lists for name in names if name.strip()]


def _tiles(extras: MapFlags) -> str | None:
    if extras.tiles is None:
        return DEFAULT_TILES
    return None if extras.tiles.lower() == "none" else extras.tiles
