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
    QgsVectorFileWriter,
)

from .drafts import is_plain_file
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


def file_and_layer(destination: str) -> tuple[str, str | None]:
    """Of an output. Only Save to GeoPackage names a layer, and keeps the file's others."""
    if not destination.startswith("ogr:"):
        return destination, None
    uri = QgsDataSourceUri(text := destination[len("ogr:") :])
    return (uri.database(), uri.table() or None) if uri.database() else (text, None)


def _output(run: AlgorithmRun, definition: QgsProcessingDestinationParameter) -> _Place | None:
    file, layer = file_and_layer(run.destination(definition.name()))
    if not is_plain_file(file):
        return None
    suffix = Path(file).suffix[1:]
    has_format = QgsVectorFileWriter.driverForExtension(suffix) if definition.type() == "sink" else suffix
    return _Place.of(file if suffix and has_format else f"{file}.{definition.defaultFileExtension()}", layer)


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
