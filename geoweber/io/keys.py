"""Which columns join a table to its locations."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Ints
from ..errors import InputError
from ..planning.ids import IdList, is_named_as_id
from ..planning.unused_weights import likely_weights
from .columns import find_column, folded, quoted
from .names import names_quantity, names_role
from .postal import is_postal_table
from .quantities import as_ids

KeyArgument = str | Sequence[str] | Mapping[str, str]

_SAMPLE = 200  # values, of which one must match before a whole column is tried
_AGREEING = 0.9  # of the rows, for two pairs of columns to say the same
_POSTCODE = re.compile(r"zip|zcta|post|plz|^cp$|^cap$|^cep$|^pc\d?$")
_COUNTRY = re.compile(r"country|^(land|pays|pa[ií]s|paese|cc|iso.?a?2?)$")
_ANY_ID = ("id", "fid", "no", "nr", "name", "code", "index")  # in two tables, these may well be of different things


@dataclass(frozen=True, eq=False)
class Match:
    """A column of the table and one of the locations, whose distinct ids are numbered."""

    ours: Hashable
    theirs: Hashable
    wanted: Ints  # for each row of the table, or -1
    offered: Ints  # for each row of the locations, or -1

    @property
    def share(self) -> float:
        return float(np.mean(self.wanted >= 0))

    @property
    def same_name(self) -> bool:
        ours, theirs = (re.sub(r"[\W_]", "", folded(name)) for name in (self.ours, self.theirs))
        return ours == theirs or bool(_POSTCODE.search(ours) and _POSTCODE.search(theirs))

    def __str__(self) -> str:
        return f"{self.ours}={self.theirs}"


def joint_ids(matches: Sequence[Match]) -> tuple[Ints, Ints]:
    """`wanted` and `offered`, for all of the columns together."""
    count, ids = len(matches[0].wanted), np.zeros(len(matches[0].wanted) + len(matches[0].offered), np.int64)
    for match in matches:
        more = np.concatenate([match.wanted, match.offered])
        ids = np.where((ids < 0) | (more < 0), -1, pd.factorize(ids * (more.max() + 1) + more)[0])
    return np.where(np.isin(ids[:count], ids[count:]), ids[:count], -1), ids[count:]


class KeyFinder:
    """`called` is what messages call the locations."""

    def __init__(self, table: pd.DataFrame, locations: pd.DataFrame, called: str, weight: str | None) -> None:
        self._table, self._locations, self._called, self._weight = table, locations, called, weight
        self._numbered: dict[Hashable, tuple[Ints, IdList]] = {}

    def matches(self, key: KeyArgument | None) -> list[Match]:
        """All of which must agree. Countries are among them, as a postcode means one place in each."""
        found = [self._only_match(None, None)] if key is None else list(self._named(key))
        country = self._countries()
        if country is None or any(match.theirs == country.theirs for match in found):
            return found
        return found + [country] * (country.share > 0 or (key is None and self._has_codes(country)))

    def _countries(self) -> Match | None:
        frames = self._table, self._locations
        ours, theirs = ([name for name in frame if _COUNTRY.search(folded(name))] for frame in frames)
        return self._match(ours[0], theirs[0]) if len(ours) == len(theirs) == 1 else None

    def _has_codes(self, country: Match) -> bool:
        """AT is another country than DE, but Germany is not."""
        columns = self._table[country.ours], self._locations[country.theirs]
        return all({len(str(name)) for name in column.dropna().unique()} == {2} for column in columns)

    def _named(self, key: KeyArgument) -> Iterator[Match]:
        for ours, theirs in self._pairs_in(key):
            if theirs is not None:
                labels = find_column(self._table, ours, "key"), find_column(self._locations, theirs, "key")
            else:
                labels = _namesake(self._table, ours), _namesake(self._locations, ours)
            if labels == (None, None):
                raise InputError(f"There is no key column {ours!r}. {self._columns()}")
            yield self._only_match(*labels) if None in labels else self._match(*labels)

    def _pairs_in(self, key: Any) -> list[tuple[str, str | None]]:
        if isinstance(key, Mapping) and key:
            return list(key.items())
        if isinstance(key, str):
            is_one_name = any(_namesake(frame, key) is not None for frame in (self._table, self._locations))
            parts = [(key, "", "")] if is_one_name else [part.partition("=") for part in key.split(",")]
            return [(ours.strip(), theirs.strip() or None) for ours, _, theirs in parts]
        if not isinstance(key, list | tuple) or not key or not all(isinstance(name, str) for name in key):
            raise InputError(f"key must be a column's name, 'ours=theirs', a list of those or a dict, not {key!r:.60}.")
        if len(key) == 2:  # ours and theirs, or else two that are both to match
            ours, theirs = _namesake(self._table, key[0]), _namesake(self._locations, key[1])
            if ours is not None and theirs is not None and self._match(ours, theirs).share > 0:
                return [(key[0], key[1])]
        return [pair for name in key for pair in self._pairs_in(name)]

    def _match(self, ours: Hashable, theirs: Hashable) -> Match:
        offered, ids = self._ids_of(theirs)
        rows, values = pd.factorize(as_ids(self._table[ours]))
        positions = np.append(ids.find(np.asarray(values, object), shared=True)[0], -1)
        return Match(ours, theirs, positions[rows], offered)

    def _ids_of(self, theirs: Hashable) -> tuple[Ints, IdList]:
        if theirs not in self._numbered:
            offered, ids = pd.factorize(as_ids(self._locations[theirs]))
            self._numbered[theirs] = offered, IdList(ids.tolist())
        return self._numbered[theirs]

    def _only_match(self, ours: Hashable | None, theirs: Hashable | None) -> Match:
        """With the one side that may be given."""
        possible = list(self._possible(ours, theirs))
        likely = [match for match in possible if match.share >= 0.5 or match.same_name] or possible * (ours is not None)
        likely = [match for match in likely if not self._may_be_chance(match)] or likely
        settled = {match.theirs for match in likely if match.same_name and folded(match.theirs) not in _ANY_ID}
        likely = [match for match in likely if match.same_name or match.theirs not in settled]
        if not likely:
            hint = f"Only a few rows match by {quoted(possible)}. " if possible else ""
            raise InputError(
                f"No column of the table matches one of {self._called}. {hint}{self._columns()} "
                "Name the pair with key (--key), as 'ours=theirs'."
            )
        finest = max(
            likely,
            key=lambda match: (len(np.unique(match.wanted[match.wanted >= 0])), match.share, match.offered.max()),
        )
        if not all(_agree(finest, match) for match in likely):
            raise InputError(
                f"Several pairs of columns match the table to {self._called}: {quoted(likely)}. "
                "Choose with key (--key)."
            )
        return finest

    def _possible(self, ours: Hashable | None, theirs: Hashable | None) -> Iterator[Match]:
        amounts = {*likely_weights(self._table), _namesake(self._table, self._weight)}
        own = [name for name in _could_be_ids(self._table) if name not in amounts]
        others = [name for name in _could_be_ids(self._locations) if self._tells_apart(name)]
        others = ["postal_code"] if is_postal_table(self._locations) else others or _could_be_ids(self._locations)
        for one in own if ours is None else [ours]:
            column = self._table[one].dropna()
            sample = column.iloc[:: len(column) // _SAMPLE + 1].to_numpy(object)
            for other in others if theirs is None else [theirs]:
                if self._ids_of(other)[1].find(sample, shared=True)[0].max(initial=-1) >= 0:
                    yield self._match(one, other)

    def _tells_apart(self, theirs: Hashable) -> bool:
        """Unlike a column of regions."""
        column = as_ids(self._locations[theirs])
        return bool(2 * column.nunique() >= len(column) or _POSTCODE.search(folded(theirs)) or is_named_as_id(theirs))

    def _may_be_chance(self, match: Match) -> bool:
        """Counts of something match any ids that count up."""
        meant = match.same_name or is_named_as_id(match.ours) or names_role(str(match.ours), "customers")
        return not meant and bool(as_ids(self._table[match.ours].dropna().iloc[:_SAMPLE]).str.isdecimal().all())

    def _columns(self) -> str:
        ours, theirs = (
            quoted(name for name in frame if frame[name].dtype != "geometry")
            for frame in (self._table, self._locations)
        )
        return f"The table has the columns {ours}, and {self._called} has {theirs}."


def _namesake(frame: pd.DataFrame, name: str | None) -> Hashable | None:
    found = name is not None and folded(name) in map(folded, frame.columns)
    return find_column(frame.columns, name, "key") if found else None


def _could_be_ids(frame: pd.DataFrame) -> list[Hashable]:
    def has_fractions(column: pd.Series) -> bool:
        return column.dtype.kind == "f" and bool((column.dropna() % 1 != 0).any())

    usable = (name for name, column in frame.items() if column.dtype != "geometry" and not has_fractions(column))
    return [name for name in usable if is_named_as_id(name) or not names_quantity(str(name))]


def _agree(first: Match, second: Match) -> bool:
    """As a postcode and its town do: some location has both."""
    both = (first.wanted >= 0) & (second.wanted >= 0)
    return bool(both.any() and np.mean(joint_ids([first, second])[0][both] >= 0) >= _AGREEING)
