"""A plan's four layers, with the columns that the library gives them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import QgsField, QgsGeometry, QgsWkbTypes

from .exchange import Solved
from .reading import Reading, Table
from .run import Run
from .writing import Column, Sheet, claim_name, renamed


def _decoded(encoded: Iterable[bytes | None], multi: bool = False) -> Iterator[QgsGeometry]:
    for wkb in encoded:
        geometry = QgsGeometry()
        if wkb is not None:
            geometry.fromWkb(wkb)
            if multi:
                geometry.convertToMultiType()
        yield geometry


def _group_column(reading: Reading, solved: Solved) -> list[Column]:
    if reading.by is None:
        return []
    customers = reading.tables["INPUT"]
    values = [customers.features[row].attribute(reading.by) for row in solved.group_members]
    return [Column(customers.layer.fields().field(reading.by), values)]


def _widest(first: QgsField, second: QgsField) -> QgsField:
    field = QgsField(first)
    field.setLength(max(first.length(), second.length()) if min(first.length(), second.length()) > 0 else 0)
    field.setPrecision(max(first.precision(), second.precision()) if field.length() else 0)
    return field


def _site_columns(reading: Reading, solved: Solved) -> list[Column]:
    """The columns of the existing facilities and the chosen candidates. Those alike in name and type become one."""
    columns: dict[str, Column] = {}
    for name, existing in (("EXISTING", True), ("CANDIDATES", False)):
        if (table := reading.tables.get(name)) is None:
            continue
        mine = [flag == existing for flag in solved.figures["existing"]]
        for position, field in enumerate(table.layer.fields()):
            key = field.name().lower()
            if key == (reading.by or "").lower():
                continue
            others: Iterable[Any] = [None] * len(mine)
            if key in columns and not existing and columns[key].field.type() == field.type():
                field, others = _widest(columns[key].field, field), columns[key].values
            elif key in columns:
                key = claim_name(key, {*columns, *map(str.lower, table.layer.fields().names())})
                field = renamed(field, key)
            rows = zip(solved.sources, mine, others, strict=True)
            values = [table.features[row].attribute(position) if own else other for row, own, other in rows]
            columns[key] = Column(field, values)
    if "fid" in columns:  # another layer's key, which must not become this one's
        key = columns["fid"]
        columns["fid"] = Column(
            renamed(key.field, claim_name("fid", {*columns, (reading.by or "").lower()})), key.values
        )
    return list(columns.values())


def _customer_geometries(customers: Table, solved: Solved) -> Iterator[QgsGeometry]:
    for row, feature in enumerate(customers.features):
        geometry = feature.geometry()
        if row in solved.turns:
            geometry.translate(solved.turns[row], 0)
        yield geometry


def sheet_of(run: Run, layer: str, reading: Reading, solved: Solved) -> Sheet:
    customers, kinds = reading.tables["INPUT"], QgsWkbTypes.Type
    crs, groups = customers.layer.sourceCrs(), _group_column(reading, solved)
    if layer == "FACILITIES":
        theirs = groups + _site_columns(reading, solved)
        return Sheet(solved.figures, theirs, True, _decoded(solved.sites), kinds.Point, crs)
    if layer == "TERRITORIES":
        return Sheet(solved.figures, groups, True, _decoded(solved.territories, multi=True), kinds.MultiPolygon, crs)
    if layer == "LINKS":
        return Sheet(solved.link_columns, (), True, _decoded(solved.links, multi=True), kinds.MultiLineString, crs)
    rows = [feature.attributes() for feature in run.watched(customers.features)]
    theirs = [
        Column(field, [row[position] for row in run.watched(rows)])
        for position, field in enumerate(customers.layer.fields())
    ]
    geometries = _customer_geometries(customers, solved)
    return Sheet(solved.assignment, theirs, False, geometries, customers.layer.wkbType(), crs)
