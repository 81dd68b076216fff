"""Write the plugin's zip: `python qgis_plugin/build.py [ZIP]`. Needs only the standard library."""

from __future__ import annotations

import argparse
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NAME = "geoweber_qgis"
PLUGIN, LIBRARY = ROOT / "qgis_plugin" / NAME, ROOT / "geoweber"

_COPIED = (
    "core",
    "geo",
    "planning",
    "maps",
    "combinations.py",
    "errors.py",
    "kinds.py",
    "limits.py",
    "parameters.py",
    "replacing.py",
    "units.py",
    "values.py",
)
_LEFT_OUT = ("core/kernels/numba_", "core/kernels/compiling", "maps/figures")  # for Numba and matplotlib
_SUFFIXES = {".py", ".js", ".css", ".html", ".svg", ".npz", ".txt"}

_LINK = r"https?://[^\s/]+\S*"
# What the plugin repository asks for, and only the publisher can know: the form of each, and its help.
_CONTACTS = {
    "email": (r"[^\s@]+@[^\s@]+\.[^\s@]+", "the maintainer's address"),
    "homepage": (_LINK, "a link to the page that says how to use the plugin"),
    "repository": (_LINK, "a link to the source code"),
    "tracker": (_LINK, "a link to the list of bugs"),
}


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


def _metadata(contacts: Mapping[str, str]) -> bytes:
    text = (PLUGIN / "metadata.txt").read_text("utf-8").format(version=_version())
    # QGIS and the repository read it with configparser, to which a lone % is an error.
    return (text + "".join(f"{name}={value.replace('%', '%%')}\n" for name, value in contacts.items())).encode()


def contents(contacts: Mapping[str, str]) -> dict[str, bytes]:
    files = {name: _with_own_library(name, data) if name.endswith(".py") else data for name, data in _files(PLUGIN)}
    for name, data in _files(LIBRARY):
        if name.partition("/")[0] in _COPIED and not name.startswith(_LEFT_OUT):
            files[f"library/{name}"] = data
    files["library/__init__.py"] = f'"""The array layers of geoweber."""\n\n__version__ = "{_version()}"\n'.encode()
    files["metadata.txt"] = _metadata(contacts)
    files["LICENSE"] = (ROOT / "LICENSE").read_bytes()
    return files


def build(target: Path, contacts: Mapping[str, str]) -> None:
    files = contents(contacts)
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(f"{NAME}/{name}")  # with a fixed date, so the same source gives the same zip
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, files[name], zipfile.ZIP_DEFLATED)


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the QGIS plugin.")
    parser.add_argument("zip", nargs="?", type=Path, default=ROOT / "dist" / f"{NAME}.zip")
    group = parser.add_argument_group("for an upload to the QGIS plugin repository, which needs all four")
    for name, (_, meaning) in _CONTACTS.items():
        group.add_argument(f"--{name}", help=meaning)
    given = vars(parser.parse_args())
    contacts = {name: given[name] for name in _CONTACTS if given[name] is not None}
    for name, (form, meaning) in _CONTACTS.items():
        if contacts and not re.fullmatch(form, contacts.get(name, "")):
            parser.error(f"the plugin repository needs --{name}: {meaning}")
    build(given["zip"], contacts)
    print(given["zip"])


if __name__ == "__main__":
    main()
