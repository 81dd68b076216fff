"""GeoNames' files of postal codes, which have no header."""

from __future__ import annotations

import re

import pandas as pd

COLUMNS = (
    *("country", "postal_code", "place_name", "state", "state_code", "county", "county_code"),
    *("community", "community_code", "latitude", "longitude", "accuracy"),
)
KEPT = ("country", "postal_code", "place_name", "state", "county", "latitude", "longitude")

_FIRST_ROW = re.compile(rb"[A-Z]{2}\t[^\t\n]+(\t[^\t\n]*){7}(\t(-?\d+(\.\d*)?)?){2}(\t\d?)?\r?(\n|$)")


def is_postal_file(data: bytes) -> bool:
    return bool(_FIRST_ROW.match(data))


def is_postal_table(frame: pd.DataFrame) -> bool:
    return tuple(frame.columns[: len(KEPT)]) == KEPT
