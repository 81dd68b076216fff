"""The options for reading a file, from arguments and from its name, as in ``depots.csv|decimal=,``."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..errors import InputError
from .paths import AnyPath, existing_source, split_options
from .reference import parse_crs
from .table import ReadOptions

_WITH_LAYERS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".gpkg", ".zip")


def checked_options(path: AnyPath, role: str, **arguments: Any) -> tuple[Path, ReadOptions]:
    """The file, which exists, and how to read it. `arguments` are those of `read_customers`."""
    file, named = split_options(path)
    existing_source(file)
    given = {name: value for name, value in arguments.items() if value is not None}
    for name in (name for name in named if name in given and str(given[name]) != named[name]):
        raise InputError(
            f"The path names the {name} {named[name]!r}, but {name} (--{name.replace('_', '-')}) is "
            f"{given[name]!r:.60}. Give one."
        )
    given = named | given
    if ("x" in given) != ("y" in given):
        raise InputError("Give both x (--x) and y (--y), or neither.")
    if "key" in given and "locations" not in given:
        raise InputError("key (--key) needs locations (--locations): the file that has the places.")
    crs = given.pop("input_crs", None)
    checks = {"encoding": _checked_encoding, "delimiter": _checked_delimiter, "decimal": _checked_decimal}
    given |= {name: check(given[name]) for name, check in checks.items() if name in given}
    given["locations"] = _file_or_layer(given.get("locations"), file)
    return file, ReadOptions(**given, crs=None if crs is None else parse_crs(crs), role=role)


def _file_or_layer(locations: Any, file: Path) -> Any:
    """A bare word that is no file names another sheet or layer of `file`."""
    is_word = isinstance(locations, str) and not os.path.exists(locations) and set(locations).isdisjoint("./\\|")
    return f"{file}|layername={locations}" if is_word and file.suffix.lower() in _WITH_LAYERS else locations


def _checked_decimal(decimal: str) -> str:
    if decimal not in (".", ","):
        raise InputError(f"decimal (--decimal) must be '.' or ',', not {decimal!r}.")
    return decimal


def _checked_encoding(encoding: str) -> str:
    try:
        "".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding (--encoding) is {encoding!r}, which is unknown. Give a name such as utf-8 or cp1250."
        ) from None
    return encoding


def _checked_delimiter(delimiter: str) -> str:
    if delimiter in ("tab", "\\t"):  # a real tab is hard to type in a shell
        return "\t"
    usable = isinstance(delimiter, str) and len(delimiter) == 1 and delimiter.isascii()
    if not usable or delimiter in '"\r\n\0':
        raise InputError(f"delimiter (--delimiter) must be one character such as ';', or 'tab', not {delimiter!r}.")
    return delimiter
