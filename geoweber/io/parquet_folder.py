"""Which files make up a folder of Parquet files, and what the names of its subfolders say."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from ..errors import InputError
from .paths import reading

_SUFFIXES = (".parquet", ".geoparquet", ".parq", ".pq")
_DELTA_LOG = "_delta_log"
_OTHER_TABLES = {"an Iceberg": "metadata/*.metadata.json", "a Hudi": ".hoodie"}
_EXPORT = "Export its rows as plain Parquet files."


def parquet_files(path: Path) -> list[Path]:
    """In the order of their names, with part 2 before part 10. Names that start with '.' or '_' are not data."""
    if not path.is_dir():
        raise InputError(f"There is no folder '{path}'.")

    def unreadable(error: OSError) -> None:
        raise InputError(f"Could not read '{error.filename}': {error.strerror}.")

    files, tables = [], []
    for parent, folders, names in os.walk(path, onerror=unreadable, followlinks=True):
        tables += [Path(parent)] * bool({_DELTA_LOG, "metadata", ".hoodie"} & set(folders))
        folders[:] = [name for name in folders if name[0] not in "._"]
        files += [Path(parent, name) for name in names if name[0] not in "._" and name.lower().endswith(_SUFFIXES)]
    for table in (*_enclosing(path), *tables):
        files = _without_superseded(files, table, path)
    if not files:
        raise InputError(
            f"'{path}' is a folder with no Parquet files. Name a file in it, or a folder of .parquet files."
        )
    return sorted(files, key=lambda file: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(file)), file))


def partition_schema(path: Path, files: Sequence[Path]) -> Any:
    """The columns in folder names such as ``zip=01067``. They are integers only if that loses nothing."""
    values: dict[str, set[str]] = {}
    for folder in dict.fromkeys(file.parent for file in files):
        for key, equals, value in (part.partition("=") for part in folder.relative_to(path).parts):
            if equals:
                values.setdefault(unquote(key), set()).update({unquote(value)} - {"__HIVE_DEFAULT_PARTITION__"})

    def kind(texts: set[str]) -> Any:
        whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,9}", text) and abs(int(text)) < 2**31 for text in texts)
        return pa.int32() if texts and whole else pa.string()

    return pa.schema((key, kind(texts)) for key, texts in values.items())


def _enclosing(path: Path) -> Iterator[Path]:
    """The folders of which `path` may be a partition."""
    while "=" in path.name or path.name == "data":
        path = path.parent
        yield path


def _without_superseded(files: list[Path], table: Path, path: Path) -> list[Path]:
    """Table formats keep the files of their earlier versions beside the current ones."""
    for kind, sign in _OTHER_TABLES.items():
        if any(table.glob(sign)):
            raise InputError(f"'{table}' is {kind} table, whose files may include superseded rows. {_EXPORT}")
    if not (table / _DELTA_LOG).is_dir():
        return files
    with reading(table / _DELTA_LOG):
        current = {file for file in _delta_files(table) if file.is_relative_to(path)}
    if missing := current.difference(files):
        raise InputError(f"The Delta table '{table}' lacks its file '{min(missing)}'.")
    return [file for file in files if file in current or not file.is_relative_to(table)]


def _delta_files(table: Path) -> list[Path]:
    """The files of a Delta table's latest version."""
    added: dict[str, Any] = {}
    settings = {}
    for actions in _delta_log(table / _DELTA_LOG):
        for action in actions:
            added.pop(unquote((action.get("remove") or {}).get("path", "")), None)
        for action in actions:
            if action.get("add"):
                added[unquote(action["add"]["path"])] = action["add"]
            if action.get("metaData"):
                settings = dict(action["metaData"].get("configuration") or {})
    unsupported = {
        "deletion vectors": any(each.get("deletionVector") for each in added.values()),
        "column mapping": settings.get("delta.columnMapping.mode", "none") != "none",
        "files elsewhere": any(re.match(r"\w+:/|/", name) for name in added),
        "partitions that its folders do not name": any(
            f"{key}=" not in unquote(name) for name, each in added.items() for key in dict(each["partitionValues"])
        ),
    }
    for feature, used in unsupported.items():
        if used:
            raise InputError(f"The Delta table '{table}' uses {feature}, which geoweber does not read. {_EXPORT}")
    return [table / name for name in added]


def _delta_log(log: Path) -> Iterator[list[dict[str, Any]]]:
    """The actions of each version, from the first or from the last checkpoint."""
    import pyarrow.parquet

    commits = {int(file.stem): file for file in log.glob("*.json") if file.stem.isdigit()}
    checkpoints: dict[int, list[Path]] = {}
    for file in log.glob("*.checkpoint*.parquet"):
        if named := re.fullmatch(r"(\d+)\.checkpoint(?:\.\d+\.(\d+))?\.parquet", file.name):
            parts = list(log.glob(f"{named[1]}.checkpoint.*.{named[2]}.parquet")) if named[2] else [file]
            if len(parts) == int(named[2] or 1):
                checkpoints[int(named[1])] = parts
    first = max(checkpoints, default=-1)
    versions = range(first + 1, max([0, *commits]) + 1) if first < 0 or commits else range(0)
    actions = [row for file in checkpoints.get(first, ()) for row in pyarrow.parquet.read_table(file).to_pylist()]
    if any(version not in commits for version in versions) or any(action.get("sidecar") for action in actions):
        raise InputError(
            f"The log of the Delta table '{log.parent}' has gaps, or checkpoints of a later kind. {_EXPORT}"
        )
    yield actions
    for version in versions:
        yield [json.loads(line) for line in commits[version].read_bytes().splitlines() if line.strip()]
