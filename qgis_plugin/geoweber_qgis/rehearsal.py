"""A trial of every output before the solve, so that no long run ends with a file that cannot be written."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorFileWriter

from geoweber.errors import InputError
from geoweber.replacing import check_changeable, check_creatable

from .drafts import drafting, is_plain_file
from .overwriting import file_and_layer
from .run import AlgorithmRun
from .writing import Sheet, appends, write_draft


def rehearse(run: AlgorithmRun, samples: dict[str, Sheet], pages: Iterable[str] = ()) -> None:
    """`samples` has a few rows for each sink, with the kinds of shape and the user's fields that it will get."""
    quiet = replace(run, context=QgsProcessingContext(), feedback=QgsProcessingFeedback())
    quiet.context.copyThreadSafeSettings(run.context)
    quiet.context.setFeedback(quiet.feedback)
    for output, sample in samples.items():
        _rehearse_layer(quiet, output, sample, run.destination(output))
    for output in pages:
        if is_plain_file(destination := run.destination(output)):
            with drafting(f"Could not create {output}. "):
                check_creatable(Path(destination))
                check_changeable(Path(destination))


def _rehearse_layer(run: AlgorithmRun, output: str, sample: Sheet, destination: str) -> None:
    file, layer = file_and_layer(destination)
    if not is_plain_file(file) or appends(run, output):
        return
    with drafting(f"Could not create layer {output}. ") as drafts:
        write_draft(run, output, sample, drafts, file)
        if layer is not None:
            _check_takes_layers(Path(file))
            return
        for draft, target in drafts.targets().items():
            if not (draft.is_dir() and target.is_dir()):  # a format that is a folder
                check_changeable(target)


def _check_takes_layers(file: Path) -> None:
    adding = QgsVectorFileWriter.EditionCapability.CanAddNewLayer
    if file.exists() and not QgsVectorFileWriter.editionCapabilities(str(file)) & adding:
        raise InputError(f"No layer can be added to '{file}': it is damaged, protected, or in another format.")
