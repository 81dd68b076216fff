"""Figures with matplotlib, which is an extra."""

from ...errors import GeoweberError

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise GeoweberError(
        f"Figures need matplotlib ({error}). Install it with `python -m pip install matplotlib`, "
        "or install geoweber with its extra 'plot'."
    ) from error

from .plan import PlotOptions, draw_plan
from .sweep import draw_sweep

__all__ = ["PlotOptions", "draw_plan", "draw_sweep"]
