"""geoweber in the QGIS Processing toolbox.

Only `jobs` imports NumPy, SciPy, Shapely and pyproj, and only when an algorithm runs. The rest loads on any Python
that QGIS ships with, so that it can say what is missing.
"""

from __future__ import annotations

import sys
from typing import Any

# When the plugin is updated, QGIS unloads only the modules that an import statement named. The rest would be stale.
for _module in [name for name in list(sys.modules) if name.startswith(f"{__name__}.")]:
    del sys.modules[_module]


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin()
