"""What geoweber raises and warns of, and the wording that its messages share."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from types import FrameType


class GeoweberError(Exception):
    """Base of every error that geoweber raises on purpose."""


class InputError(GeoweberError, ValueError):
    """The data or an option cannot be used. The message names the cause."""


class InfeasibleError(GeoweberError):
    """No plan meets the request, or the search found none. The message says which."""


class UnmetTargetError(InfeasibleError):
    """The service target was not met. It carries what is known of the cause, for a message in the user's terms."""

    def __init__(
        self,
        message: str = "The service target was not met.",
        *,
        proven: bool = False,
        rows: Sequence[int] = (),
        share: float | None = None,
        distance: float | None = None,
        k: int | None = None,
    ) -> None:
        super().__init__(message)
        self.proven = proven  # False if the search only found no plan
        self.rows = rows  # customers beyond the limit: of every site if `k` is None, and otherwise in the best plan
        self.share = share  # the greatest that was reached
        self.distance = distance  # a limit that would do
        self.k = k  # a number of new sites that would do


class GeoweberWarning(UserWarning):
    """Something was left out, repaired or assumed."""


_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


@contextmanager
def warnings_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Hand this thread's warnings to a function. `warnings.catch_warnings` would also take those of other threads."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def warnings_kept() -> Iterator[list[str]]:
    """A list that gains this thread's warnings, which are issued all the same. It starts with an enclosing one's."""
    outer = _listener.get()
    keeper = _Keeper(list(outer.kept) if isinstance(outer, _Keeper) else [], outer or _issue)
    with warnings_to(keeper):
        yield keeper.kept


@dataclass(frozen=True)
class _Keeper:
    kept: list[str]
    onward: Callable[[str], object]

    def __call__(self, message: str) -> None:
        self.kept.append(message)
        self.onward(message)


def warn(message: str) -> None:
    """Issue a `GeoweberWarning` that points at the caller's own code."""
    (_listener.get() or _issue)(message)


def _issue(message: str) -> None:
    package = __name__.rpartition(".")[0] + "."
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith((package, "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeoweberWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message.

    >>> listing(range(9), most=3)
    '0, 1, 2, ...'
    """
    first = [str(item) for item in islice(items, most + 1)]
    return ", ".join([*first[:most], "..."] if len(first) > most else first)
