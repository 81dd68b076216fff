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

from geoweber.parameters import ColumnOf, Crs, Number, OneOf, Parameter, Points, Polygons, Range, Switch

Maker = Callable[[str], QgsProcessingParameterDefinition]


ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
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


def customers_definition() -> QgsProcessingParameterDefinition:
    explanation = "Points in any CRS. A polygon, line or multipoint counts at its centroid. Z and M values are ignored."
    return define("INPUT", layer("Customers", ANY_GEOMETRY, optional=False), explanation)


def definition_of(parameter: Parameter, advanced: bool | None = None) -> QgsProcessingParameterDefinition:
    advanced = parameter.advanced if advanced is None else advanced
    return define(id_of(parameter.name), _maker(parameter), parameter.help, advanced)


def _maker(parameter: Parameter) -> Maker:
    kind, label = parameter.kind, parameter.label
    if isinstance(kind, (Points, Polygons)):
        return layer(label, POLYGONS if isinstance(kind, Polygons) else ANY_GEOMETRY, optional=not parameter.required)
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
