"""The library's output layers, filled with the fields and geometries of QGIS's own features."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import QgsField, QgsGeometry, QgsWkbTypes

from .exchange import Output, Solved
from .reading import ReadLayer, ReadLayers
from .run import AlgorithmRun
from .writing import Column, Sheet, claim_name, renamed

_SHAPES = {
    "facilities": QgsWkbTypes.Type.Point,
    "territories": QgsWkbTypes.Type.MultiPolygon,
    "flows": QgsWkbTypes.Type.MultiLineString,
    "links": QgsWkbTypes.Type.MultiLineString,
    "reach": QgsWkbTypes.Type.MultiPolygon,
    "unchosen": QgsWkbTypes.Type.Point,
}


def _decoded(encoded: Iterable[bytes | None], multi: bool = False) -> Iterator[QgsGeometry]:
    for wkb in encoded:
        geometry = QgsGeometry()
        if wkb is not None:
            geometry.fromWkb(wkb)
            if multi:
                geometry.convertToMultiType()
        yield geometry


def _widest(first: QgsField, second: QgsField) -> QgsField:
    field = QgsField(first)
    field.setLength(max(first.length(), second.length()) if min(first.length(), second.length()) > 0 else 0)
    field.setPrecision(max(first.precision(), second.precision()) if field.length() else 0)
    return field


def _copied_columns(read: ReadLayers, output: Output) -> list[Column]:
    """Fields of two layers that are alike in name and type become one. A group's field comes from the customers."""
    columns: dict[str, Column] = {}
    single: set[str] = set()
    for name, rows, only in output.copied:
        layer, earlier = read.layers[name], set(columns)
        for position, field in enumerate(layer.layer.fields()):
            key = field.name().lower()
            if key in single or (only is not None and field.name() != read.request.fields[name, only]):
                continue
            others: Iterable[Any] = [None] * len(rows)
            if key in earlier and columns[key].field.type() == field.type():
                field, others = _widest(columns[key].field, field), columns[key].values
            elif key in columns:
                key = claim_name(key, {*columns, *map(str.lower, layer.layer.fields().names())})
                field = renamed(field, key)
            pairs = zip(rows, others, strict=True)
            columns[key] = Column(
                field, [layer.features[row].attribute(position) if row >= 0 else old for row, old in pairs]
            )
            if only is not None:
                single.add(key)
    if "fid" in columns and "fid" not in single:  # another layer's key, which must not become this one's
        columns["fid"] = Column(renamed(columns["fid"].field, claim_name("fid", set(columns))), columns["fid"].values)
    return list(columns.values())


def _moved_geometries(customers: ReadLayer, turns: dict[int, float]) -> Iterator[QgsGeometry]:
    for row, feature in enumerate(customers.features):
        geometry = feature.geometry()
        if row in turns:
            geometry.translate(turns[row], 0)
        yield geometry


def sheet_of(run: AlgorithmRun, name: str, read: ReadLayers, solved: Solved) -> Sheet:
    customers, output = read.layers["customers"], solved.outputs[name]
    crs = read.crs
    if name in _SHAPES and output.geometries is None:
        return Sheet(output.columns, _copied_columns(read, output))
    if name in _SHAPES and output.geometries is not None:
        geometries = _decoded(output.geometries, multi=QgsWkbTypes.isMultiType(_SHAPES[name]))
        return Sheet(output.columns, _copied_columns(read, output), True, geometries, _SHAPES[name], crs)
    rows = [feature.attributes() for feature in run.watched(customers.features)]
    theirs = [
        Column(field, [row[position] for row in run.watched(rows)])
        for position, field in enumerate(customers.layer.fields())
    ]
    if not customers.is_spatial:
        return Sheet(output.columns, theirs, False)
    geometries = _moved_geometries(customers, solved.turns)
    return Sheet(output.columns, theirs, False, geometries, customers.layer.wkbType(), crs)


def sample_of(layer: str, read: ReadLayers) -> Sheet:
    """What is known of a layer before the solve: its kinds of shape, and the user's fields."""
    customers = read.layers["customers"]
    crs = read.crs
    if layer == "customers":
        kinds = {feature.geometry().wkbType(): feature for feature in reversed(customers.features)}
        rows = list(kinds.values())
        theirs = [Column(field, [row[field.name()] for row in rows]) for field in customers.layer.fields()]
        shapes = [row.geometry() for row in rows]
        return Sheet({"facility": [1] * len(rows)}, theirs, False, shapes, customers.layer.wkbType(), crs)
    sites = [read.layers[name] for name in ("existing", "candidates") if name in read.layers]
    fields = {field.name().lower(): field for table in sites for field in table.layer.fields()}
    theirs = [Column(field, []) for field in fields.values()] if layer in ("facilities", "unchosen") else []
    return Sheet({"facility": []}, theirs, True, [], _SHAPES[layer], crs)
