"""Finding columns by the names that people type, and naming new ones."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Iterable

from ..errors import InputError, listing


def folded(name: object) -> str:
    """A name without the differences that nobody means: case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def quoted(names: Iterable[object]) -> str:
    """Names for a message."""
    return listing((repr(str(name)[:60]) for name in names), most=40)


def find_column(columns: Iterable[Hashable], name: Hashable, role: str) -> Hashable:
    """The label that `name` means: itself, or the only one that differs just in case and spaces.

    >>> find_column(["name", " Tonnes"], "tonnes", "weight")
    ' Tonnes'
    """
    labels = list(columns)
    matches = [label for label in labels if label == name]
    matches = matches or [label for label in labels if folded(label) == folded(name)]
    if not matches:
        raise InputError(f"There is no {role} column {name!r}. The columns are {quoted(labels)}.")
    if len(matches) > 1:
        raise InputError(
            f"{len(matches)} columns could be the {role} column {name!r}: {quoted(matches)}. "
            "Give the exact name, or rename one."
        )
    return matches[0]


def free_name(name: str, taken: set[str], most_bytes: int | None = None) -> str:
    """`name`, numbered if need be to differ from the folded names in `taken`, which gains it."""
    number, ending = 1, ""
    while True:
        room = None if most_bytes is None else most_bytes - len(ending)
        candidate = name.encode(errors="replace")[:room].decode(errors="ignore") + ending
        if folded(candidate) not in taken:
            taken.add(folded(candidate))
            return candidate
        number += 1
        ending = f"_{number}"


def distinct_names(names: Iterable[str]) -> list[str]:
    """A header's names, with repeats numbered and blanks named after their position."""
    names = list(names)
    taken = {folded(name) for name in names}
    distinct: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        usable = name and name not in distinct
        distinct[name if usable else free_name(name or f"column_{position}", taken)] = None
    return list(distinct)
