"""Speeds as people and OpenStreetMap write them."""

from __future__ import annotations

import math
import re

_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?) ?(mph|knots|km/?h|kph)?")
_UNITS = {"mph": 1.609344, "knots": 1.852}
# The usual limits behind words such as "RO:urban". Countries differ a little.
_ZONES = {"walk": 6, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "none": 130}
_ZONES |= {"nsl_single": 96, "nsl_dual": 112}


def kilometres_per_hour(text: str) -> float:
    """NaN if the text is no speed. Of several, as for each lane, the lowest counts.

    >>> [round(kilometres_per_hour(text)) for text in ("50", "30 mph", "RO:urban", "50|30", "DE:zone30")]
    [50, 48, 50, 30, 30]
    """
    speeds = [_one(part.strip()) for part in re.split(r"[|;]", text.lower())]
    return min((speed for speed in speeds if not math.isnan(speed)), default=math.nan)


def _one(text: str) -> float:
    text = text.rpartition(":")[2].removeprefix("zone")
    if match := _NUMBER.fullmatch(text):
        return float(match[1].replace(",", ".")) * _UNITS.get(match[2], 1.0)
    return _ZONES.get(text, math.nan)
