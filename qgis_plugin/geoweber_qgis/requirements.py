"""Whether QGIS's Python has the packages that a run needs, and how to get those that it lacks."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from geoweber.errors import GeoweberError

from .geos import load_shapely

_OLDEST_PYTHON = (3, 11)
_OLDEST_INSTALLERS = {"win32": "3.34.6 or 3.36.2", "darwin": "3.44.5"}  # the first with Python 3.12


@dataclass(frozen=True)
class Package:
    name: str
    oldest: str
    wheels: str | None = None  # what pip may fetch; None where a second copy could clash with QGIS's own libraries
    packaged: bool = True  # by OSGeo4W and Linux distributions

    def fault(self) -> str | None:
        """Imports the package, which for pyproj is safe only in the thread of `background.call`."""
        wanted = f"{self.name} {self.oldest} or later is needed"
        try:
            clash = load_shapely() if self.name == "Shapely" else None
            version = str(import_module(self.name.lower()).__version__)
        except Exception as error:  # a package built for another NumPy raises all sorts
            absent = isinstance(error, ModuleNotFoundError) and error.name == self.name.lower()
            return f"{wanted}, and it {'is not installed' if absent else f'cannot be loaded ({error})'}."
        if _release(version) < _release(self.oldest):
            return f"{wanted}, and QGIS has {version}."
        return clash


SOLVING = (
    Package("NumPy", "1.24"),
    Package("SciPy", "1.10"),
    Package("Shapely", "2.0", '"shapely==2.0.*"'),
    Package("pyproj", "3.4"),
)
FOLIUM = Package("folium", "0.17", "folium branca xyzservices", packaged=False)


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def require(packages: Sequence[Package], profile: Path) -> None:
    """`profile` is the user's QGIS profile, whose `python` folder QGIS searches before the system's packages."""
    python = "{}.{}".format(*sys.version_info)
    if sys.version_info < _OLDEST_PYTHON:
        oldest = "{}.{}".format(*_OLDEST_PYTHON)
        first = f", from {_OLDEST_INSTALLERS[sys.platform]} on" if sys.platform in _OLDEST_INSTALLERS else ""
        raise GeoweberError(
            f"geoweber needs Python {oldest} or later, and this QGIS has {python}. Install a newer QGIS{first}."
        )
    faults = {package: fault for package in packages if (fault := package.fault())}
    if not faults:
        return
    lines = list(faults.values())
    windows = sys.platform == "win32"
    if packaged := ", ".join(f"python3-{package.name.lower()}" for package in faults if package.packaged):
        installer = "OSGeo4W Setup" if windows else "your system's package manager"
        lines.append(
            "Install a newer QGIS, which brings the packages with it."
            if sys.platform == "darwin"
            else f"Install or update {packaged} with {installer}."
        )
    for package in (package for package in faults if package.wheels):
        opening = f"If that leaves {package.name} as it is" if package.packaged else f"For {package.name}"
        lines += [
            f"{opening}, run this in {'the OSGeo4W Shell' if windows else 'a terminal'}. It changes only your profile:",
            f"{'python' if windows else 'python3'} -m pip install --upgrade --no-deps --only-binary :all: "
            f'--python-version {python} --target "{profile / "python"}" {package.wheels}',
        ]
    raise GeoweberError("\n".join([*lines, "Then restart QGIS."]))
