"""Every input parameter, defined once. An id is the library's argument in capitals, and saved models rely on it."""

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

from geoweber.limits import MAX_FACILITIES

Maker = Callable[[str], QgsProcessingParameterDefinition]

# Spelt out, as the library cannot be imported until an algorithm runs.
METRICS = ("euclidean", "manhattan", "chebyshev")
EFFORTS = ("quick", "normal", "thorough")
METHODS = ("auto", "weiszfeld", "bracketing", "hybrid", "projection", "probabilistic", "cooper")

ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon


def layer(title: str, kind: Any, optional: bool = True) -> Maker:
    return lambda name: QgsProcessingParameterFeatureSource(name, title, [kind], optional=optional)


def field(title: str, parent: str, numeric: bool = False, several: bool = False) -> Maker:
    kind = QgsProcessingParameterField.DataType.Numeric if numeric else QgsProcessingParameterField.DataType.Any
    return lambda name: QgsProcessingParameterField(name, title, None, parent, kind, several, optional=True)


def number(
    title: str, default: float | None = None, least: float = 0, most: float = 1e15, whole: bool = False
) -> Maker:
    # Without a greatest value of its own, the dialog would stop short of a billion.
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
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


SHARED: dict[str, tuple[Maker, str]] = {
    "INPUT": (
        layer("Customers", ANY_GEOMETRY, optional=False),
        "Points in any CRS. A polygon, line or multipoint counts at its centroid. Z and M values are ignored.",
    ),
    "WEIGHT": (
        field("Weight", "INPUT", numeric=True),
        "Each customer's demand, 0 or more. Without it, each counts once. Rows with NULL are left out, with a warning.",
    ),
    "K": (
        number("Number of new facilities", 1, 1, MAX_FACILITIES, whole=True),
        "With a group field, each group gets this many.",
    ),
    "ALLOWED": (layer("Allowed land", POLYGONS), "New sites must lie in these polygons."),
    "EXCLUDED": (layer("Excluded land", POLYGONS), "New sites must not lie in these polygons."),
    "EXISTING": (layer("Existing facilities", ANY_GEOMETRY), "These stay where they are, and serve customers too."),
    "CANDIDATES": (layer("Candidate sites", ANY_GEOMETRY), "The new sites are chosen among these."),
    "CAPACITY": (number("Capacity"), "The most demand that one facility may serve, in the units of the weight."),
    "EXISTING_CAPACITY": (
        field("Capacity of each existing facility", "EXISTING", numeric=True),
        "Where it is NULL, the common capacity applies.",
    ),
    "BY": (
        field("Group by", "INPUT"),
        "Each group of customers is solved on its own. Facilities and candidates that have a field of the same name "
        "belong to their own group; otherwise all groups share them.",
    ),
    "BOUNDARY": (
        layer("Clip territories to", POLYGONS),
        "By default, territories cover a padded hull of the customers and sites.",
    ),
    "METRIC": (
        choice("Distance metric", METRICS, "euclidean"),
        "euclidean is the shortest way over the ground. manhattan adds the east and north legs, and chebyshev takes "
        "the longer of them.",
    ),
    "POWER": (
        number("Power of distance", 1.0, 1, 2),
        "Cost is weight times distance to this power. 1 gives the median center, and 2 the center of gravity.",
    ),
    "CRS": (
        lambda name: QgsProcessingParameterCrs(name, "Measure in this plane", optional=True),
        "A projected CRS to measure in, instead of on the ground. Distances are still in metres.",
    ),
    "METHOD": (
        choice("Method", METHODS, "auto"),
        "auto serves every request. weiszfeld, bracketing, hybrid and projection site one facility; probabilistic "
        "and cooper site several.",
    ),
    "EFFORT": (choice("Effort", EFFORTS, "normal"), "How long the search for several sites goes on."),
    "TIME_LIMIT": (number("Time limit in seconds"), "After this long, the best plan so far is returned."),
    "SEED": (number("Random seed", 0, 0, 2**31 - 1, whole=True), "The same input and seed give the same plan."),
    "STRICT": (
        flag("Refuse unusable rows"),
        "Stop at rows with no geometry or weight, instead of leaving them out with a warning.",
    ),
}
