"""The solvers, on arrays in a plane or in any number of dimensions."""

from .api import MultiWeberResult, multi_weber
from .bracket import BracketingResult, newton_bracketing
from .costs import CostFunction
from .diagnostics import Diagnosis, diagnose
from .multi.cooper import Cooper
from .multi.probabilistic import Probabilistic
from .regions import Box, ConvexPolygon, Disc, HalfPlane, Segment
from .single.api import weber
from .single.bracketing import Bracketing, Hybrid
from .single.problem import WeberResult
from .single.projection import Projection
from .single.weiszfeld import Weiszfeld

__all__ = [
    "Box",
    "Bracketing",
    "BracketingResult",
    "ConvexPolygon",
    "Cooper",
    "CostFunction",
    "Diagnosis",
    "Disc",
    "HalfPlane",
    "Hybrid",
    "MultiWeberResult",
    "Probabilistic",
    "Projection",
    "Segment",
    "WeberResult",
    "Weiszfeld",
    "diagnose",
    "multi_weber",
    "newton_bracketing",
    "weber",
]
