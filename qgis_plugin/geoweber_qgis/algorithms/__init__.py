"""One module for each algorithm."""

from .evaluate import Evaluate
from .locate import Locate
from .median_center import MedianCenter
from .sweep import Sweep
from .webmap import WebMap

ALGORITHMS = (Locate, MedianCenter, Evaluate, Sweep, WebMap)
