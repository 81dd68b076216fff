"""Writing through drafts, so that a kill, Ctrl-C, a full disk or a file in use leaves the old files whole."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import GeoweberError, InputError
from ..replacing import failure_to_write, hidden_beside, remove, replace_all
from .paths import AnyPath, as_path


@dataclass
class Batch:
    """The files that are to be replaced together."""

    cleanup: ExitStack
    drafts: dict[Path, Path] = field(default_factory=dict)  # and their targets
    stale: list[Path] = field(default_factory=list)


_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)


@contextmanager
def all_or_none() -> Iterator[Batch]:
    """What is written in this block takes its place when the outermost such block ends without an error."""
    if (outer := _batch.get()) is not None:
        yield outer
        return
    with ExitStack() as cleanup:
        batch = Batch(cleanup)
        cleanup.callback(_batch.reset, _batch.set(batch))
        yield batch
        replace_all(batch.drafts, batch.stale)


@contextmanager
def atomic_path(path: AnyPath) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place if the block ends without an error."""
    target = as_path(path)
    with _draft_of(target, target.suffix) as draft:
        yield draft
        move_into_place({draft: target})


@contextmanager
def draft_folder(target: Path) -> Iterator[Path]:
    """A temporary folder beside `target`, for outputs of several files."""
    with _draft_of(target, "") as folder:
        folder.mkdir(mode=0o700 if os.name == "posix" else 0o777)  # Windows would pass 700 on to files
        yield folder


def move_into_place(drafts: Mapping[Path, Path], stale: Iterable[Path] = ()) -> None:
    """Have each draft replace its target, and the `stale` files removed, along with the rest of the batch."""
    with all_or_none() as batch:
        batch.drafts.update(drafts)
        batch.stale.extend(stale)


def check_not_cut_short(draft: Path) -> None:
    """GDAL can miss a failure in its last write. If there was one, a further byte fails as well."""
    size = draft.stat().st_size
    with draft.open("ab", buffering=0) as file:
        file.write(b"\0")
        file.truncate(size)


@contextmanager
def _draft_of(target: Path, suffix: str) -> Iterator[Path]:
    draft = hidden_beside(target, suffix)
    with all_or_none() as batch:
        batch.cleanup.callback(remove, draft)
        try:
            yield draft
        except OSError as error:
            raise GeoweberError(failure_to_write(target, error)) from error
        except UnicodeEncodeError as error:
            raise InputError(f"Could not write '{target}': some text is not valid Unicode ({error}).") from error
