"""Run the library in a thread of its own, and pass its progress and warnings on to QGIS.

pyproj 3.7 keeps a pointer for each thread, which dangles when Qt reuses one of its own threads for a second run, and
QGIS crashes (pyproj issue 1509). A thread that Python starts is safe. So pyproj is imported and used only there,
and none of its objects comes back, not even in the frames of an exception.
"""

from __future__ import annotations

import re
import threading
import traceback
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from geoweber.errors import GeoweberError, warnings_to

from .exchange import Cancelled, Progress

Result = TypeVar("Result")

_POLL = 0.05  # seconds
_GRACE = 0.5  # seconds that a cancelled job gets to stop, before it is left to do so unwatched


class _Worker(threading.Thread, Generic[Result]):
    """Touches nothing of QGIS, so it may outlive a cancelled run."""

    def __init__(self, job: Callable[[Progress], Result]) -> None:
        super().__init__(name="geoweber", daemon=True)
        self._job = job
        self.wanted = True
        self.fraction = 0.0
        self.warnings: deque[str] = deque()
        self.failure: str | None = None
        self.result: Result

    def _report(self, fraction: float) -> bool:
        self.fraction = fraction
        return self.wanted

    def run(self) -> None:
        try:
            with warnings_to(self.warnings.append):
                self.result = self._job(self._report)
        except GeoweberError as error:
            self.failure = str(error)
        except MemoryError:
            self.failure = "There is not enough memory for this run."
        except Exception:
            self.failure = f"geoweber failed unexpectedly.\n{traceback.format_exc()}"


def call(job: Callable[[Progress], Result], feedback: QgsProcessingFeedback, first: float, last: float) -> Result:
    """The job's result. Meanwhile the progress bar goes from `first` to `last` per cent."""
    worker = _Worker(job)
    worker.start()
    told: set[str] = set()
    running = True
    while running:
        worker.join(_POLL)
        running = worker.is_alive()
        if feedback.isCanceled():
            worker.wanted = False
            worker.join(_GRACE)
            raise Cancelled
        feedback.setProgress(first + (last - first) * worker.fraction)
        while worker.warnings:
            if (message := worker.warnings.popleft()) not in told:
                told.add(message)
                feedback.pushWarning(_with_our_ids(message))
    if worker.failure is not None:
        raise QgsProcessingException(_with_our_ids(worker.failure))
    return worker.result


def _with_our_ids(message: str) -> str:
    """Where the library's advice names a flag of the command, name the parameter."""
    return re.sub(r"--matrix-(unit|customer|site|value)\b", lambda flag: f"MATRIX_{flag[1].upper()}", message)
