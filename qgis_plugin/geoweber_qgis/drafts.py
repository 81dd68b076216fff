"""Outputs that are files are written into hidden folders, and take their places only when all are whole."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsProcessingException

from geoweber.errors import GeoweberError
from geoweber.replacing import check_creatable, hidden_beside, remove, replace_all

# Files that would be taken for part of a new dataset: by its suffix, what follows its stem.
_SIDECARS = {
    ".shp": (".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal"),
    ".sqlite": (".sqlite-wal", ".sqlite-shm", ".sqlite-journal"),
}


def is_plain_file(destination: str) -> bool:
    """Not a temporary layer, a table in a database, or one of GDAL's virtual files. A drive has only one letter."""
    return destination not in ("", "TEMPORARY_OUTPUT") and not re.match(r"\w{2,}:|/vsi", destination)


class Drafts:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}  # and the folder that the files of each will go to

    def path_for(self, destination: str) -> Path:
        """Under its own name, from which QGIS takes the format and the layer's name."""
        target = Path(destination)
        check_creatable(target)
        folder = hidden_beside(target)
        self._folders[folder] = target.parent
        folder.mkdir()
        return folder / target.name

    def targets(self) -> dict[Path, Path]:
        """Of each file that has been written."""
        return {file: home / file.name for folder, home in self._folders.items() for file in sorted(folder.iterdir())}

    def move_into_place(self) -> None:
        targets = self.targets()
        new = {str(target).lower() for target in targets.values()}
        sidecars = [
            target.with_name(target.stem + ending)
            for target in targets.values()
            for ending in _SIDECARS.get(target.suffix.lower(), ())
        ]
        replace_all(targets, [file for file in sidecars if os.path.isfile(file) and str(file).lower() not in new])

    def with_real_names(self, message: str) -> str:
        for folder, home in self._folders.items():
            message = message.replace(str(folder), str(home))
        return message

    def discard(self) -> None:
        for folder in self._folders:
            remove(folder)


@contextmanager
def drafting(failure: str = "") -> Iterator[Drafts]:
    """What has not been moved into place by the end is deleted. `failure` opens the message of an error."""
    drafts = Drafts()
    try:
        yield drafts
    except (GeoweberError, OSError, QgsProcessingException) as error:
        raise QgsProcessingException(failure + drafts.with_real_names(str(error))) from None
    finally:
        drafts.discard()
