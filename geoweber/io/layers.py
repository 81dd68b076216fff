"""Choosing among the layers or sheets of a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from ..errors import InputError, warn
from .columns import find_column, quoted
from .names import names_role
from .table import ReadOptions


class LayerChoiceError(InputError):
    """Several layers fit. The default lets the error be pickled."""

    def __init__(self, message: str, choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.choices = choices


def choose_layer(
    names: Sequence[str], fitting: Callable[[], Sequence[str]], layer: str | None, file: str, kind: str
) -> str:
    """The layer or sheet that was asked for, or else the only one that fits."""
    if layer is not None:
        try:
            return str(find_column(names, layer, kind))
        except InputError:
            raise InputError(f"'{file}' has no {kind} {layer!r}. Its {kind}s are {quoted(names)}.") from None
    if not names:
        raise InputError(f"'{file}' has no {kind}s.")
    choices = names if len(names) == 1 else fitting() or names
    if len(choices) > 1:
        example = "customers" if "customers" in choices else choices[0]
        raise LayerChoiceError(
            f"'{file}' has {len(choices)} {kind}s to choose from: {quoted(choices)}. "
            f"Name one with layer (--layer), or as '{file}|layername={example}'.",
            choices,
        )
    return choices[0]


def warn_of_rivals(chosen: str, rivals: Mapping[str, bool], options: ReadOptions, file: str, kind: str) -> None:
    """Name the layer that was taken for its coordinates, if another table may be the one that was meant.

    `rivals` are the other tables, each with whether its content could be places.
    """
    role = options.role
    if role not in ("customers", "sites") or options.locations is not None or names_role(chosen, role):
        return
    misnamed = names_role(chosen, "sites" if role == "customers" else "customers")
    if likely := [name for name, places in rivals.items() if places or misnamed or names_role(name, role)]:
        warn(
            f"The {role} are read from the {kind} {chosen!r} of '{file}', since no coordinates were recognised in "
            f"{quoted(likely)}. To confirm or change that, name a {kind}, as in '{file}|layername={chosen}'. "
            "A table of demand gets its places from locations (--locations)."
        )
