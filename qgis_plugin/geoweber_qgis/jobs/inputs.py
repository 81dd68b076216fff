"""A request, as the pipeline's arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from geoweber.core.checks import count_rows
from geoweber.errors import InputError
from geoweber.geo.crs import parse_crs
from geoweber.geo.layers import Layer
from geoweber.geo.study import Inputs

from ..exchange import Request, Source


def column(values: list[Any]) -> NDArray[Any]:
    return np.fromiter(values, object, len(values))


def layer_of(source: Source) -> Layer:
    encoded = column(source.geometries)
    geometries = shapely.from_wkb(encoded, on_invalid="ignore")
    if (broken := shapely.is_missing(geometries) & encoded.astype(bool)).any():
        rows = count_rows(broken, "a geometry that cannot be read", source.ids)
        raise InputError(f"In '{source.title}', {rows}. Run Fix geometries on the layer first.")
    return Layer(geometries, None if source.crs is None else parse_crs(source.crs), source.ids)


def inputs_of(request: Request) -> Inputs:
    arguments: dict[str, Any] = {role: layer_of(source) for role, source in request.layers.items()}
    arguments |= {role: column(values) for role, values in request.columns.items()}
    arguments |= request.column_names
    return Inputs(**arguments)
