"""Columns that were probably meant as the weight. The toolbox calls this where it may not import pyproj."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import listing, warn

_WEIGHT = re.compile(
    r"\b(demand[aes]?|domanda|weights?|wt|volumen?|quantit(y|ies|é|à|ade)|qty|cantidad|tons?|tonne[sn]?|tonnage|kg|"
    r"pallets|paletten|orders|shipments|deliveries|sales|revenue|population|pop|einwohner|inhabitants|habitante?s|"
    r"\w*bedarf|nachfrage|\w*gewicht|\w*menge|\w*umsatz|absatz|poids|peso|vraag|popyt|waga|спрос|вес|nhu cầu)\b"
    r"|需求|重量"
)
_NO_AMOUNT = re.compile(r"\b(id|no|nr|number|code|class|type|unit|zone|rank|group|year|rep|region|area|district|org)$")


def likely_weights(names: Iterable[Any]) -> list[Any]:
    """Those columns that are called something like 'Demand (t)', 'annual_volume' or 'Liefermenge'."""
    spaced = {name: re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", str(name)[:100]).lower().strip() for name in names}
    return [name for name, text in spaced.items() if _WEIGHT.search(text) and not _NO_AMOUNT.search(text)]


def warn_of_unused_weights(names: Sequence[Any], remedy: str = "set weight (--weight)") -> None:
    """For a run without a weight. `names` are the `likely_weights` that hold numbers."""
    if names:
        others = f" Or is it {listing(map(repr, names[1:]), 3)}?" if names[1:] else ""
        warn(
            f"The column {names[0]!r} looks like a weight, but is not used: each customer counts once. "
            f"To use it, {remedy}.{others}"
        )
