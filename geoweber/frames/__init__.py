"""GeoDataFrames in, plans out."""

from .api import evaluate, locate, read_plan, sweep
from .comparison import Comparison
from .diagnosis import PlanDiagnosis
from .plan import Plan
from .sweeps import Sweep

__all__ = ["Comparison", "Plan", "PlanDiagnosis", "Sweep", "evaluate", "locate", "read_plan", "sweep"]
