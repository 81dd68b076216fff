"""Degrees written with hemisphere letters, minutes and seconds, or two to a cell."""

from __future__ import annotations

import re
import unicodedata

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u2032\u2019\u2018\u00b4`", "'")
    | dict.fromkeys("\u2033\u201d\u201c", '"')
    | {"\u2212": "-", "\u2013": "-", ",": "."}
)
_NUMBER = r"(\d{1,3}(?:\.\d+)?)"
# In 5d30m10s the 's' means seconds, not south.
_LETTERED = re.compile(rf"(?<=\d) ?[dD] ?{_NUMBER} ?m(?: ?{_NUMBER} ?s)?")
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?){_NUMBER}"
    rf"(?:(?: ?[°:D] ?|[ -]){_NUMBER}(?:(?: ?[':] ?|[ -]){_NUMBER}(?: ?(?:\"|''))?| ?')?| ?°)?"
    r" ?([NSEW]?)"
)

_DECIMAL = "[+\u2212-]?" + r"\d+(?:\.\d+)?"
_EITHER = _DECIMAL.replace(r"\.", "[.,]")
_LOOSE = r"[+-]?\d[^NSEW,;/|]*(?:,\d[^NSEW,;/|]*)?"  # with minutes and seconds
_TWO_PARTS = (
    (_DECIMAL, r"\s*[,;/|]\s*|\s+", _DECIMAL),
    (_EITHER, r"\s*[;/|]\s*|,?\s+", _EITHER),
    (r"[+-]?\d+,\d+", ",", r"[+-]?\d+,\d+"),
    (f"{_LOOSE}[NSEW]", r"[\s,;/|]*", f"{_LOOSE}[NSEW]"),
    (f"[NSEW] ?{_LOOSE}", r"[\s,;/|]*", f"[NSEW] ?{_LOOSE}"),
    (r"[+-]?[\d.]+[°º][^,;/|]*", r"\s*[,;/|]\s*", r"[+-]?[\d.]+[°º][^,;/|)\]]*"),
)
# Two coordinates in one cell, for both Python and Arrow. Each way of writing them has two groups.
TWO_COORDINATES = r"^\s*[(\[]?\s*(?:{})\s*[)\]]?\s*$".format(
    "|".join(f"(?P<a{way}>{a})(?:{between})(?P<b{way}>{b})" for way, (a, between, b) in enumerate(_TWO_PARTS))
)


def read_angle(text: str) -> tuple[float, str] | None:
    """Signed degrees and the hemisphere letter, if any. None for anything doubtful.

    >>> read_angle("33°52'30\\"S")
    (-33.875, 'S')
    """
    if any(unicodedata.category(character) == "No" for character in text):
        return None
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).split())
    text = _LETTERED.sub(lambda parts: f"°{parts[1]}'{parts[2] or ''}", text)
    found = _ANGLE.fullmatch(text.upper())
    if found is None or re.fullmatch(r"\d+[ -]\d+|\d+-\d+-\d+", text):  # a range or a date
        return None
    before, sign, *written, after = found.groups()
    parts = [part for part in written if part is not None]
    letter = before + after
    if len(letter + sign) > 1 or "." in "".join(parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return None
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -degrees if letter + sign in ("-", "S", "W") else degrees, letter
