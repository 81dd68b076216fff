"""QGIS replaces an output without asking, even when its file holds an input or another output. This prevents it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingDestinationParameter,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingUtils,
    QgsProviderRegistry,
)

from .run import AlgorithmRun


class _Place(NamedTuple):
    file: str
    layer: str | None  # None for the whole file

    @classmethod
    def of(cls, file: str, layer: str | None) -> _Place:
        return cls(os.path.normcase(os.path.realpath(file)), layer.lower() if layer else None)

    def replaces(self, other: _Place) -> bool:
        return self.file == other.file and self.layer in (None, other.layer)


def _input(run: AlgorithmRun, name: str) -> _Place | None:
    layer = run.parameters[name]
    if isinstance(layer, QgsProcessingFeatureSourceDefinition):
        layer = layer.source
    if hasattr(layer, "valueAsString"):
        layer = layer.valueAsString(run.context.expressionContext())[0]
    if isinstance(layer, str):
        layer = QgsProcessingUtils.mapLayerFromString(layer, run.context)
    if not hasattr(layer, "providerType"):
        return None
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return _Place.of(parts["path"], parts.get("layerName") or Path(parts["path"]).stem) if parts.get("path") else None


def _output(run: AlgorithmRun, definition: QgsProcessingDestinationParameter) -> _Place | None:
    destination = run.destination(definition.name())
    if destination in ("", "TEMPORARY_OUTPUT") or destination.startswith("memory:"):
        return None
    if destination.startswith("ogr:"):
        uri = QgsDataSourceUri(destination[len("ogr:") :])
        return _Place.of(uri.database(), uri.table()) if uri.database() else _Place.of(destination[len("ogr:") :], None)
    ending = "" if Path(destination).suffix else f".{definition.defaultFileExtension()}"
    return _Place.of(destination + ending, None)


def clash_of_files(run: AlgorithmRun) -> str | None:
    """Why the outputs cannot go where they are meant to, if they cannot."""
    inputs = {
        name: place
        for definition in run.algorithm.parameterDefinitions()
        if isinstance(definition, QgsProcessingParameterFeatureSource) and run.is_given(name := definition.name())
        if (place := _input(run, name))
    }
    outputs = {
        definition.name(): place
        for definition in run.algorithm.destinationParameterDefinitions()
        if (place := _output(run, definition))
    }
    for name, place in outputs.items():
        victims = [f"the input {other}" for other in inputs if place.replaces(inputs[other])]
        victims += [f"the output {other}" for other in outputs if other != name and place.replaces(outputs[other])]
        if victims:
            return (
                f"{name} would replace {victims[0]} in '{place.file}'. Choose another file, or give each output a "
                "layer of its own with Save to GeoPackage."
            )
    return None
