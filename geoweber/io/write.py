"""Writing layers in the format that the extension names."""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from .atomic import atomic_path


def check_output(
    path: str | os.PathLike[str],
    *,
    overwrite: bool,
    inputs: Iterable[str | os.PathLike[str]] = (),
    suffixes: Collection[str] | None = None,
) -> None:
    """Refuse an output that could not or should not be written."""
    path = Path(path)
    if path.suffix.lower() not in (suffixes or (".gpkg", ".csv")):
        raise InputError(f"'{path}' has an unknown extension.")
    if any(path.resolve() == Path(source).resolve() for source in inputs):
        raise InputError(f"'{path}' is an input.")
    if path.exists() and not overwrite:
        raise InputError(f"'{path}' exists. Replace it with overwrite (--overwrite).")


def write_layers(
    path: str | os.PathLike[str],
    layers: Mapping[str, pd.DataFrame],
    *,
    metadata: Mapping[str, Any] | None = None,
    inputs: Iterable[str | os.PathLike[str]] = (),
) -> list[Path]:
    """Write layers, and return the files written."""
    import pyogrio

    check_output(path, overwrite=True, inputs=inputs)
    record = {"geoweber": json.dumps({"layers": list(layers), "metadata": metadata or {}})}
    with atomic_path(path) as draft:
        if draft.suffix == ".csv":
            next(iter(layers.values())).to_csv(draft, index=False)
        else:
            for name, frame in layers.items():
                pyogrio.write_dataframe(frame, draft, layer=name, dataset_metadata=record)
    return [Path(path)]
