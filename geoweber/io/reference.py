"""Settling the CRS of a file, and checking that degrees are degrees."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..errors import InputError, warn
from .table import Floats, Table

INPUT_CRS = "input_crs (--input-crs)"


def parse_crs(value: Any, origin: str = INPUT_CRS) -> CRS:
    """A CRS from anything that pyproj accepts."""
    try:
        return CRS.from_user_input(value)
    except CRSError as error:
        raise InputError(
            f"{origin} is {value!r:.80}, which is not a known CRS. Give a code such as EPSG:25832."
        ) from error


def agreed_crs(declared: CRS | None, given: CRS | None) -> CRS | None:
    """The CRS that a file declares, or else the one given. They must not differ."""
    # A GeoPackage's srs_id is -1 for an undefined plane, and 0 for undefined degrees.
    undefined = r"(?i)undefined.(cartesian.|geographic.)?srs"
    if declared is not None and re.search(undefined, declared.name):
        return given or (CRS.from_epsg(4326) if declared.is_geographic else None)
    if declared is None or given is None:
        return declared or given
    flat, given_flat = declared.to_2d(), given.to_2d()
    code = flat.to_authority()  # a .prj file spells a CRS in its own way
    if not flat.equals(given_flat, ignore_axis_order=True) and not (code and code == given_flat.to_authority()):
        raise InputError(
            f"The file declares the CRS '{declared.name}', but {INPUT_CRS} is '{given.name}'. "
            "Leave the option out, or correct the file."
        )
    return declared


def in_degrees(crs: CRS | None) -> bool:
    """Whether coordinates are longitude and latitude in degrees."""
    return crs is not None and crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree")


def checked_longitudes(x: Floats, y: Floats, table: Table) -> Floats:
    """Longitudes from -180 to 180, once all of `x` and `y` are known to lie on the globe."""
    rounding = 1e-9  # reprojected data overshoots the poles and the meridian by a hair
    bad_x, bad_y = (x < -180 - rounding) | (x > 360 + rounding), np.abs(y) > 90 + rounding
    if bad_y.any() and not (np.abs(x) > 90).any() and not (np.abs(y) > 360).any():
        raise InputError(
            table.rows_with("a latitude beyond 90", bad_y) + ". Longitude and latitude look swapped. "
            "Correct the file, or name the columns with x (--x) and y (--y)."
        )
    if bad_x.any() or bad_y.any():
        first = np.argmax(bad_x | bad_y)
        raise InputError(
            table.rows_with("a longitude or latitude out of range", bad_x | bad_y)
            + f", such as ({x[first]:.10g}, {y[first]:.10g}). Longitudes go from -180 to 360 and latitudes "
            f"from -90 to 90. If these are not degrees, name their CRS with {INPUT_CRS}."
        )
    return np.where(x > 180 + rounding, x - 360, x)


def warn_of_degrees(x: Floats, y: Floats, crs: CRS | None, name: str) -> None:
    """Degrees that are taken for metres all lie within a few steps of the projection's origin."""
    if crs is None or not crs.is_projected or (np.abs(x) > 360).any() or (np.abs(y) > 180).any():
        return
    known = ~np.isnan(x + y)
    x, y = x[known], y[known]
    if len(x) == 0 or min(np.abs(x).max(), np.abs(y).max()) > 90:
        return
    # A drawing, such as a floor plan, has whole numbers, or hugs its origin and its axes. In degrees that is open sea.
    if not (x % 1 + y % 1).any() or np.mean((x == 0) | (y == 0) | (np.hypot(x, y) < 5)) > 0.25:
        return
    warn(
        f"The coordinates in '{name}', such as ({x[0]:g}, {y[0]:g}), look like degrees, but are read as "
        f"{crs.axis_info[0].unit_name}s in '{crs.name}'. If they are longitude and latitude, their CRS is EPSG:4326: "
        f"declare that in the file, give it as {INPUT_CRS}, or add |input_crs=4326 to its name."
    )
