"""The library's `parameters` as QGIS's. An id is the library's name in capitals, and saved models rely on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from geoweber.kinds import (
    ColumnOf,
    Crs,
    FacilityCount,
    Lines,
    Number,
    NumberOrColumn,
    OneOf,
    Points,
    Polygons,
    Range,
    Switch,
    Table,
)
from geoweber.parameters import Parameter

Maker = Callable[[str], QgsProcessingParameterDefinition]


ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
ANY_TABLE = QgsProcessing.SourceType.TypeVector  # with or without geometry
POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon


def layer(title: str, kind: Any, optional: bool = True) -> Maker:
    return lambda name: QgsProcessingParameterFeatureSource(name, title, [kind], optional=optional)


def field(title: str, parent: str, numeric: bool = False, several: bool = False) -> Maker:
    kind = QgsProcessingParameterField.DataType.Numeric if numeric else QgsProcessingParameterField.DataType.Any
    return lambda name: QgsProcessingParameterField(name, title, None, parent, kind, several, optional=True)


def number(title: str, default: float | None, least: float, most: float, whole: bool) -> Maker:
    # Without a greatest value of its own, the dialog would stop short of a billion.
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
    most = min(most, 2**31 - 1 if whole else 1e24)
    return lambda name: QgsProcessingParameterNumber(name, title, kind, default, default is None, least, most)


def choice(title: str, options: tuple[str, ...], default: str) -> Maker:
    # By name and not by position, so that a script reads as the library does.
    return lambda name: QgsProcessingParameterEnum(name, title, options, defaultValue=default, usesStaticStrings=True)


def text(title: str, default: str | None = None) -> Maker:
    return lambda name: QgsProcessingParameterString(name, title, default, optional=default is None)


def flag(title: str) -> Maker:
    return lambda name: QgsProcessingParameterBoolean(name, title, False)


def define(name: str, maker: Maker, explanation: str, advanced: bool = False) -> QgsProcessingParameterDefinition:
    definition = maker(name)
    definition.setHelp(explanation)
    if advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def id_of(name: str) -> str:
    # The id FACILITIES belongs to an output.
    return {"customers": "INPUT", "facilities": "EXISTING"}.get(name, name.upper())


def customers_definition(beside_matrix: bool) -> QgsProcessingParameterDefinition:
    explanation = "Points in any CRS. A polygon, line or multipoint counts at its centroid. Z and M values are ignored."
    explanation += " With a matrix, a table without geometry will do." * beside_matrix
    return define(
        "INPUT", layer("Customers", ANY_TABLE if beside_matrix else ANY_GEOMETRY, optional=False), explanation
    )


# What is an argument of `read_matrix` in the library.
_OF_MATRIX = {
    "MATRIX_UNIT": (
        text("Unit of the matrix, such as km or min"),
        "m, km, mi, s, min or h. Results are then in metres or minutes, and otherwise in the matrix's own unit.",
    ),
    "MATRIX_CUSTOMER": (field("Matrix's field of customers", "MATRIX"), "Their ids. By default, found by content."),
    "MATRIX_SITE": (field("Matrix's field of sites", "MATRIX"), "Their ids, if it has a row for each pair."),
    "MATRIX_VALUE": (field("Matrix's field of values", "MATRIX"), "Its entries, if it has a row for each pair."),
}


def definitions_of(parameter: Parameter, advanced: bool | None = None) -> list[QgsProcessingParameterDefinition]:
    """Its own, and those that say how to read it."""
    advanced = parameter.advanced if advanced is None else advanced
    companions = _OF_MATRIX if parameter.name == "matrix" else {}
    if isinstance(kind := parameter.kind, NumberOrColumn) and (parameter.name, kind.layer) != (
        "capacity",
        "facilities",
    ):
        title = f"{parameter.label}: a field of the {kind.layer}"
        own = field(title, id_of(kind.layer), numeric=True), "Each site's own value, instead of one number for all."
        companions = {f"{id_of(parameter.name)}_FIELD": own}
    return [
        define(id_of(parameter.name), _maker(parameter), parameter.help, advanced),
        *(define(name, *definition, advanced=True) for name, definition in companions.items()),
    ]


def _maker(parameter: Parameter) -> Maker:
    kind, label = parameter.kind, parameter.label
    if isinstance(kind, (Points, Polygons, Table)):
        return layer(label, POLYGONS if isinstance(kind, Polygons) else ANY_TABLE, optional=not parameter.required)
    if isinstance(kind, FacilityCount):
        return number(f"{label} (0 for auto)", parameter.default, 0, kind.most, whole=True)
    if isinstance(kind, Lines):
        return layer(label, LINES)
    if isinstance(kind, ColumnOf):
        return field(label, id_of(kind.layer), numeric=kind.numeric)
    if isinstance(kind, Number):
        return number(label, parameter.default, kind.least, kind.most, kind.whole)
    if isinstance(kind, OneOf):
        return choice(label, kind.choices, parameter.default)
    if isinstance(kind, Switch):
        return flag(label)
    if isinstance(kind, Crs):
        return lambda name: QgsProcessingParameterCrs(name, label, optional=True)
    return text(label, "1:8" if isinstance(kind, Range) else parameter.default)
