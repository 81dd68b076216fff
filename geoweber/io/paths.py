"""What a path that a user gives refers to."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import GeoweberError, GeoweberWarning, InputError

AnyPath = str | os.PathLike[str]

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_EXTRAS = (".qix", ".sbn", ".sbx", ".qpj")
_OPTION = re.compile(r"\|([a-z_-]+)=")
_OPTIONS = ("layer", "x", "y", "input_crs", "encoding", "delimiter", "decimal", "locations", "key")


def as_path(path: AnyPath) -> Path:
    """A `Path`, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"Expected the path of a file, not {path!r:.60}.")
    return Path(os.path.expanduser(path))


def split_options(path: AnyPath) -> tuple[Path, dict[str, str]]:
    """The file, and the options after its name in QGIS's spelling: ``file.gpkg|layername=name``.

    What follows `locations` belongs to that file, except for `key`.
    """
    as_path(path)
    file, *parts = [os.fspath(path)] if os.path.exists(path) else _OPTION.split(os.fspath(path))
    options: dict[str, str] = {}
    for name, value in zip(parts[::2], parts[1::2], strict=True):
        if "locations" in options and (name != "key" or "key" in options):
            options["locations"] += f"|{name}={value}"
        elif (option := name.replace("-", "_").replace("layername", "layer")) in _OPTIONS:
            options[option] = value
        else:
            raise InputError(
                f"'{path}' has the unknown option {name!r}. Those are layername, {', '.join(_OPTIONS[1:])}."
            )
    return as_path(file), options


def split_layer(path: AnyPath) -> tuple[Path, str | None]:
    file, options = split_options(path)
    return file, options.get("layer")


def files_named(path: AnyPath) -> list[Path]:
    """The file, and any that has its locations."""
    file, options = split_options(path)
    return [file, *(files_named(options["locations"]) if "locations" in options else ())]


def existing_source(path: AnyPath) -> Path:
    """The file to read, which exists."""
    file, options = split_options(path)
    for name in options.keys() - {"layer"}:
        raise InputError(f"The option {name!r} does not apply to '{file}'.")
    if not os.path.exists(file):
        raise InputError(f"There is no file '{file}'.")
    return file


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
