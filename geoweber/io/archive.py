"""Zip files, which workbooks are too."""

from __future__ import annotations

import shutil
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from .. import limits
from ..errors import InputError
from .paths import SHAPEFILE_PARTS


def check_unpacked_size(archive: zipfile.ZipFile, name: str) -> None:
    """The declared sizes can be trusted, because zipfile never reads past them."""
    size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"'{name}' unpacks to {size / 1024**3:,.1f} GiB, and the limit is "
            f"{limits.MAX_UNPACKED_BYTES / 1024**3:g} GiB. Give the data as an unpacked CSV or GeoPackage."
        )


@contextmanager
def unpacked(path: Path, suffixes: Collection[str]) -> Iterator[dict[str, Path]]:
    """The data files of a zip in a temporary folder, by their stem, or by their path where stems repeat."""
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory(prefix="geoweber-") as folder:
        check_unpacked_size(archive, path.name)
        places: dict[PurePosixPath, Path] = {}
        files: dict[PurePosixPath, Path] = {}
        for member in archive.infolist():
            inner = PurePosixPath(member.filename.replace("\\", "/"))
            suffix = inner.suffix.lower()
            if member.is_dir() or inner.name.startswith(".") or suffix not in (*suffixes, *SHAPEFILE_PARTS):
                continue
            if member.flag_bits & 1:
                raise InputError(f"'{path.name}' is protected by a password. Unpack it first.")
            # Folders are numbered, so that no name in the archive decides where a file lands.
            place = places.setdefault(inner.parent, Path(folder, str(len(places))))
            place.mkdir(exist_ok=True)
            file = place / (inner.stem.replace(":", "_") + suffix)
            with archive.open(member) as source, file.open("wb") as copy:
                shutil.copyfileobj(source, copy)
            if suffix in suffixes:
                files[inner] = file
        if not files:
            raise InputError(f"'{path.name}' holds no Shapefile or other data file.")
        by_stem = {inner.stem: file for inner, file in files.items()}
        yield by_stem if len(by_stem) == len(files) else {str(inner): file for inner, file in files.items()}
