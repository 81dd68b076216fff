"""Replacing files so that a kill, Ctrl-C or a full disk leaves the old ones whole."""

from __future__ import annotations

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import GeoweberError, InputError
from .paths import AnyPath, as_path


@contextmanager
def atomic_path(path: AnyPath) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place if the block ends without an error."""
    target = as_path(path)
    draft = _hidden_beside(target, target.suffix)
    with _writing(target):
        try:
            yield draft
            move_into_place({draft: target})
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def draft_folder(target: Path) -> Iterator[Path]:
    """A temporary folder beside `target`, for outputs of several files."""
    folder = _hidden_beside(target, "")
    with _writing(target):
        try:
            folder.mkdir(mode=0o700 if os.name == "posix" else 0o777)  # Windows would pass 700 on to files
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def move_into_place(drafts: Mapping[Path, Path], stale: Iterable[Path] = ()) -> None:
    """Flush every draft, and only then let each replace its target, and remove the `stale` files."""
    targets = {draft: Path(os.path.realpath(target)) for draft, target in drafts.items()}  # links stay links
    for draft, target in targets.items():
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
    with _interrupts_held():
        for file_path in stale:
            file_path.unlink(missing_ok=True)
        for draft, target in targets.items():
            os.replace(draft, target)
    for folder in {target.parent for target in targets.values()}:
        with suppress(OSError):  # Windows cannot flush a folder
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def check_not_cut_short(draft: Path) -> None:
    """GDAL can miss a failure in its last write. If there was one, a further byte fails as well."""
    size = draft.stat().st_size
    with draft.open("ab", buffering=0) as file:
        file.write(b"\0")
        file.truncate(size)


def _hidden_beside(target: Path, suffix: str) -> Path:
    return Path(os.path.realpath(target)).parent / f".geoweber-{secrets.token_hex(6)}{suffix}"


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = str(error.strerror or error).rstrip(".")
        raise GeoweberError(
            f"Could not write '{target}': {cause}. Check that the disk has room and the file is not in use."
        ) from error
    except UnicodeEncodeError as error:
        raise InputError(f"Could not write '{target}': some text is not valid Unicode ({error}).") from error


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put Ctrl-C off, so that it cannot leave a mix of old and new files."""
    if threading.current_thread() is not threading.main_thread() or not signal.getsignal(signal.SIGINT):
        yield
        return
    held = []
    before = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if held:
            signal.raise_signal(signal.SIGINT)
