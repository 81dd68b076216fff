"""A user's table of distances, times or costs: long or wide, and which of its columns is what."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError, listing, warn
from ..limits import LARGEST_VALUE, MAX_MATRIX_ENTRIES
from ..units import OWN_UNIT, Unit, counted
from .demand import parsed_numbers
from .ids import id_text, is_named_as_id, is_named_as_name, likeness
from .matrix_headings import coordinates_among, leaning, names_an_end

_NO_ROUTE = {"-", "\N{EN DASH}", "na", "n/a", "#n/a", "null", "none", "nan", "inf", "infinity", "\N{INFINITY}"}
_NUMBER = re.compile(r"[-+]?[\d.,' \xa0]*\d(e[-+]?\d+)?\.?( ?(k?m|mi|s|min|h))?")
_AT_ONCE = 64  # columns; to fill one at a time would touch every row's memory for each
_MOST_SEARCHED = 12  # columns, for the two that name a pair
_NAME_THEM = "Name them with read_matrix's customer, site and value (--matrix-customer, --matrix-site, --matrix-value)."


@dataclass(frozen=True, eq=False, repr=False)
class MatrixTable:
    """A row for each customer and a column for each site, in the base of `unit`. Infinity means no route."""

    values: Floats
    customers: Sequence[Any] | None  # their ids; None to go by position
    sites: Sequence[Any] | None
    unit: Unit = OWN_UNIT
    headings: tuple[str | None, str | None] = (None, None)  # of the columns that held the two kinds of id
    is_long: bool = False
    is_oriented: bool = False  # whether the user or the headings said which ids are the customers'
    is_single: bool = False  # whether its entries came in single precision
    source: str | None = None  # the file

    def transposed(self) -> MatrixTable:
        first, second = self.headings
        return replace(self, values=self.values.T, customers=self.sites, sites=self.customers, headings=(second, first))

    def __repr__(self) -> str:
        rows, columns = self.values.shape
        return f"Matrix of {rows:,} x {columns:,}, in {self.unit.base or 'its own unit'}"


@dataclass(frozen=True, eq=False)
class RawTable:
    """What a front end has read. One that has quicker ways overrides `cells`, `factorised` and `readable`."""

    columns: Mapping[Any, Any]  # arrays
    labels: NDArray[Any] | None = None  # of the rows; None where they are only numbered
    from_file: bool = False
    index: Any = None  # the column that was a frame's index
    _distinct: dict[Any, tuple[list[Any], Ints]] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def cells(self, name: Any, step: int = 1) -> list[Any]:
        return list(self.columns[name][::step].tolist())

    def factorised(self, name: Any) -> tuple[list[Any], Ints]:
        seen: dict[Any, int] = {}
        cells = (None if cell != cell else cell for cell in self.cells(name))
        codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in cells), np.intp, self.size)
        return list(seen), codes

    def readable(self, name: Any) -> NDArray[Any]:
        """A column in which every number is one, or is text that `float` reads."""
        return np.asarray(self.columns[name])

    def distinct(self, name: Any) -> tuple[list[Any], Ints]:
        """A column's values in the order in which they first come, and each row's position among those."""
        if name not in self._distinct:
            self._distinct[name] = self.factorised(name)
        return self._distinct[name]

    def repeats(self, name: Any) -> bool:
        return len(self.distinct(name)[0]) < self.size

    def is_text(self, name: Any) -> bool:
        """Whether most of its filled cells are neither numbers nor a way to say "no route"."""
        sample = [] if self.columns[name].dtype.kind in "biuf" else self.cells(name, self.size // 50 + 1)
        cells = [cell for cell in (str(id_text(cell)).strip().casefold() for cell in sample) if cell not in _NO_ROUTE]
        return 2 * sum(not _NUMBER.fullmatch(cell) for cell in cells) > len(cells)

    def is_single(self, name: Any) -> bool:
        return str(self.columns[name].dtype).casefold() in ("float32", "float[pyarrow]")

    def numbers(self, name: Any) -> Floats:
        values = self.readable(name)
        numbers, bad = parsed_numbers(values, f"The matrix's column {name!r}")
        if unread := [cell for cell in map(str, values[bad]) if cell.strip().casefold() not in _NO_ROUTE]:
            raise InputError(
                f"The matrix's column {name!r} has {counted(len(unread), 'entry', 'entries')} that cannot be read as a "
                f"number, such as {unread[0][:40]!r}. Leave an entry empty where there is no route."
            )
        return numbers


def matrix_of_array(array: NDArray[Any], unit: Unit) -> MatrixTable:
    if array.ndim != 2 or array.size == 0 or array.dtype.kind not in "iufO":
        raise InputError("matrix must be a table of numbers, with a row for each customer and a column for each site.")
    _check_size(*array.shape)
    if array.dtype.kind == "O":
        raw = RawTable(dict(enumerate(array.T)))
        array = np.column_stack([raw.numbers(column) for column in raw.columns])
    is_single = array.dtype == np.float32
    values = array if is_single and unit.size == 1 else array.astype(np.float64, copy=False)
    return _checked(MatrixTable(values, None, None, unit, is_single=is_single))


def matrix_of_table(raw: RawTable, customer: Any, site: Any, value: Any, unit: Unit) -> MatrixTable:
    """`customer`, `site` and `value` are names of its columns, or None to find them by their content."""
    if raw.size == 0:
        raise InputError("The matrix has no rows.")
    pair = _pair_columns(raw, customer, site, value)
    if pair is None and (site is not None or value is not None):
        raise InputError(f"It is not clear which columns of the matrix hold the two ids. {_NAME_THEM}")
    if pair is None:
        return _checked(_wide(raw, customer, unit))
    is_named, lean = (customer, site) != (None, None), leaning(pair[0]) - leaning(pair[1])
    pair = pair[::-1] if lean < 0 and not is_named else pair
    table = _long(raw, *pair, _value_column(raw, *pair) if value is None else value, unit)
    return _checked(replace(table, is_oriented=is_named or lean != 0))


def _pair_columns(raw: RawTable, customer: Any, site: Any, value: Any) -> tuple[Any, Any] | None:
    """The two columns that name each row's pair, or None for a wide table."""
    if customer is not None and site is not None:
        return customer, site
    given = site if customer is None else customer
    names = [name for name in list(raw.columns)[:_MOST_SEARCHED] if name != value]
    insists = site is not None or value is not None
    if len(raw.columns) < 3 or (not insists and _looks_wide(raw, names, customer)):
        return None
    best, best_merit = None, cast(tuple[float, ...], ())
    pairs = [pair for pair in combinations(names, 2) if given in (None, *pair)]
    for pair in sorted(pairs, key=lambda pair: len(raw.distinct(pair[0])[0]) * len(raw.distinct(pair[1])[0])):
        if (merit := _pair_merit(raw, *pair, insists)) > best_merit:
            best, best_merit = pair, merit
        if merit[:2] == (raw.size, True):  # no later pair spans a fuller table
            break
    return best[::-1] if best is not None and given is not None and best[site is None] == given else best


def _looks_wide(raw: RawTable, names: list[Any], customer: Any) -> bool:
    """A long table has at least two columns that are text or are called as ids are, unless it starts with repeats."""
    ids = [name for name in names if raw.is_text(name) or names_an_end(name)]
    if customer is not None:
        return not raw.repeats(customer)
    if len(raw.columns) > 2 * _MOST_SEARCHED or (len(ids) < 2 and not all(isinstance(name, str) for name in names)):
        return True
    if sum(len(str(name)) == 1 for name in names) > 4:  # sites A, B, C and so on, among which I and J name no pair
        return True
    if raw.index is not None and not raw.repeats(raw.index) and len(set(ids) - {raw.index}) < 2:
        return True
    if len(ids) >= 2 and any(map(raw.repeats, ids)):
        return False
    return not raw.repeats(names[0]) and len(raw.columns) != 3


def _pair_merit(raw: RawTable, first: Any, second: Any, insists: bool) -> tuple[float, ...]:
    """Empty if these two cannot be the ids. The fuller the table that they span, the likelier they are."""
    (ones, rows), (others, columns) = raw.distinct(first), raw.distinct(second)
    named, spanned = names_an_end(first) + names_an_end(second), len(ones) * len(others)
    texts = raw.is_text(first) + raw.is_text(second)
    declared = all(names_an_end(name) or raw.is_text(name) or is_named_as_id(name) for name in (first, second))
    if not (declared or insists) and spanned > 2 * raw.size:
        return ()
    pairs = _count_distinct(rows * len(others) + columns, spanned)
    fullness, both_vary = pairs / spanned, max(len(ones), len(others)) < pairs
    if pairs < 0.5 * raw.size or not (both_vary or (named == 2 and (min(len(ones), len(others)) == 1 or texts == 2))):
        return ()
    if not (declared or insists or (fullness > 0.5 and pairs == raw.size > 3)):
        return ()
    return pairs, declared, round(fullness, 6), named + texts


def _count_distinct(codes: Ints, count: int) -> int:
    if count > MAX_MATRIX_ENTRIES:
        return len(np.unique(codes))
    seen = np.zeros(count, bool)
    seen[codes] = True
    return int(np.count_nonzero(seen))


def _value_column(raw: RawTable, customer: Any, site: Any) -> Any:
    """The one column of numbers that depends on both ids. A customer's demand, for one, does not."""
    names = [name for name in raw.columns if name not in (customer, site) and not raw.is_text(name)]
    names = [name for name in names if name != raw.index and raw.columns[name].dtype.kind != "b"] or names
    if len(names) > 1:
        names = [name for name in names if not any(_follows(raw, name, key) for key in (customer, site))] or names
    names = [name for name in names if not is_named_as_id(name) and "rank" not in str(name).casefold()] or names
    if len(names) != 1:
        found = f"could be any of {listing(map(repr, names), 8)}" if names else "are in no column of numbers"
        raise InputError(f"Beside {customer!r} and {site!r}, the matrix's values {found}. {_NAME_THEM}")
    return names[0]


def _follows(raw: RawTable, name: Any, key: Any) -> bool:
    (ids, rows), values = raw.distinct(key), raw.distinct(name)[1]
    of_id = np.empty(len(ids), values.dtype)
    of_id[rows] = values
    return len(ids) < raw.size and bool((of_id[rows] == values).all())


def _long(raw: RawTable, customer: Any, site: Any, value: Any, unit: Unit) -> MatrixTable:
    if len({customer, site, value}) < 3:
        raise InputError("The matrix's customer, site and value must be three different columns.")
    (customers, rows), (sites, columns) = raw.distinct(customer), raw.distinct(site)
    if raw.from_file and _NUMBER.fullmatch(str(value)) and _is_among(customer, customers) | _is_among(site, sites):
        raise InputError(
            f"The matrix has no header: its first row, {customer!r} with {site!r}, is a pair like the others. "
            "Add a row above it that names the columns, such as customer, site and distance."
        )
    _check_ids(customers, f"row with no {customer!r}")
    _check_ids(sites, f"row with no {site!r}")
    _check_size(len(customers), len(sites))
    customers, rows = _one_spelling(customers, rows, columns)
    sites, columns = _one_spelling(sites, columns, rows)
    entries, values = raw.numbers(value), np.full((len(customers), len(sites)), np.inf)
    entries[np.isnan(entries)] = np.inf
    values[rows, columns] = entries
    if (clashes := np.flatnonzero(values[rows, columns] != entries)).size:
        pairs = dict.fromkeys(f"{customers[rows[row]]!r} with {sites[columns[row]]!r}" for row in clashes[:1000])
        raise InputError(
            f"The matrix has repeated pairs whose values differ ({listing(pairs, 3)}). Keep one row of each."
        )
    headings = str(customer), str(site)
    return MatrixTable(values, customers, sites, unit, headings, is_long=True, is_single=raw.is_single(value))


def _is_among(heading: Any, ids: list[Any]) -> bool:
    return id_text(heading) in map(id_text, ids)


def _one_spelling(ids: list[Any], codes: Ints, partners: Ints) -> tuple[list[Any], Ints]:
    """Ids that look alike are one, unless they both come with the same partner."""
    first_of: dict[str, int] = {}
    texts = [str(id_text(one)) for one in ids]
    keys = (text if re.fullmatch(r"\d+\.\d+", text) else likeness(text) for text in texts)  # route 1.10 is not 1.1
    firsts = np.array([first_of.setdefault(key, position) for position, key in enumerate(keys)])
    if len(first_of) == len(ids):
        return ids, codes
    width, rows = partners.max() + 1, np.bincount(firsts)[firsts][codes] > 1
    own, partner = np.divmod(np.unique(codes[rows] * width + partners[rows]), width)
    pairs, counts = np.unique(firsts[own] * width + partner, return_counts=True)
    firsts = np.where(np.isin(firsts, pairs[counts > 1] // width), np.arange(len(ids)), firsts)
    if alike := [f"{ids[one]!r} as {ids[first]!r}" for one, first in enumerate(firsts) if one != first]:
        warn(f"The matrix spells some ids in several ways, which are read as one: {listing(alike, 3)}.")
    kept, positions = np.unique(firsts, return_inverse=True)
    return [ids[one] for one in kept], positions[codes]


def _wide(raw: RawTable, customer: Any, unit: Unit) -> MatrixTable:
    key = _id_column(raw) if customer is None else customer
    labels = np.arange(raw.size) if raw.labels is None else raw.labels
    customers = labels.tolist() if key is None else raw.cells(key)
    sites = [name for name in raw.columns if name != key]
    if texts := [name for name in sites if raw.is_text(name)]:
        warn(f"The matrix's columns of text are not taken for sites: {listing(map(repr, texts))}.")
        sites = [name for name in sites if name not in texts]
    if coordinates := coordinates_among(sites):
        warn(f"The matrix's coordinates are not taken for sites: {listing(map(repr, coordinates))}.")
        sites = [name for name in sites if name not in coordinates]
    if not sites:
        raise InputError(f"The matrix has no column of numbers. {_NAME_THEM}")
    _check_ids(customers, "row with no id")
    for ids_of_kind in (customers, sites):
        if repeated := [text for text, count in Counter(map(id_text, ids_of_kind)).items() if count > 1]:
            raise InputError(
                f"The matrix has repeated ids ({listing(map(repr, repeated))}). A wide one has a row for each customer "
                f"and a column for each site. If it has a row for each pair: {_NAME_THEM}"
            )
    _check_size(len(customers), len(sites))
    values = np.empty((len(customers), len(sites)))
    for first in range(0, len(sites), _AT_ONCE):
        values[:, first : first + _AT_ONCE] = np.transpose(
            [raw.numbers(name) for name in sites[first : first + _AT_ONCE]]
        )
    headings = None if key is None else str(key), None
    return MatrixTable(values, customers, sites, unit, headings, is_single=all(map(raw.is_single, sites)))


def _id_column(raw: RawTable) -> Any:
    """Of a wide table, or None if the rows' labels are the ids."""
    first = next(iter(raw.columns))
    if raw.index is not None or (raw.labels is not None and raw.labels.dtype.kind not in "iu"):
        return raw.index
    called = [name for name in raw.columns if _is_called_id(name) and (name == first or not raw.repeats(name))]
    if first in called or raw.is_text(first):
        return (
            next((name for name in called if not is_named_as_name(name)), first) if is_named_as_name(first) else first
        )
    later = [name for name in called if raw.is_text(name) or names_an_end(name) or name.casefold() == "id"]
    if raw.labels is None and not names_an_end(first) and later:
        return later[0]
    if raw.labels is not None or not isinstance(first, str) or raw.repeats(first):
        return None
    numbers = parsed_numbers(np.array(raw.cells(first), object), "")[0]
    counts_up = raw.size > 3 and bool((np.diff(numbers) == 1).all())
    padded = any(re.match(r"0\d", str(cell)) for cell in raw.cells(first))
    whole = padded or bool((numbers == np.round(numbers)).all())
    return first if counts_up or names_an_end(first) or (raw.from_file and whole) else None


def _is_called_id(name: Any) -> bool:
    return (
        isinstance(name, str)
        and name[-1:].isalpha()
        and (is_named_as_id(name) or (names_an_end(name) and leaning(name) > 0))
    )


def _check_ids(ids: Sequence[Any], fault: str) -> None:
    if any(id_text(one) is None for one in ids):
        raise InputError(f"The matrix has a {fault}. Fill it in, or remove the row.")


def _check_size(customers: int, sites: int) -> None:
    if customers * sites > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"The matrix has {customers:,} x {sites:,} entries, above the limit of {MAX_MATRIX_ENTRIES:,}. "
            "Merge nearby customers, or take fewer sites."
        )


def _checked(table: MatrixTable) -> MatrixTable:
    values = table.values
    _refuse(table, values < 0, "negative", "Leave an entry empty where there is no route.")
    _refuse(
        table,
        (values > np.float64(LARGEST_VALUE)) & (values < np.inf),
        f"above {LARGEST_VALUE:g}",
        "Leave those empty.",
    )
    if (missing := np.isnan(values)).any():
        values = values if table.customers is not None else values.copy()  # only an array is the user's own
        values[missing] = np.inf
    return replace(table, values=table.unit.to_base(values))


def _refuse(table: MatrixTable, faulty: Bools, fault: str, remedy: str) -> None:
    if count := int(np.count_nonzero(faulty)):
        row, column = (int(place) for place in np.unravel_index(faulty.argmax(), faulty.shape))
        customer = f"row {row}" if table.customers is None else repr(table.customers[row])
        site = f"column {column}" if table.sites is None else repr(table.sites[column])
        raise InputError(
            f"In the matrix, {counted(count, 'entry is', 'entries are')} {fault}, such as "
            f"{table.values[row, column]:g} for {customer} with {site}. {remedy}"
        )
