"""The calls into the library. Import these modules only from a job that `background.call` runs."""

from geoweber.core import kernels

kernels.numba_permitted = False  # loading it can kill QGIS
