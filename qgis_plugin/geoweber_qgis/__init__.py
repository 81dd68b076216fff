"""geoweber in the QGIS Processing toolbox.

Only `jobs` imports NumPy, SciPy, Shapely and pyproj, and only when an algorithm runs. The rest loads on any Python
that QGIS ships with, so that it can say what is missing.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin()
