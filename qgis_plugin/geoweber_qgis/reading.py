"""QGIS layers and parameters, as a request for the library."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QTime

from geoweber.errors import warnings_to
from geoweber.kinds import Crs, Lines, Number, Polygons, Switch, Table
from geoweber.limits import MAX_MATRIX_ENTRIES, MAX_ROAD_LINES
from geoweber.parameters import BY_NAME, COLUMN_PARAMETERS, LAYER_PARAMETERS, SITE_TERMS
from geoweber.planning.unused_weights import likely_weights, warn_of_unused_weights

from .exchange import Features, MatrixRequest, Request, RoadRequest
from .parameters import id_of
from .roads import needed_fields, osm_file, road_options, road_request
from .run import READING, AlgorithmRun, is_null, wkt_of


@dataclass(frozen=True)
class ReadLayer:
    """A layer that was read once. Outputs copy from `features`, as a second pass may come in another order."""

    layer: QgsProcessingFeatureSource
    features: list[QgsFeature]
    source: Features

    @property
    def is_spatial(self) -> bool:
        return bool(self.layer.wkbType() != QgsWkbTypes.Type.NoGeometry)


@dataclass(frozen=True)
class ReadLayers:
    request: Request
    layers: dict[str, ReadLayer]  # by the library's names

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """Of the results: the customers'. Beside a matrix, it may be that only the sites have coordinates."""
        layers = [self.layers[name] for name in ("customers", "existing", "candidates") if name in self.layers]
        return next((one for one in layers if any(one.source.geometries)), layers[0]).layer.sourceCrs()


def _plain(value: Any) -> Any:
    if type(value) in (float, int, str):
        return value
    if is_null(value):
        return None
    if isinstance(value, QDateTime):
        return value.toPyDateTime() if value.isValid() else None
    if isinstance(value, QDate):
        return value.toPyDate() if value.isValid() else None
    if isinstance(value, QTime):
        return value.toPyTime() if value.isValid() else None
    return bytes(value) if isinstance(value, QByteArray) else value


def _flat_wkb(geometry: QgsGeometry) -> bytes | None:
    """Without curves, Z or M, which not every Shapely reads."""
    if geometry.isNull():
        return None
    kind = geometry.wkbType()
    if kind != QgsWkbTypes.Type.Point and kind != (flat := QgsWkbTypes.linearType(QgsWkbTypes.flatType(kind))):
        geometry = next(iter(geometry.coerceToType(flat)), geometry)
    return bytes(geometry.asWkb())


def _clear_placeholders(unsaved: QgsFeature) -> None:
    """Until the database fills in a key, QGIS holds an object of its own there, or text such as 'Autogenerate'."""
    for position, (field, value) in enumerate(zip(unsaved.fields(), unsaved.attributes(), strict=True)):
        if type(value).__name__ == "QgsUnsetAttributeValue" or (field.isNumeric() and isinstance(value, str)):
            unsaved.setAttribute(position, None)


def read_table(run: AlgorithmRun, layer: QgsProcessingFeatureSource, columns: Iterable[str | None]) -> ReadLayer:
    positions = {name: layer.fields().indexFromName(name) for name in columns if name is not None}
    source = Features(layer.sourceName(), wkt_of(layer.sourceCrs()), columns={name: [] for name in positions})
    features = []
    # The library repairs invalid polygons, and says so.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in run.watched(layer.getFeatures(QgsFeatureRequest(), unchecked), READING, layer.featureCount()):
        if feature.id() < 0:
            _clear_placeholders(feature)
        features.append(feature)
        source.ids.append(feature.id())
        source.geometries.append(_flat_wkb(feature.geometry()))
        for name, position in positions.items():
            source.columns[name].append(_plain(feature.attribute(position)))
    return ReadLayer(layer, features, source)


def _namesake(layer: QgsProcessingFeatureSource | None, name: str | None) -> str | None:
    position = -1 if layer is None or name is None else layer.fields().lookupField(name)
    return None if layer is None or position < 0 else str(layer.fields().at(position).name())


def read_request(run: AlgorithmRun, **fixed_options: Any) -> ReadLayers:
    names = ("customers", *LAYER_PARAMETERS)
    sources = {name: source for name in names if (source := run.source(id_of(name))) is not None}
    fields, options = _fields(run, sources), {**_options(run), **fixed_options}
    _add_site_terms(run, fields, options)
    _mention_unused_capacities(run, sources, fields, options)
    _mention_unused_weights(run, sources["customers"], fields)
    matrix, layers = _matrix(run), {}
    for name, source in sources.items():
        # Any field may hold the names of sites, or the ids that a matrix goes by.
        has_ids = matrix is not None if name == "customers" else not isinstance(LAYER_PARAMETERS[name], Polygons)
        named = [field for (owner, _), field in fields.items() if owner == name]
        layers[name] = read_table(run, source, source.fields().names() if has_ids else named)
    request = Request({name: layer.source for name, layer in layers.items()}, fields, options, matrix, _roads(run))
    return ReadLayers(request, layers)


def _roads(run: AlgorithmRun) -> RoadRequest | None:
    options, file = road_options(run), osm_file(run)
    if file is not None or (layer := run.source("ROADS")) is None:
        return road_request(file, options)
    if layer.featureCount() > MAX_ROAD_LINES:
        raise QgsProcessingException(f"The roads have more than the limit of {MAX_ROAD_LINES:,} lines.")
    names = layer.fields().names()
    lines = read_table(run, layer, needed_fields(names, options)).source
    # The library goes by the names of the others, to say which look meant.
    return road_request(replace(lines, columns={name: lines.columns.get(name, []) for name in names}), options)


def _matrix(run: AlgorithmRun) -> MatrixRequest | None:
    named, unit = [run.field(f"MATRIX_{part}") for part in ("CUSTOMER", "SITE", "VALUE")], run.text("MATRIX_UNIT")
    if (table := run.source("MATRIX")) is None:
        if unit is not None:
            raise QgsProcessingException("MATRIX_UNIT is the unit of MATRIX, but no layer is given for that.")
        return None
    # A GeoPackage's key is none of the user's columns, and would pass for a site.
    names = [name for name in table.fields().names() if name in named or (name != "fid" and not all(named))]
    if table.featureCount() * max(len(names) - 3, 1) > MAX_MATRIX_ENTRIES:
        raise QgsProcessingException(f"The matrix has more than the limit of {MAX_MATRIX_ENTRIES:,} entries.")
    positions = [table.fields().indexFromName(name) for name in names]
    columns: list[list[Any]] = [[] for _ in names]
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in run.watched(table.getFeatures(request, unchecked), READING, table.featureCount()):
        cells = feature.attributes()
        for column, position in zip(columns, positions, strict=True):
            column.append(_plain(cells[position]))
    return MatrixRequest(dict(zip(names, columns, strict=True)), named, unit)


def _fields(run: AlgorithmRun, sources: dict[str, QgsProcessingFeatureSource]) -> dict[tuple[str, str], str]:
    fields = {}
    for name, kind in COLUMN_PARAMETERS.items():
        if (field := run.field(id_of(name))) is not None:
            fields[kind.layer, name] = field
            for layer in kind.also_in:
                if (namesake := _namesake(sources.get(layer), field)) is not None:
                    fields[layer, name] = namesake
    return fields


def _add_site_terms(run: AlgorithmRun, fields: dict[tuple[str, str], str], options: dict[str, Any]) -> None:
    """What the library takes as a number or a column is two parameters here."""
    layer = "existing" if run.algorithm.parameterDefinition("CANDIDATES") is None else "candidates"
    for name in SITE_TERMS:
        if (field := run.field(f"{id_of(name)}_FIELD")) is not None:
            if name in options:
                raise QgsProcessingException(f"Give {id_of(name)} or {id_of(name)}_FIELD, not both.")
            fields[layer, name] = options[name] = field


def _options(run: AlgorithmRun) -> dict[str, Any]:
    options = {}
    for name, parameter in BY_NAME.items():
        if name not in (*LAYER_PARAMETERS, *COLUMN_PARAMETERS) and not isinstance(parameter.kind, (Table, Lines)):
            readers = ((Number, run.number), (Switch, run.flag), (Crs, run.crs))
            read = next((reader for kind, reader in readers if isinstance(parameter.kind, kind)), run.text)
            options[name] = read(id_of(name))
    options["k"] = "auto" if options["k"] == 0 else options["k"]
    options["prove"] = options["prove"] or None  # no tick stands for the default
    return {name: value for name, value in options.items() if value is not None}


def _mention_unused_weights(
    run: AlgorithmRun, customers: QgsProcessingFeatureSource, fields: dict[tuple[str, str], str]
) -> None:
    if ("customers", "weight") not in fields:
        used = {field for (layer, _), field in fields.items() if layer == "customers"}
        names = [field.name() for field in customers.fields() if field.isNumeric() and field.name() not in used]
        with warnings_to(run.feedback.pushWarning):
            warn_of_unused_weights(likely_weights(names), f"choose it as {run.title('WEIGHT')} (WEIGHT)")


def _mention_unused_capacities(
    run: AlgorithmRun,
    sources: dict[str, QgsProcessingFeatureSource],
    fields: dict[tuple[str, str], str],
    options: dict[str, Any],
) -> None:
    """The library takes such a column unasked. Saved models rely on the toolbox not doing so."""
    field = _namesake(sources.get("existing"), "capacity")
    if (
        field is not None
        and isinstance(options.get("capacity"), float)
        and ("existing", "existing_capacity") not in fields
    ):
        run.feedback.pushWarning(
            f"The existing facilities have a field {field!r}, which is not used: the common capacity applies to them "
            f"too. To use it, choose it as {run.title('EXISTING_CAPACITY')} (EXISTING_CAPACITY)."
        )
