"""What the headings of a matrix's columns say about them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from .ids import is_named_as_id

_CUSTOMERS = "customer|client|demand.*(id|point)|kunden?|incident"
_SITES = "site|facility|depot|warehouse|candidate|hub|standort"
_EITHER = "origin|destination|source|target|input|store"
_SHORT = "(from|to|start|end|o|d|i|j)"
_ENDS = re.compile(rf"{_CUSTOMERS}|{_SITES}|{_EITHER}|^{_SHORT}($|_| |id)")
_ONLY_END = re.compile(
    rf"({_SHORT}[_ ])?({_CUSTOMERS}|{_SITES}|{_EITHER}|{_SHORT})s?[_ ]?(node|point|zone|idx|nummer)?"
)
_NEVER_A_NAME = re.compile(f"{_CUSTOMERS}|origin|destination")
_NO_ID = re.compile(r"\d|rank|(^|_)(x|y|lat|lon)|cost|dist")
_COORDINATES = (re.compile("lat(itude)?|northing"), re.compile("lon(g|gitude)?|lng|easting"))


def names_an_end(name: Any) -> bool:
    """Such as 'origin' or 'depot_id'. 'Depot North' is the name of one site."""
    text = str(name).strip().casefold()
    holds_ids = _NEVER_A_NAME.search(text) or (_ENDS.search(text) and is_named_as_id(name))
    return bool(_ONLY_END.fullmatch(text) or (holds_ids and not _NO_ID.search(text)))


def leaning(name: Any) -> int:
    """1 if it speaks of customers, -1 if of sites, and otherwise 0. A store may be either."""
    text = str(name).casefold()
    return bool(re.search(_CUSTOMERS, text)) - bool(re.search(_SITES, text))


def coordinates_among(names: Iterable[Any]) -> list[Any]:
    """Only both count, as 'LON' alone may be London."""
    texts = {name: str(name).strip().casefold() for name in names}
    north, east = ([name for name, text in texts.items() if axis.fullmatch(text)] for axis in _COORDINATES)
    return north + east if north and east else []
