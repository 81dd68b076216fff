"""How the lines of a user's own layer may be travelled, from its columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats
from ...core.checks import count_rows
from ...errors import InputError, listing, warn
from .settings import FASTEST, RoadLayer, RoadSettings, Travel
from .speeds import kilometres_per_hour

_USUAL_SPEEDS = {"bike": 15.0, "walk": 5.0}
_CLASS_COLUMNS = ("highway", "fclass", "class", "road_class", "type")  # preferred, where several have the classes
_OTHER_CLASSES = "default"
_NOT_FOR_CARS = frozenset({"footway", "path", "steps", "cycleway", "pedestrian", "bridleway"})
_MPH = re.compile(r"(?<!k)mph", re.IGNORECASE)

_BOTH, _FORWARD, _BACKWARD, _CLOSED = (True, True), (True, False), (False, True), (False, False)
_DIRECTIONS = (
    dict.fromkeys(("", "none", "null", "no", "n", "false", "0", "0.0", "b", "both", "alternating"), _BOTH)
    | dict.fromkeys(("yes", "y", "true", "1", "1.0", "f", "ft", "forward"), _FORWARD)
    | dict.fromkeys(("-1", "-1.0", "t", "tf", "reverse", "backward"), _BACKWARD)
    | {"reversible": _CLOSED}  # open each way only at some hours
)


def layer_travel(layer: RoadLayer, settings: RoadSettings) -> Travel:
    everywhere = np.ones(len(layer.geometries), bool)
    forward, backward = (everywhere, everywhere) if settings.oneway is None else _directions(layer, settings.oneway)
    speeds = _speeds(layer, settings)
    _warn_of_unused(layer, settings)
    if speeds is None:
        return Travel(forward, backward, None, everywhere)
    return Travel(forward & (speeds > 0), backward & (speeds > 0), speeds, everywhere)


def _warn_of_unused(layer: RoadLayer, settings: RoadSettings) -> None:
    for name in layer.columns if settings.mode == "car" else ():
        if settings.oneway is None and re.fullmatch(r"one[_ -]?way", name, re.IGNORECASE):
            warn(f"The roads' column {name!r} is not used, so every road runs both ways. To use it, name it as oneway.")
        if settings.speed is None and settings.measure is None and re.search(r"speed|km_?h|[km]ph", name.lower()):
            warn(f"The roads' column {name!r} is not used, so they are measured by length. For time, name it as speed.")
        unheeded = name.lower() in _CLASS_COLUMNS and not isinstance(settings.speed, Mapping)
        if unheeded and (paths := _NOT_FOR_CARS.intersection(_each(word_of, layer.columns[name]))):
            warn(
                f"The roads' column {name!r} has {listing(sorted(paths))}, but every line is taken as open to cars. "
                "Remove those lines, or give speed by road class, with 0 for them."
            )


def _column(layer: RoadLayer, name: str, option: str) -> NDArray[Any]:
    alike = [name] if name in layer.columns else [own for own in layer.columns if own.casefold() == name.casefold()]
    if len(alike) != 1:
        others = f"They have {listing(map(repr, layer.columns), 20)}." if layer.columns else "They have none."
        raise InputError(f"{option}={name!r} is not a column of the roads. {others}")
    return layer.columns[alike[0]]


def word_of(value: object) -> str:
    """A cell as text in lower case, which is empty if the cell is."""
    if value is None or value != value:
        return ""
    return f"{float(value):g}" if isinstance(value, Real) else str(value).strip().lower()


def _each(convert: Callable[[Any], Any], values: NDArray[Any]) -> list[Any]:
    """For columns with few distinct values."""
    known: Callable[[Any], Any] = cache(convert)
    return [known(value if isinstance(value, str | Real | None) else str(value)) for value in values.tolist()]


def _directions(layer: RoadLayer, name: str) -> tuple[Bools, Bools]:
    words = _each(word_of, _column(layer, name, "oneway"))
    used = set(words) - {""}
    if used == {"t", "f"}:
        raise InputError(
            f"The roads' column {name!r} has only T and F, which may mean true and false, or backward and forward. "
            "Write yes, no, and -1 for a road that runs against its line."
        )
    meanings = _DIRECTIONS | ({"n": _CLOSED} if used & {"ft", "tf"} else {})  # as ArcGIS writes them
    if unknown := used - set(meanings):
        rows = count_rows(np.array([word in unknown for word in words]), f"an unknown {name!r}", layer.row_names)
        raise InputError(
            f"In the roads, {rows}, such as {min(unknown)!r}. Write yes, 1 or FT along the line, "
            "-1 or TF against it, and no, 0, B or nothing for both ways."
        )
    forward, backward = np.array([meanings[word] for word in words], bool).reshape(-1, 2).T
    return forward, backward


def _speeds(layer: RoadLayer, settings: RoadSettings) -> Floats | None:
    speed = _USUAL_SPEEDS.get(settings.mode) if settings.speed is None else settings.speed
    if isinstance(speed, Mapping):
        return _by_class(layer, {word_of(name): value for name, value in speed.items()})
    if not isinstance(speed, str):
        return None if speed is None else np.full(len(layer.geometries), float(speed))
    values = _column(layer, speed, "speed")
    numeric = values.dtype.kind in "iuf"
    unit = kilometres_per_hour("1 mph") if _MPH.search(speed) else 1.0
    speeds = unit * values.astype(float) if numeric else np.array(_each(partial(_speed, unit), values), float)
    if (bad := ~((speeds > 0) & (speeds <= FASTEST))).any():
        raise InputError(
            f"In the roads, {count_rows(bad, f'no speed in {speed!r}', layer.row_names)}. "
            f"Each needs km/h above 0 and up to {FASTEST:,.0f}. Fill them in, or remove the roads that are closed."
        )
    return speeds


def _speed(unit: float, value: object) -> float:
    """`unit` is the km/h of a bare 1."""
    if isinstance(value, Real):
        return unit * float(value)
    return kilometres_per_hour(word := word_of(value)) * (unit if re.fullmatch(r"[\d.,]+", word) else 1.0)


def _by_class(layer: RoadLayer, speeds: Mapping[str, float]) -> Floats:
    """The column of classes is the one that has the most of those that are named."""
    named = set(speeds) - {_OTHER_CLASSES}
    if not named:
        raise InputError("speed names no road class. For all roads alike, give km/h as one number.")
    classes = {name: _each(word_of, values) for name, values in layer.columns.items()}
    fits = {name: (len(named & set(words)), name.lower() in _CLASS_COLUMNS) for name, words in classes.items()}
    best = [name for name, fit in fits.items() if fit == max(fits.values()) and fit[0]]
    if not best:
        raise InputError(f"speed is given by road class, but no column of the roads has {listing(sorted(named))}.")
    if any(classes[name] != classes[best[0]] for name in best):
        raise InputError(f"The road classes may be in {listing(map(repr, best))}. Name the right column 'class'.")
    words = classes[best[0]]
    if (missing := set(words) - named) and _OTHER_CLASSES not in speeds:
        raise InputError(
            f"speed has no km/h for {listing(map(repr, sorted(missing)))} in the roads' column {best[0]!r}. "
            f"Add them, or one for {_OTHER_CLASSES!r}."
        )
    if absent := named - set(words):
        warn(f"speed names {listing(map(repr, sorted(absent)))}, which no road has in {best[0]!r}.")
    return np.array([speeds[word if word in named else _OTHER_CLASSES] for word in words], float)
