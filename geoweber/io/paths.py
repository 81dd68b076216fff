"""What a path that a user gives refers to."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import GeoweberError, GeoweberWarning, InputError

AnyPath = str | os.PathLike[str]

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_EXTRAS = (".qix", ".sbn", ".sbx", ".qpj")


def as_path(path: AnyPath) -> Path:
    """A `Path`, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"Expected the path of a file, not {path!r:.60}.")
    return Path(os.path.expanduser(path))


def split_layer(path: AnyPath) -> tuple[Path, str | None]:
    """The file and the layer in QGIS's spelling, ``file.gpkg|layername=name``."""
    as_path(path)
    file, marker, layer = os.fspath(path).partition("|layername=")
    return as_path(file), layer if marker else None


def existing_source(path: AnyPath, layer: str | None = None) -> tuple[Path, str | None]:
    """The file to read, which exists, and the layer asked for in either way."""
    file, named = split_layer(path)
    if not os.path.exists(file):
        raise InputError(f"There is no file '{file}'.")
    if None not in (named, layer) and named != layer:
        raise InputError(f"The path names the layer {named!r}, but layer (--layer) is {layer!r}. Give one.")
    return file, layer if named is None else named


def dataset_files(path: Path) -> list[Path]:
    """`path` and, for a Shapefile, every sidecar that it may have."""
    if path.suffix.lower() not in SHAPEFILE_PARTS:
        return [path]
    suffixes = SHAPEFILE_PARTS + _SHAPEFILE_EXTRAS
    sidecars = [path.with_suffix(spelling) for suffix in suffixes for spelling in (suffix, suffix.upper())]
    return list(dict.fromkeys([path, *sidecars]))


@contextmanager
def reading(path: Path, hint: str = "") -> Iterator[None]:
    """Blame the file for whatever its parser raises: they fail on damaged bytes in many ways."""
    try:
        yield
    except (GeoweberError, GeoweberWarning):
        raise
    except MemoryError as error:
        raise InputError(f"'{path}' does not fit in memory.") from error
    except Exception as error:
        cause = str(getattr(error, "strerror", None) or error).partition("; It might help")[0].rstrip(".")
        raise InputError(f"Could not read '{path}': {cause}. {hint}".rstrip()) from error
