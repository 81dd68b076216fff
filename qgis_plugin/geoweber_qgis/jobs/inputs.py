"""A request, as the pipeline's arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from geoweber.core.checks import count_rows
from geoweber.errors import InputError
from geoweber.geo.crs import parse_crs
from geoweber.planning.inputs import Inputs
from geoweber.planning.layers import Column, Layer

from ..exchange import Features, Request


def column(values: list[Any]) -> NDArray[Any]:
    return np.fromiter(values, object, len(values))


def layer_of(source: Features) -> Layer:
    encoded = column(source.geometries)
    geometries = shapely.from_wkb(encoded, on_invalid="ignore")
    if (broken := shapely.is_missing(geometries) & encoded.astype(bool)).any():
        rows = count_rows(broken, "a geometry that cannot be read", source.ids)
        raise InputError(f"In '{source.title}', {rows}. Run Fix geometries on the layer first.")
    return Layer(geometries, None if source.crs is None else parse_crs(source.crs), source.ids)


def inputs_of(request: Request) -> Inputs:
    columns = {key: Column(column(request.layers[key[0]].columns[name]), name) for key, name in request.fields.items()}
    return Inputs({name: layer_of(features) for name, features in request.layers.items()}, columns)
