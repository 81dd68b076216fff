"""Where should the depots go? Facility sites and territories from weighted customer points."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import GeoweberError, GeoweberWarning, InfeasibleError, InputError

if TYPE_CHECKING:
    from . import core
    from .frames import Comparison, Plan, PlanDiagnosis, Sweep, evaluate, locate, read_plan, sweep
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
    "Sweep",
    "core",
    "evaluate",
    "locate",
    "read_customers",
    "read_plan",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `geoweber --help` and `geoweber.core` don't wait for GeoPandas.
    if name == "core":
        return import_module(".core", __name__)
    if name in __all__:
        return getattr(import_module(".io" if name == "read_customers" else ".frames", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
