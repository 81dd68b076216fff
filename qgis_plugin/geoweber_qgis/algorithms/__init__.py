"""One module for each algorithm."""

from .evaluate import Evaluate
from .locate import Locate
from .median_center import MedianCenter
from .sweep import Sweep

ALGORITHMS = (Locate, MedianCenter, Evaluate, Sweep)
