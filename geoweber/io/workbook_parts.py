"""Whether a user's workbook survives being saved again. openpyxl drops what it does not know, without a word."""

from __future__ import annotations

import posixpath
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..errors import InputError, listing, warn
from .archive import check_unpacked_size
from .sheet_design import OUR_PAGE

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml", re.IGNORECASE)
_PRINTER_SETTINGS = "xl/printersettings/"
# Parts that are written again, or that Excel makes anew from the rest. Any other part stops the write.
_SURVIVING_PARTS = re.compile(
    r"""\[content_types\]\.xml | .*\.rels | .*/ | docprops/((app|core|custom)\.xml|thumbnail\.\w+) | .*\.psmdcp
    | xl/(workbook|styles|sharedstrings|calcchain|theme/theme1|worksheets/[^/]+|tables/[^/]+)\.xml
    | xl/(comments\d*|comments/[^/]+|externallinks/[^/]+)\.xml | xl/drawings/[^/]+\.vml""",
    re.VERBOSE,
)
# Likewise for what a sheet holds. Its last three only steer Excel's own hints and dialogs.
_SURVIVING_ELEMENTS = {
    *("sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "sheetCalcPr", "sheetProtection"),
    *("scenarios", "autoFilter", "mergeCells", "conditionalFormatting", "dataValidations", "hyperlinks"),
    *("printOptions", "pageMargins", "pageSetup", "headerFooter", "rowBreaks", "colBreaks", "legacyDrawing"),
    *("tableParts", "ignoredErrors", "phoneticPr", "sortState"),
}
# Only for the message. Anything else goes by its name in the file.
_KNOWN_AS = {
    "connections|querytable": "Power Query or other data connections",
    "threadedcomment|persons/": "threaded comments",
    "chart": "charts",
    "media/|richdata/": "pictures",
    "drawing": "drawings",
    "pivot": "pivot tables",
    "slicer|timeline": "slicers",
    "customxml/": "custom XML",
    "externallink": "links to other workbooks",
    "vbaproject": "macros",
    "ctrlprops|activex|controls": "form controls",
    "labelinfo": "a sensitivity label",
    "xl/metadata": "dynamic array formulas",
    "extlst": "sparklines, or newer kinds of formatting or validation",
}
_CELLS = re.compile(rb"<((?:\w+:)?sheetData)\b[^>]*(?<!/)>.*</\1>", re.DOTALL)
_SAVED_RESULT = re.compile(rb"</(?:\w+:)?f>\s*<(?:\w+:)?v>[^<]")
_ZIP, _OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"  # how a workbook starts, and one with a password


def holds_workbook(path: Path) -> bool:
    """Even a damaged one."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLE)


def check_replaceable(path: Path) -> None:
    """Refuse a workbook of which anything would be lost."""
    if not holds_workbook(path):
        return
    if not zipfile.is_zipfile(path):
        raise _unopenable(path, "it is damaged, has a password, or is in the old XLS format")
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(archive, path.name)
            theirs = set(archive.namelist()) - _parts_of_our_charts(archive)
            at_risk = [found for part in theirs for found in _at_risk(archive, part)]
    except InputError:
        raise
    except Exception as error:  # parsers fail on damaged bytes in many ways
        raise _unopenable(path, error) from error
    if at_risk:
        names = dict.fromkeys(sorted(map(_in_words, at_risk)))
        raise InputError(f"'{path}' has {listing(names)}, which would be lost. Choose another name.")
    _load(path, read_only=True)


def open_to_extend(path: Path) -> Any:
    """A workbook that `check_replaceable` has passed, with a warning of what its owner must make anew."""
    book = _load(path, rich_text=True)
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
        if any(_SAVED_RESULT.search(archive.read(part)) for part in filter(_SHEET.fullmatch, parts)):
            book.calculation.fullCalcOnLoad = True
            warn(
                f"The formulas in '{path.name}' are kept, but not their results. Excel works them out again. "
                "Save the workbook there before another program reads it."
            )
    if any(part.lower().startswith(_PRINTER_SETTINGS) for part in parts):
        warn(f"'{path.name}' keeps its page setup, but not the settings of a printer's own driver.")
    return book


def _is_our_page(archive: zipfile.ZipFile, part: str) -> bool:
    with archive.open(part) as file:
        return f'codeName="{OUR_PAGE}'.encode() in file.read(4096)


def _parts_of_our_charts(archive: zipfile.ZipFile) -> set[str]:
    """The drawings of our pages that hold one chart and nothing else, with all that belongs to them."""
    ours: set[str] = set()
    for page in (part for part in archive.namelist() if _SHEET.fullmatch(part) and _is_our_page(archive, part)):
        for drawing in (part for part in _linked(archive, page) if re.fullmatch(r"xl/drawings/[^/]+\.xml", part)):
            charts = _linked(archive, drawing)
            if len(charts) == len(ElementTree.fromstring(archive.read(drawing))) == 1 and "/charts/" in charts[0]:
                ours |= {drawing, *charts, *_linked(archive, charts[0])}
    return ours


def _linked(archive: zipfile.ZipFile, part: str) -> list[str]:
    folder, name = posixpath.split(part)
    if (links := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return []
    targets = (link.attrib["Target"] for link in ElementTree.fromstring(archive.read(links)))
    return [posixpath.normpath(posixpath.join(folder, target)).lstrip("/") for target in targets]


def _at_risk(archive: zipfile.ZipFile, part: str) -> list[str]:
    name = part.lower()
    if _SHEET.fullmatch(part):
        elements = ElementTree.fromstring(_CELLS.sub(b"", archive.read(part), count=1))
        if "purl.oclc.org" in elements.tag:
            raise ValueError("it is saved as Strict Open XML")
        # A drawing is judged by the part that holds it.
        tags = {element.tag.rpartition("}")[2] for element in elements}
        return list(tags - _SURVIVING_ELEMENTS - ({"drawing"} if _is_our_page(archive, part) else set()))
    if name.startswith("xl/externallinks/_rels/") and name.endswith(".rels"):  # openpyxl keeps one address of a link
        return [part] if len(ElementTree.fromstring(archive.read(part))) > 1 else []
    if name.startswith("xl/persons/") and name.endswith(".xml"):  # the authors of threaded comments; often none
        return [part] if len(ElementTree.fromstring(archive.read(part))) else []
    return [] if _SURVIVING_PARTS.fullmatch(name) or name.startswith(_PRINTER_SETTINGS) else [part]


def _in_words(name: str) -> str:
    return next((words for pattern, words in _KNOWN_AS.items() if re.search(pattern, name.lower())), repr(name))


def _unopenable(path: Path, cause: object) -> InputError:
    return InputError(
        f"'{path}' cannot be opened as a workbook ({cause}), so its sheets would be lost. Choose another name."
    )


def _load(path: Path, **options: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings(record=True) as caught, path.open("rb") as file:
        warnings.simplefilter("always")
        try:
            book = openpyxl.load_workbook(file, **options)
        except Exception as error:
            raise _unopenable(path, error) from error
    if losses := [str(each.message) for each in caught if re.search("removed|lost", str(each.message))]:
        raise InputError(f"Part of '{path}' would be lost ({losses[0]}). Choose another name.")
    return book
