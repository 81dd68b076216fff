"""QGIS layers and parameters, as a request for the library."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QTime

from .exchange import Request, Source
from .run import READING, Run, is_null, wkt_of

# The library's name for each layer parameter.
_ROLES = {name: name.lower() for name in ("EXISTING", "CANDIDATES", "ALLOWED", "EXCLUDED", "BOUNDARY")}
_ROLES["INPUT"] = "customers"


@dataclass(frozen=True)
class Table:
    """A layer that was read once. Outputs copy from `features`, as a second pass may come in another order."""

    layer: QgsProcessingFeatureSource
    features: list[QgsFeature]
    source: Source


@dataclass(frozen=True)
class Reading:
    request: Request
    tables: dict[str, Table]  # by parameter
    by: str | None


def _plain(value: Any) -> Any:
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


def read_table(run: Run, layer: QgsProcessingFeatureSource, columns: Iterable[str | None]) -> Table:
    positions = {name: layer.fields().indexFromName(name) for name in columns if name is not None}
    source = Source(layer.sourceName(), wkt_of(layer.sourceCrs()), columns={name: [] for name in positions})
    features = []
    # The library repairs invalid polygons, and says so.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in run.watched(layer.getFeatures(QgsFeatureRequest(), unchecked), READING, layer.featureCount()):
        features.append(feature)
        source.ids.append(feature.id())
        source.geometries.append(_flat_wkb(feature.geometry()))
        for name, position in positions.items():
            source.columns[name].append(_plain(feature.attribute(position)))
    return Table(layer, features, source)


def _namesake(layer: QgsProcessingFeatureSource | None, name: str | None) -> str | None:
    position = -1 if layer is None or name is None else layer.fields().lookupField(name)
    return None if layer is None or position < 0 else str(layer.fields().at(position).name())


def read_request(run: Run, **fixed_options: Any) -> Reading:
    layers = {name: layer for name in _ROLES if (layer := run.source(name)) is not None}
    weight, by = run.field("WEIGHT"), run.field("BY")
    # For each of the library's columns: the layer and the field that it comes from.
    origins = {
        "weights": ("INPUT", weight),
        "by": ("INPUT", by),
        "existing_capacity": ("EXISTING", run.field("EXISTING_CAPACITY")),
        "existing_by": ("EXISTING", _namesake(layers.get("EXISTING"), by)),
        "candidates_by": ("CANDIDATES", _namesake(layers.get("CANDIDATES"), by)),
    }
    options = {**_options(run), **fixed_options}
    tables = {
        name: read_table(run, layer, (field for owner, field in origins.values() if owner == name))
        for name, layer in layers.items()
    }
    request = Request(
        {_ROLES[name]: table.source for name, table in tables.items()},
        {role: tables[owner].source.columns[field] for role, (owner, field) in origins.items() if field is not None},
        {role: name for role, name in (("weight_name", weight), ("by_name", by)) if name is not None},
        options,
    )
    return Reading(request, tables, by)


def _options(run: Run) -> dict[str, Any]:
    options: dict[str, Any] = {name.lower(): run.number(name) for name in ("CAPACITY", "POWER", "TIME_LIMIT", "SEED")}
    options.update({name.lower(): run.text(name) for name in ("METRIC", "METHOD", "EFFORT")})
    options.update(crs=run.crs("CRS"), strict=run.flag("STRICT"))
    return {name: value for name, value in options.items() if value is not None}
