"""The `geoweber` command: how it starts, warns and ends."""

from __future__ import annotations

import atexit
import gc
import io
import sys
import warnings
from typing import Any, NoReturn

from ..errors import GeoweberError, GeoweberWarning, InfeasibleError, InputError
from .stopping import stopped_by_signals


def main() -> NoReturn:
    # Imports make objects by the million and no garbage, and searching them slows a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller; `print` would send warnings into the JSON
            setattr(sys, name, io.StringIO())
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console need not know the script of a group's name
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", GeoweberWarning)
    try:
        with stopped_by_signals():
            from .commands import app

            app(prog_name="geoweber")
    except (InputError, InfeasibleError) as error:
        _fail(str(error), 2)
    except GeoweberError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("There is not enough memory. For very many customers, pass a folder of Parquet files.", 1)
    except OSError as error:
        sys.stdout = io.StringIO()  # or Python tries to flush it again
        if isinstance(error, BrokenPipeError):  # as under `| head`
            sys.exit(1)
        _fail(f"{error}.", 1)
    sys.exit(0)


def _fail(message: str, status: int) -> NoReturn:
    _tell(f"Error: {message}")
    sys.exit(status)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _tell(f"Warning: {message}")


def _tell(message: str) -> None:
    # Messages quote users' text, whose control characters a terminal would obey.
    print("".join(c if c.isprintable() or c == "\n" else " " for c in message), file=sys.stderr)
