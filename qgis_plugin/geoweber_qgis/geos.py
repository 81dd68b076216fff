"""Keep a Shapely wheel apart from the GEOS library that QGIS has loaded.

On Linux, a wheel calls QGIS's GEOS for every function that it has, and its own only for newer ones. That mix crashes.
From 3.40 on, QGIS imports Shapely before any plugin loads, so there such a wheel can only be refused.
"""

from __future__ import annotations

import ctypes
import os
import sys
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

_MARK = "_geoweber_has_own_geos"  # kept on Shapely, which outlives an update of the plugin


def _version_in_qgis() -> str | None:
    """None if a wheel cannot see it."""
    function = getattr(ctypes.CDLL(None), "GEOSversion", None) if sys.platform == "linux" else None
    if function is None:
        return None
    function.restype = ctypes.c_char_p
    return str(function().decode().partition("-")[0])


def _is_newer(version: str, than: str) -> bool:
    return [*map(int, version.split(".")[:2])] > [*map(int, than.split(".")[:2])]


def load_shapely() -> str | None:
    """Import it, bound to its own GEOS if that is the newer. If it is too late for that, say why it cannot be used."""
    ours, spec = _version_in_qgis(), find_spec("shapely")
    if ours is None or spec is None or spec.origin is None:
        return None
    package = Path(spec.origin).parent
    bundled = [file.name.partition(".so.")[2] for file in package.parent.glob("[Ss]hapely.libs/libgeos-*.so.*")]
    if not any(_is_newer(version, ours) for version in bundled):
        return None
    if "shapely.lib" not in sys.modules and hasattr(os, "RTLD_DEEPBIND"):
        for extension in package.glob(f"*{EXTENSION_SUFFIXES[0]}"):
            ctypes.CDLL(str(extension), os.RTLD_DEEPBIND)  # the import then finds it loaded
        setattr(import_module("shapely"), _MARK, True)
    shapely = import_module("shapely")
    if hasattr(shapely, _MARK) or not _is_newer(shapely.geos_version_string, ours):
        return None
    return (
        f"Shapely {shapely.__version__} was built for GEOS {shapely.geos_version_string}. QGIS or another plugin has "
        f"loaded it in a way that would crash this QGIS, which has GEOS {ours}."
    )
