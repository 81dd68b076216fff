"""One run of an algorithm: its parameters' values, its progress bar and its jobs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
)
from qgis.PyQt.QtCore import QVariant

from geoweber.errors import listing

from . import background
from .exchange import Cancelled, Progress

Item = TypeVar("Item")

READING, SOLVING, WRITING = (0.0, 5.0), (5.0, 90.0), (90.0, 100.0)  # per cent of the progress bar
_ROWS_BETWEEN_CHECKS = 500


def is_null(value: Any) -> bool:
    """NULL is a QVariant in Qt 5, and None in Qt 6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str | None:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)) if crs.isValid() else None


@dataclass(frozen=True)
class AlgorithmRun:
    """A parameter that is left blank, or that the algorithm does not have, reads as None."""

    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback

    def title(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def is_given(self, name: str) -> bool:
        value = self.parameters.get(name)
        return self.algorithm.parameterDefinition(name) is not None and not is_null(value) and value != ""

    def text(self, name: str) -> str | None:
        if self.algorithm.parameterDefinition(name) is None:
            return None
        return str(self.algorithm.parameterAsString(self.parameters, name, self.context)) or None

    def number(self, name: str) -> float | None:
        # parameterAsDouble would turn both a blank and a typing error into 0.
        text = self.text(name)
        try:
            return None if text is None else float(text)
        except ValueError:
            raise QgsProcessingException(f"{name} must be a number, not {text!r}.") from None

    def flag(self, name: str) -> bool | None:
        if self.algorithm.parameterDefinition(name) is None:
            return None
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def crs(self, name: str) -> str | None:
        if not self.is_given(name):
            return None
        crs = self.algorithm.parameterAsCrs(self.parameters, name, self.context)
        if not crs.isValid() and not isinstance(self.parameters[name], QgsCoordinateReferenceSystem):
            raise QgsProcessingException(f"{name} is not a coordinate system. Give one such as EPSG:25832.")
        return wkt_of(crs)  # the dialog passes an invalid CRS for a blank

    def source(self, name: str) -> QgsProcessingFeatureSource | None:
        definition = self.algorithm.parameterDefinition(name)
        if not self.is_given(name) and (definition is None or definition.checkValueIsAcceptable(None)):
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise QgsProcessingException(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def field(self, name: str) -> str | None:
        """The field that a parameter names, as its layer spells it."""
        given = self.text(name)
        return None if given is None else self._spelling(name, given)

    def fields(self, name: str) -> list[str]:
        read = getattr(self.algorithm, "parameterAsStrings", None) or self.algorithm.parameterAsFields  # before 3.32
        given = read(self.parameters, name, self.context) if self.is_given(name) else []
        return [self._spelling(name, field) for field in given]

    def _spelling(self, name: str, given: str) -> str:
        parent = self.algorithm.parameterDefinition(name).parentLayerParameterName()
        source = self.source(parent)
        if source is None:
            raise QgsProcessingException(f"{name} names a field of {parent}, but no layer is given for that.")
        names: list[str] = source.fields().names()
        if (index := source.fields().lookupField(given)) < 0:
            has = f"Its fields are {listing(map(repr, names), most=40)}." if names else "It has none."
            raise QgsProcessingException(f"{name}: '{source.sourceName()}' has no field {given!r}. {has}")
        return names[int(index)]

    def destination(self, name: str) -> str:
        """As the user gave it. Unlike QGIS's own methods, this creates nothing and marks no layer for loading."""
        value = self.parameters[name] if self.is_given(name) else ""
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if hasattr(value, "valueAsString"):
            value = value.valueAsString(self.context.expressionContext())[0]
        return str(value)

    def watched(self, items: Iterable[Item], stage: tuple[float, float] = (0, 0), total: int = 0) -> Iterator[Item]:
        """The items, for as long as the user does not cancel. If their `total` is known, the bar shows the stage."""
        first, last = stage
        for count, item in enumerate(items):
            if count % _ROWS_BETWEEN_CHECKS == 0:
                if self.feedback.isCanceled():
                    raise Cancelled
                if count < total and (percent := first + (last - first) * count / total) > self.feedback.progress():
                    self.feedback.setProgress(percent)
            yield item

    def in_background(self, job: Callable[[Progress], Item]) -> Item:
        return background.call(job, self.feedback, *SOLVING)
