"""Customers that no one machine holds: Dask frames, and folders of Parquet files.

Only this package imports Dask, and it is itself imported only when such input arrives.
"""

from importlib.util import find_spec

from ..errors import InputError

if not all(map(find_spec, ("dask", "dask_geopandas", "distributed"))):
    raise InputError(
        "A folder of Parquet files or a Dask frame needs the extra 'dask'. "
        """Install it from geoweber's source folder with: pip install ".[dask]\""""
    )

from .cluster import scheduler
from .folder import open_folder
from .solve import plan_partitioned, sweep_partitioned
from .write import check_output

__all__ = ["check_output", "open_folder", "plan_partitioned", "scheduler", "sweep_partitioned"]
