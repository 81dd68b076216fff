"""Reading KML, where GDAL makes a layer of each folder."""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from ..errors import warn
from .columns import folded, free_name, quoted
from .gdal import GdalWarnings, read_layer
from .layers import choose_layer
from .names import names_role
from .table import ReadOptions, Table, check_row_count
from .vector import layers_with

_ALL = "*"
_ROOT = re.compile(rb"<((?:\w+:)?)kml\b[^>]*>")


def read_kml(path: Path, options: ReadOptions) -> Table:
    """The folder that was asked for, or else all that hold what is wanted."""
    import pyogrio

    with GdalWarnings(path.name), tempfile.TemporaryDirectory(prefix="geoweber-") as scratch:
        source = Path(scratch, re.sub("[!;]", "_", path.name))
        source.write_bytes(_in_one_document(path.read_bytes()))
        names = [str(name) for name, _ in pyogrio.list_layers(source)]
        folders = layers_with(source, options.wanted) if options.layer in (None, _ALL) else []
        of_sites = {names_role(name, "sites") for name in folders}
        if len(folders) < 2 or (len(of_sites) > 1 and options.layer is None):  # depots beside customers need a choice
            asked = None if options.layer == _ALL else options.layer
            return Table(read_layer(source, choose_layer(names, lambda: folders, asked, path.name, "layer")))
        frames = [read_layer(source, name) for name in folders]
    check_row_count(sum(map(len, frames)), path.name)
    if options.layer is None:
        warn(
            f"The folders {quoted(folders)} of '{path.name}' are read together. To confirm that, write "
            f"'{path.name}|layername={_ALL}'. To read one, put its name in place of the {_ALL}."
        )
    column = free_name("folder", {folded(label) for frame in frames for label in frame.columns})
    for frame, name in zip(frames, folders, strict=True):
        frame.insert(0, column, name)
    return Table(pd.concat(frames, ignore_index=True))


def _in_one_document(data: bytes) -> bytes:
    """KML allows one element under its root, and GDAL drops the others. Many programs write more."""
    root = _ROOT.search(data)
    if root is None or (end := data.rfind(b"</%skml" % root[1])) < 0:
        return data
    with suppress(ElementTree.ParseError, ValueError):  # GDAL may yet read it
        if len(ElementTree.fromstring(data)) < 2:
            return data
    document = b"%sDocument>" % root[1]
    return b"".join([data[: root.end()], b"<", document, data[root.end() : end], b"</", document, data[end:]])
