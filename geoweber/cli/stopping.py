"""Ctrl-C and SIGTERM end the command by an exception, so that the writers remove their drafts."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY = 0.02  # seconds


class _Stopped(KeyboardInterrupt):
    """Once a plain KeyboardInterrupt has left an `exec`, Python ends by SIGINT, whatever status it is given."""


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """After a signal, exit with 128 plus its number, whatever a library makes of the exception."""
    received: list[signal.Signals] = []

    def stop(number: int, _: Any) -> None:
        received.append(signal.Signals(number))
        raise _Stopped

    def stop_again(ignored: Any) -> None:
        # Python drops an exception in a destructor or a C callback, and Numba's compiler runs many.
        if received and isinstance(ignored.exc_value, KeyboardInterrupt):
            timer = threading.Timer(_RETRY, _thread.interrupt_main, received[:1])
            timer.daemon = True
            timer.start()
        else:
            report(ignored)

    heeded = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in heeded}
    report, sys.unraisablehook = sys.unraisablehook, stop_again
    try:
        yield
    finally:
        sys.unraisablehook = report
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if received else handler)
        if received:  # also where the exception became another, as in the import of a compiled module
            sys.exit(128 + received[0])
