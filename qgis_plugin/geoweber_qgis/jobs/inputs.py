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
from geoweber.planning.matrix_table import MatrixTable, RawTable, matrix_of_table
from geoweber.units import OWN_UNIT, unit_named

from ..exchange import Features, MatrixRequest, Request


def column(values: list[Any]) -> NDArray[Any]:
    return np.fromiter(values, object, len(values))


def _typed(values: list[Any]) -> NDArray[Any]:
    """Numbers as numbers, as the library gets them from a file."""
    kinds = set(map(type, values))
    return np.array(values) if kinds and kinds <= {int, float} else column(values)


def _row_numbers(ids: list[int]) -> NDArray[Any] | None:
    """The index that the library gives a file's rows. A selection has none, as its positions are not the file's."""
    is_whole_layer = bool(ids) and 0 <= ids[0] <= 2 and ids[-1] - ids[0] == len(ids) - 1
    return np.arange(len(ids)) if is_whole_layer else None


def layer_of(source: Features) -> Layer:
    encoded = column(source.geometries)
    geometries = shapely.from_wkb(encoded, on_invalid="ignore")
    if (broken := shapely.is_missing(geometries) & encoded.astype(bool)).any():
        rows = count_rows(broken, "a geometry that cannot be read", source.ids)
        raise InputError(f"In '{source.title}', {rows}. Run Fix geometries on the layer first.")
    attributes = {name: _typed(values) for name, values in source.columns.items()}
    crs = None if source.crs is None else parse_crs(source.crs)
    return Layer(geometries, crs, source.ids, attributes, _row_numbers(source.ids))


def _matrix_of(given: MatrixRequest) -> MatrixTable:
    raw = RawTable({name: _typed(values) for name, values in given.columns.items()}, from_file=True)
    customer, site, value = given.named
    unit = OWN_UNIT if given.unit is None else unit_named(given.unit, "The matrix")
    return matrix_of_table(raw, customer, site, value, unit)


def inputs_of(request: Request) -> Inputs:
    columns = {key: Column(column(request.layers[key[0]].columns[name]), name) for key, name in request.fields.items()}
    layers = {name: layer_of(features) for name, features in request.layers.items()}
    matrix = None if request.matrix is None else _matrix_of(request.matrix)
    return Inputs(layers, columns, matrix, units=request.options.get("units", "km"))
