"""Rows into QGIS's sinks and pages into files, without harm to the user's columns or to earlier results."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from geoweber.replacing import failure_to_write

from .drafts import Drafts, drafting, is_plain_file
from .exchange import Cancelled
from .run import WRITING, AlgorithmRun, is_null

_TYPES = QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QVariant
_TEXT = QVariant.String if _TYPES is QVariant else _TYPES.QString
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


def _our_field(name: str, written_as: str, values: list[Any]) -> QgsField:
    if name in ("site", "supplier"):
        return QgsField(written_as, _TEXT if any(isinstance(one, str) for one in values) else _TYPES.LongLong)
    if name == "near":
        return QgsField(written_as, _TEXT)
    if name in ("existing", "covered"):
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
    ours = [Column(_our_field(name, names[name], values), values) for name, values in sheet.ours.items()]
    return (ours + theirs if sheet.ours_first else theirs + ours), names


class _Rows:
    """A sheet as QGIS's fields and features."""

    def __init__(self, run: AlgorithmRun, output: str, sheet: Sheet) -> None:
        self._run, self._output, self._sheet = run, output, sheet
        self._columns, self.names = _columns(run, output, sheet)
        self._fields = QgsFields()
        for column in self._columns:
            self._fields.append(column.field)

    def features(self) -> Iterator[QgsFeature]:
        """For as long as the user does not cancel."""
        rows = zip(*(column.values for column in self._columns), strict=True)
        geometries = None if self._sheet.geometries is None else iter(self._sheet.geometries)
        for row in self._run.watched(rows, WRITING, len(self._columns[0].values)):
            feature = QgsFeature(self._fields)
            feature.setAttributes(list(row))
            if geometries is not None:
                feature.setGeometry(next(geometries))
            yield feature

    def write(self, features: Iterable[QgsFeature], parameter: Any) -> str:
        """The sink is closed on return, so that the next one can go into the same GeoPackage."""
        run, output, sheet = self._run, self._output, self._sheet
        parameters = {**run.parameters, output: parameter}
        sink, destination = run.algorithm.parameterAsSink(
            parameters, output, run.context, self._fields, sheet.kind, sheet.crs
        )
        if sink is None:
            raise QgsProcessingException(run.algorithm.invalidSinkError(parameters, output))
        try:
            for feature in features:
                if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                    raise QgsProcessingException(f"{run.title(output)} could not be written: {sink.lastError()}")
            if not sink.flushBuffer():
                raise QgsProcessingException(f"{run.title(output)} could not be written: {sink.lastError()}")
        finally:
            del sink  # or a traceback would hold the file open
        return str(destination)


def write_draft(run: AlgorithmRun, output: str, sheet: Sheet, drafts: Drafts, file: str) -> Written:
    """The result names the file as it will be called once it is in place. QGIS may add an extension."""
    rows, draft = _Rows(run, output, sheet), drafts.path_for(file)
    definition = QgsProcessingOutputLayerDefinition(str(draft))
    definition.createOptions = getattr(run.parameters.get(output), "createOptions", {})
    written = rows.write(rows.features(), definition)
    return Written(file.rstrip("/\\")[: -len(draft.name)] + os.path.basename(written), rows.names)


def write_outputs(
    run: AlgorithmRun, sheets: Mapping[str, Sheet], pages: Mapping[str, str] | None = None
) -> dict[str, Written]:
    """All of them, or none if the user cancels.

    Files are drafted. Other layers cannot be, as in a GeoPackage that is open in the project. Their features are
    made first, and written in one go after the last look at Cancel.
    """
    written, waiting = {}, {}
    with drafting() as drafts:
        for output, sheet in sheets.items():
            if is_plain_file(run.destination(output)) and not appends(run, output):
                written[output] = write_draft(run, output, sheet, drafts, run.destination(output))
            else:
                rows = _Rows(run, output, sheet)
                waiting[output] = rows, list(rows.features())
        saved = {output: _draft_page(run, output, html, drafts) for output, html in (pages or {}).items()}
        if run.feedback.isCanceled():
            raise Cancelled
        drafts.move_into_place()
    for output, layer in written.items():
        _load_if_asked(run, output, layer.destination)
    for output, (rows, features) in waiting.items():
        written[output] = Written(rows.write(features, run.parameters.get(output)), rows.names)
    if run.feedback.isCanceled():
        run.feedback.pushWarning("Cancel came too late: all outputs were written in full.")
    return written | saved


def appends(run: AlgorithmRun, output: str) -> bool:
    """Whether the user chose Append to Layer."""
    asked = run.parameters.get(output)
    return isinstance(asked, QgsProcessingOutputLayerDefinition) and bool(asked.useRemapping())


def _draft_page(run: AlgorithmRun, output: str, html: str, drafts: Drafts) -> Written:
    path = run.algorithm.parameterAsFileOutput(run.parameters, output, run.context)
    try:
        drafts.path_for(path).write_text(html, encoding="utf-8")
    except OSError as error:
        raise QgsProcessingException(failure_to_write(Path(path), error)) from None
    return Written(path, {})


def _load_if_asked(run: AlgorithmRun, output: str, destination: str) -> None:
    """What QGIS would have done for a sink at that destination."""
    asked = run.parameters.get(output)
    if isinstance(asked, QgsProcessingOutputLayerDefinition) and asked.destinationProject is not None:
        name, hint = asked.destinationName or run.title(output), QgsProcessingUtils.LayerHint.Vector
        details = QgsProcessingContext.LayerDetails(name, asked.destinationProject, output, hint)
        run.context.addLayerToLoadOnCompletion(destination, details)
