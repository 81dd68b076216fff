"""Replacing files so that a kill, Ctrl-C or a full disk leaves the old ones whole."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import GeoweberError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place if the block ends without an error."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    draft = target.with_name(f".geoweber-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise GeoweberError(f"Could not write '{path}': {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
