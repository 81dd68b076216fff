"""Ids and names of rows: which column holds them, and which are the same though they are written differently."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Ints
from ..errors import InputError
from .groups import is_missing
from .layers import Layer

_SAMPLE = 200  # rows, of which one must match before a whole column is tried
_NAMES = re.compile(r"(^|\W|_)(name|title|label|bezeichnung|nom|nombre|naam|nome)($|\W|_)|name$")
_IDS = re.compile(r"(^|\W|_)(id|code|key|no|nr|number|ref|index|zip|postcode|unnamed)($|\W|_)|^(column_1)?$")
_SITES = re.compile(r"site|depot|warehouse|store|hub|facility|plant|standort|lager")
_TOWNS = re.compile(r"location|city|town")


def id_text(value: Any) -> str | None:
    """The number 12.0, as sheets and Shapefiles store it, is '12'."""
    if is_missing(value):
        return None
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def likeness(text: str) -> str:
    """Without case, spaces, leading zeros, or the zeros that end a decimal number."""
    text = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    if re.fullmatch(r"\d+\.\d*", text):
        text = text.rstrip("0").rstrip(".") or "0"
    return re.sub(r"(?<![\d.])0+(?=\d)", "", text)


class IdList:
    """Distinct ids, among which others are looked up."""

    def __init__(self, ids: Sequence[Any]) -> None:
        self.ids = ids
        self._exact = {text: position for position, text in enumerate(map(id_text, ids)) if text is not None}
        loose = {position: likeness(text) for text, position in self._exact.items()}
        counts = Counter(loose.values())
        self._loose = {key: position for position, key in loose.items() if counts[key] == 1}

    def find(self, values: NDArray[Any], shared: bool = False) -> tuple[Ints, int]:
        """The position of each value or -1, and how many ids were found as they are written.

        Such an id is not given to another spelling too, unless ids may be `shared`.
        """
        texts = [id_text(value) for value in values.tolist()]
        found = {text: self._exact.get(text, -1) for text in set(texts) if text is not None}
        taken = set(found.values()) - {-1}
        for text in (text for text, position in found.items() if position < 0):
            position = self._loose.get(likeness(text), -1)
            found[text] = -1 if position in taken and not shared else position
        return np.array([-1 if text is None else found[text] for text in texts], np.intp), len(taken)

    def count_from_elsewhere(self, values: NDArray[Any], positions: Ints) -> bool:
        """Whether one side counts its rows from 0 and the other from 1. All but one then match, and each wrongly."""
        count, missed = len(self.ids), values[positions < 0].tolist()
        if len(values) != count or len(missed) != 1:
            return False
        spare = [self.ids[position] for position in np.setdiff1d(np.arange(count), positions)]
        return set(map(id_text, missed + spare)) == {"0", str(count)}


def is_named_as_name(name: object) -> bool:
    return bool(_NAMES.search(str(name).strip().casefold()))


def is_named_as_id(name: object) -> bool:
    text = str(name).strip().casefold()
    ends_in_id = text.endswith("id") and not str(name).istitle()  # 'OriginID' and 'geoid', but not 'Madrid'
    return bool(ends_in_id or _IDS.search(text) or _NAMES.search(text))


@dataclass(frozen=True, eq=False)
class Key:
    """A column of a layer, matched to a list of ids."""

    name: str | None  # None for the index
    values: NDArray[Any]
    positions: Ints
    merit: tuple[float, ...]

    @property
    def share(self) -> float:
        return float(np.mean(self.positions >= 0))


def find_key(layer: Layer, ids: IdList, called: str | None, role: str, avoid: str | None = None) -> Key | None:
    """The index or column that holds these ids, which are `called` so where they come from. `avoid` is no id."""
    keys = sorted(_keys(layer, ids, called, avoid), key=lambda key: key.merit, reverse=True)
    for rival in (key for key in keys[1:] if key.merit == keys[0].merit):
        if not np.array_equal(rival.positions, keys[0].positions):
            first, second = ("the index" if key.name is None else repr(key.name) for key in (keys[0], rival))
            raise InputError(
                f"Both {first} and {second} of the {role} could hold the ids. "
                "Give the right one the name of the column that they are matched to, or drop the other."
            )
    return keys[0] if keys else None


def _keys(layer: Layer, ids: IdList, called: str | None, avoid: str | None) -> Iterator[Key]:
    for name in (None, *(name for name in layer.attributes if name != avoid)):
        values = layer.labels if name is None else layer.attributes[name]
        if values is None or ids.find(values[:: len(values) // _SAMPLE + 1])[0].max(initial=-1) < 0:
            continue
        positions, exact = ids.find(values)
        if ids.count_from_elsewhere(values, positions):
            continue
        distinct = len(np.unique(positions[positions >= 0]))
        namesake = name is not None and likeness(name) == likeness(called or "") and np.mean(positions >= 0) > 0.5
        # Row numbers match any ids that count up, so a column that is meant as ids beats them even with some misses.
        numbering = (name is None and values.dtype.kind in "iu") or str(name).casefold() in ("fid", "objectid", "")
        meant = not numbering and (name is None or is_named_as_id(name) or _SITES.fullmatch(name.casefold()))
        yield Key(name, values, positions, (bool(namesake), distinct * (1.9 if meant else 1), not numbering, exact))


def site_names(layer: Layer) -> NDArray[Any]:
    """What people call each site. Failing a column that says so, its label or position."""
    filled = {name: values for name, values in layer.attributes.items() if not all(map(is_missing, values[:_SAMPLE]))}
    text = [name for name, values in filled.items() if any(isinstance(value, str) for value in values[:_SAMPLE])]
    preferred = [
        *(name for name in filled if name.casefold() == "site"),
        *(name for name in text if name.casefold() == "name"),
        *(name for name in text if _SITES.search(name.casefold()) and _NAMES.search(name.casefold())),
        *(name for name in text if _SITES.fullmatch(name.casefold())),  # before 'manager_name'
        *(name for name in text if _NAMES.search(name.casefold())),
        *(name for name in text if _SITES.search(name.casefold()) or _TOWNS.search(name.casefold())),
        *(name for name in filled if is_named_as_id(name) and name.casefold() not in ("fid", "")),
    ]
    if not preferred and (layer.labels is None or layer.labels.dtype.kind in "iu"):
        preferred = [name for name in text if name != "near" and len(set(map(str, filled[name]))) == len(filled[name])]
    if preferred:
        return filled[preferred[0]].astype(object)
    return (np.arange(len(layer.geometries)) if layer.labels is None else layer.labels).astype(object)
