"""The calls into the library. Import these modules only from a job that `background.call` runs."""

from geoweber.core import kernels

# Named here because QGIS unloads, when the plugin is updated, only the modules that an import statement loaded.
from geoweber.core.kernels import numpy_set  # noqa: F401

kernels.numba_permitted = False  # loading it can kill QGIS
