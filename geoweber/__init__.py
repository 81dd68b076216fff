"""Where should the depots go? Facility sites and territories from weighted customer points."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import GeoweberError, GeoweberWarning, InfeasibleError, InputError

if TYPE_CHECKING:
    from . import core
    from .api import evaluate, locate, read_plan, sweep
    from .frames.comparison import Comparison
    from .frames.diagnosis import PlanDiagnosis
    from .frames.matrices import read_matrix
    from .frames.plan import Plan
    from .frames.roads import read_roads
    from .frames.sweeps import Sweep
    from .geo.roads.network import Roads
    from .io import read_customers

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "GeoweberError",
    "GeoweberWarning",
    "InfeasibleError",
    "InputError",
    "Plan",
    "PlanDiagnosis",
    "Roads",
    "Sweep",
    "core",
    "evaluate",
    "locate",
    "read_customers",
    "read_matrix",
    "read_plan",
    "read_roads",
    "sweep",
]


_HOMES = {
    "Comparison": ".frames.comparison",
    "Plan": ".frames.plan",
    "PlanDiagnosis": ".frames.diagnosis",
    "Roads": ".geo.roads.network",
    "Sweep": ".frames.sweeps",
    "read_customers": ".io",
    "read_matrix": ".frames.matrices",
    "read_roads": ".frames.roads",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `geoweber --help` and `geoweber.core` don't wait for GeoPandas.
    if name == "core":
        return import_module(".core", __name__)
    if name in __all__:
        return getattr(import_module(_HOMES.get(name, ".api"), __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
