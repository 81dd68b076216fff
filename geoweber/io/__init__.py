"""Files in and out."""

from .atomic import all_or_none, atomic_path
from .columns import find_column
from .geopackage import read_saved
from .read import placed_if_possible, read_customers, read_polygons, read_sites, read_table
from .source import amounts_in, row_names
from .write import check_layer, check_output, is_workbook, plan_files, write_layers

__all__ = [
    "all_or_none",
    "amounts_in",
    "atomic_path",
    "check_layer",
    "check_output",
    "find_column",
    "is_workbook",
    "placed_if_possible",
    "plan_files",
    "read_customers",
    "read_polygons",
    "read_saved",
    "read_sites",
    "read_table",
    "row_names",
    "write_layers",
]
