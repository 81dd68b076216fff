"""Putting finished drafts in the place of files: all of them, or none. The QGIS plugin uses this too."""

from __future__ import annotations

import os
import secrets
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import GeoweberError, InputError, listing


def check_creatable(target: Path) -> None:
    """Only trying tells: permissions say nothing of read-only disks, or of names that are too long."""
    folder = Path(os.path.realpath(target)).parent
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write '{target}': there is no folder '{folder}'.")
    try:
        with tempfile.TemporaryDirectory(prefix=".geoweber-", dir=folder) as trial:
            Path(trial, target.name).touch()
    except OSError as error:
        raise InputError(f"Cannot write '{target}': {error.strerror}.") from error


def check_changeable(file: Path) -> None:
    """Raise an `InputError` if something is there that cannot be replaced."""
    if not os.path.exists(file):
        return
    if not file.is_file():
        raise InputError(f"'{file}' is {'a folder' if file.is_dir() else 'no ordinary file'}. Choose another name.")
    if not os.access(file, os.R_OK | os.W_OK):
        raise InputError(f"'{file}' is protected from writing. Choose another name.")
    if sys.platform == "win32":  # where a file that is open, as in Excel, cannot even get its own name again
        try:
            os.rename(file, file)
        except OSError as error:
            raise InputError(f"'{file}' is open in another program. Close it there, or choose another name.") from error


def hidden_beside(target: Path, suffix: str = "") -> Path:
    """A free name on the disk that `target` is really on."""
    return Path(os.path.realpath(target)).parent / _hidden_name(suffix)


def _hidden_name(suffix: str) -> str:
    return f".geoweber-{secrets.token_hex(6)}{suffix}"


def remove(path: Path) -> None:
    """Delete a draft or a backup, if that can be done."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def failure_to_write(target: Path, error: OSError) -> str:
    cause = str(error.strerror or error).rstrip(".")
    return f"Could not write '{target}': {cause}. Check that the disk has room and the file is not in use."


def replace_all(drafts: Mapping[Path, Path], stale: Iterable[Path] = ()) -> None:
    """Let each draft, a file or a folder, replace its target, and remove the `stale` files.

    If one step fails, those before it are undone, and the error names the file that it failed on.
    """
    steps = [*(_Step(None, file) for file in stale), *(_Step(draft, target) for draft, target in drafts.items())]
    try:
        for step in steps:
            step.prepare(is_last=step is steps[-1])
        with _signals_held():
            for step in steps:
                step.take()
    except BaseException as error:
        with _signals_held():
            stuck = [] if steps[-1].taken else _undo(steps)
        if not isinstance(error, OSError):
            raise
        outcome = f"These could not be put back: {listing(stuck, most=20)}." if stuck else "No file was changed."
        raise GeoweberError(f"{failure_to_write(step.target, error)} {outcome}") from error
    finally:
        for each in steps:
            each.tidy()
    for folder in {each.place.parent for each in steps}:
        with suppress(OSError):  # Windows cannot flush a folder
            _flush(folder, os.O_RDONLY)


class _Step:
    """One target. Without a draft, it is removed."""

    def __init__(self, draft: Path | None, target: Path) -> None:
        self.draft, self.target = draft, target
        self.place = target if draft is None else Path(os.path.realpath(target))  # links stay links
        self.backup = self.place.with_name(_hidden_name(".old"))
        self.taken = self._moved_aside = self._keeps_backup = False

    def prepare(self, *, is_last: bool) -> None:
        """An old file stays in place until the new one takes over, so a kill never leaves its name empty."""
        if self.draft is None or self.draft.is_dir():
            return
        _flush(self.draft, os.O_RDWR)
        if self.place.is_file():
            with suppress(OSError):
                shutil.copymode(self.place, self.draft)
            if not is_last:
                _duplicate(self.place, self.backup)

    def take(self) -> None:
        if (self.draft is None or self.draft.is_dir()) and os.path.lexists(self.place):
            os.replace(self.place, self.backup)
            self._moved_aside = True
        if self.draft is not None:
            os.replace(self.draft, self.place)
        self.taken = True

    def undo(self) -> str | None:
        """What is left amiss, if that fails too."""
        had_file = os.path.lexists(self.backup)
        try:
            if self.taken and self.draft is not None and (self._moved_aside or not had_file):
                os.replace(self.place, self.draft)
            if had_file and (self.taken or self._moved_aside):
                os.replace(self.backup, self.place)
        except OSError:
            self._keeps_backup = True
            return f"'{self.target}' (the old one is '{self.backup}')" if had_file else f"'{self.target}' (it is new)"
        return None

    def tidy(self) -> None:
        if not self._keeps_backup:
            remove(self.backup)


def _undo(steps: list[_Step]) -> list[str]:
    return [fault for step in reversed(steps) if (fault := step.undo())]


def _duplicate(file: Path, copy: Path) -> None:
    if os.name == "posix":  # Windows would not delete a second link to a file that is open
        with suppress(OSError):
            return os.link(file, copy)
    shutil.copyfile(file, copy)
    with suppress(OSError):
        shutil.copystat(file, copy)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put Ctrl-C and SIGTERM off, so that they cannot leave a mix of old and new files."""
    held: list[int] = []
    try:
        with ExitStack() as handlers:
            for number in (signal.SIGINT, signal.SIGTERM):
                if threading.current_thread() is threading.main_thread() and signal.getsignal(number) is not None:
                    before = signal.signal(number, lambda received, _: held.append(received))
                    handlers.callback(signal.signal, number, before)
            yield
    finally:
        if held:
            signal.raise_signal(held[0])
