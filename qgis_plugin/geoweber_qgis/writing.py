"""Rows into QGIS's sinks and pages into files, without harm to the user's columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFieldConstraints,
    QgsFields,
    QgsGeometry,
    QgsProcessingException,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from .run import WRITING, AlgorithmRun, is_null

_TYPES = QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QVariant
_WHOLE_NUMBERS = ("facility", "customers", "k")


@dataclass(frozen=True)
class Column:
    field: QgsField
    values: Sequence[Any]


@dataclass(frozen=True)
class Sheet:
    """An output layer. Its columns are `theirs`, the user's, and `ours`, which give way where names clash."""

    ours: dict[str, list[Any]]
    theirs: Sequence[Column] = ()
    ours_first: bool = True
    geometries: Iterable[QgsGeometry] | None = None
    kind: Any = QgsWkbTypes.Type.NoGeometry
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)


@dataclass(frozen=True)
class Written:
    destination: str
    names: dict[str, str]  # of our columns, as written


def claim_name(name: str, taken: set[str]) -> str:
    """A name that is not in `taken`, which gains it. Most formats ignore case, so `taken` is in lower case."""
    from geoweber.planning.outputs import free_name  # a job has loaded it by now

    free = free_name(name.lower(), taken)
    taken.add(free)
    return name if free == name.lower() else free


def renamed(original: QgsField, name: str) -> QgsField:
    copy = QgsField(original)
    copy.setName(name)
    copy.setConstraints(QgsFieldConstraints())  # new facilities leave the user's columns empty
    return copy


def _our_field(name: str, written_as: str) -> QgsField:
    if name == "existing":
        return QgsField(written_as, _TYPES.Bool)
    return QgsField(written_as, _TYPES.Int if name in _WHOLE_NUMBERS else _TYPES.Double)


def _is_geopackage(destination: str) -> bool:
    if destination == "TEMPORARY_OUTPUT" or destination.startswith(("memory:", "postgis:", "postgres:")):
        return False
    return ".gpkg" in destination.lower() or not Path(destination).suffix


def _suits_geopackage(column: Column) -> bool:
    """A GeoPackage keeps its geometry in `geom`, and takes `fid` for its key."""
    name, values = column.field.name().lower(), column.values
    if name != "fid":
        return bool(name != "geom")
    is_whole = column.field.type() in (_TYPES.Int, _TYPES.LongLong)
    return is_whole and not any(is_null(value) or value < 0 for value in values) and len(set(values)) == len(values)


def _columns(run: AlgorithmRun, output: str, sheet: Sheet) -> tuple[list[Column], dict[str, str]]:
    taken = {column.field.name().lower() for column in sheet.theirs}
    theirs = []
    for column in sheet.theirs:
        name = column.field.name()
        if _is_geopackage(run.destination(output)) and not _suits_geopackage(column):
            name = claim_name(name, taken)
            run.feedback.pushWarning(
                f"{run.title(output)}: a GeoPackage needs the name {column.field.name()!r} for itself, "
                f"so that field is written as {name!r}."
            )
        theirs.append(Column(renamed(column.field, name), column.values))
    names = {name: claim_name(name, taken) for name in sheet.ours}
    ours = [Column(_our_field(name, names[name]), values) for name, values in sheet.ours.items()]
    return (ours + theirs if sheet.ours_first else theirs + ours), names


def write_sheet(run: AlgorithmRun, output: str, sheet: Sheet) -> Written:
    """The sink is closed on return, so that the next one can go into the same GeoPackage."""
    columns, names = _columns(run, output, sheet)
    fields = QgsFields()
    for column in columns:
        fields.append(column.field)
    sink, destination = run.algorithm.parameterAsSink(
        run.parameters, output, run.context, fields, sheet.kind, sheet.crs
    )
    if sink is None:
        raise QgsProcessingException(run.algorithm.invalidSinkError(run.parameters, output))
    rows = zip(*(column.values for column in columns), strict=True)
    geometries = None if sheet.geometries is None else iter(sheet.geometries)
    try:
        for row in run.watched(rows, WRITING, len(columns[0].values)):
            feature = QgsFeature(fields)
            feature.setAttributes(list(row))
            if geometries is not None:
                feature.setGeometry(next(geometries))
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise QgsProcessingException(f"{run.title(output)} could not be written: {sink.lastError()}")
        if not sink.flushBuffer():
            raise QgsProcessingException(f"{run.title(output)} could not be written: {sink.lastError()}")
    finally:
        del sink  # or a traceback would hold the file open
    return Written(destination, names)


def write_page(run: AlgorithmRun, output: str, html: str) -> str:
    path = Path(run.algorithm.parameterAsFileOutput(run.parameters, output, run.context))
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise QgsProcessingException(f"'{path}' could not be written: {error.strerror}.") from None
    return str(path)
