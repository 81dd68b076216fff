"""Write the plugin's zip: `python qgis_plugin/build.py [ZIP]`. Needs only the standard library."""

from __future__ import annotations

import argparse
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NAME = "geoweber_qgis"
PLUGIN, LIBRARY = ROOT / "qgis_plugin" / NAME, ROOT / "geoweber"

_COPIED = ("core", "geo", "maps", "errors.py", "limits.py")
_LEFT_OUT = ("core/kernels/numba_", "maps/figures")  # these need Numba and matplotlib
_SUFFIXES = {".py", ".js", ".css", ".html", ".svg"}


def _files(folder: Path) -> Iterator[tuple[str, bytes]]:
    for path in sorted(folder.rglob("*")):
        if path.suffix in _SUFFIXES:
            yield path.relative_to(folder).as_posix(), path.read_bytes()


def _with_own_library(name: str, source: bytes) -> bytes:
    """Point a module's imports of geoweber at the copy in the zip, so that an installed one is never used."""
    dots = b"." * (name.count("/") + 1)
    return re.sub(rb"(?m)^( *)from geoweber\b", rb"\1from " + dots + b"library", source)


def _version() -> str:
    (version,) = re.findall(r'(?m)^__version__ = "(.+)"$', (LIBRARY / "__init__.py").read_text("utf-8"))
    return str(version)


def contents() -> dict[str, bytes]:
    files = {name: _with_own_library(name, data) if name.endswith(".py") else data for name, data in _files(PLUGIN)}
    for name, data in _files(LIBRARY):
        if name.partition("/")[0] in _COPIED and not name.startswith(_LEFT_OUT):
            files[f"library/{name}"] = data
    files["library/__init__.py"] = f'"""The array layers of geoweber."""\n\n__version__ = "{_version()}"\n'.encode()
    files["metadata.txt"] = (PLUGIN / "metadata.txt").read_text("utf-8").format(version=_version()).encode()
    files["LICENSE"] = (ROOT / "LICENSE").read_bytes()
    return files


def build(target: Path) -> None:
    files = contents()
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(f"{NAME}/{name}")  # with a fixed date, so the same source gives the same zip
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Build the QGIS plugin.")
    parser.add_argument("zip", nargs="?", type=Path, default=ROOT / "dist" / f"{NAME}.zip")
    destination = parser.parse_args().zip
    build(destination)
    print(destination)
