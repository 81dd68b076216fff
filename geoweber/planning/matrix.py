"""The user's matrix, joined to the customers and the sites by their ids."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..errors import InputError, listing, warn
from ..units import Quantity, Unit, counted
from .ids import IdList, Key, find_key, id_text
from .layers import Layer
from .matrix_table import MatrixTable
from .sites import SITE_ROLES, SiteRows


@dataclass(frozen=True, eq=False, kw_only=True)
class JoinedMatrix:
    values: Floats
    rows: Ints  # the row of each customer, or -1
    columns: Mapping[str, Ints]  # for each layer of sites: the column of each of its rows, or -1
    offered: Ints  # the columns that are candidates where no layer says which are
    site_names: NDArray[Any]  # of each column
    customer_of_site: Ints  # where the sites are customers too: a customer with each column's id. Otherwise -1
    unit: Unit
    is_single: bool  # whether its entries came in single precision

    def as_an_entry(self, limit: Quantity) -> Quantity:
        """In single precision 0.1 is a little more than 0.1, and yet within a limit of 0.1."""
        size = 1 if limit.base is None else self.unit.size
        entry = Fraction(float(np.float32(min(float(limit.amount / size), 1e38))))
        return limit._replace(amount=max(limit.amount, entry * size)) if self.is_single else limit

    def sites(self, columns: Ints, customers_xy: Floats) -> SiteRows:
        """Under the matrix's own labels. One that is also a customer stands where that does."""
        twins = self.customer_of_site[columns]
        xy = np.where(twins[:, None] >= 0, customers_xy[twins], np.nan)
        return SiteRows.unlisted(xy, self.site_names[columns], columns)


def join_matrix(table: MatrixTable, layers: Mapping[str, Layer], weight: str | None, strict: bool) -> JoinedMatrix:
    sites = {name: layers[name] for name in SITE_ROLES if name in layers}
    if table.customers is None:
        return _by_position(table, len(layers["customers"].geometries), sites)
    table, key = _oriented(table, layers, weight)
    _report_customers(table, key, strict)
    ids = IdList(table.sites or [])
    as_sites = ids.find(key.values)[0]
    customer_of_site = np.full(len(ids.ids), -1)
    customer_of_site[as_sites[as_sites >= 0]] = np.flatnonzero(as_sites >= 0)
    # Two lists that both count from 1 share ids by chance, so only a square table counts, or one with ids in words.
    same_places = len(ids.ids) == len(table.customers or ()) or not any(map(_is_number, ids.ids))
    return JoinedMatrix(
        values=table.values,
        unit=table.unit,
        is_single=table.is_single,
        rows=key.positions,
        columns={name: _columns(layer, ids, table.headings[1], name, strict) for name, layer in sites.items()},
        offered=np.arange(len(ids.ids)) if "candidates" in sites else _offered(table, layers["customers"]),
        site_names=np.fromiter(ids.ids, object, len(ids.ids)),
        customer_of_site=customer_of_site if same_places else np.full(len(ids.ids), -1),
    )


def _oriented(table: MatrixTable, layers: Mapping[str, Layer], weight: str | None) -> tuple[MatrixTable, Key]:
    """The table the way round in which it fits the customers best, and the customers' ids."""
    customers = layers["customers"]
    ways = [table] if table.is_oriented else [table, table.transposed()]
    keys = [find_key(customers, IdList(way.customers or []), way.headings[0], "customers", weight) for way in ways]
    fits = [
        (0, 0.0) if key is None else (key.share, _site_fit(way, layers), -len(way.values))
        for way, key in zip(ways, keys, strict=True)
    ]
    best = int(len(ways) > 1 and fits[1] > fits[0] and (table.is_long or fits[1][0] > fits[0][0]))
    if (key := keys[best]) is None or _is_by_chance(key, ways[best], turned=bool(best)):
        raise InputError(
            f"The matrix's ids ({listing(map(repr, table.customers or ()), 3)}) do not match the customers' index or "
            f"any of their columns ({listing(map(repr, customers.attributes), 12)}). "
            + ("Its customer and site columns may be swapped. " if table.is_oriented else "")
            + "Give the customers a column of those ids, or pass an array to go by position."
        )
    if best and not table.is_long:
        warn("The matrix has a column for each customer and a row for each site, so it is read transposed.")
    if table.is_long and len(ways) > 1 and fits[0] == fits[1] and not _is_symmetric(table):
        warn(
            f"Both {table.headings[0]!r} and {table.headings[1]!r} of the matrix hold the customers' ids, and the two "
            f"directions differ. The customer is taken to be {table.headings[0]!r}. "
            "Confirm or change that with read_matrix(..., customer=) or --matrix-customer."
        )
    return ways[best], key


def _is_by_chance(key: Key, table: MatrixTable, turned: bool) -> bool:
    """Whether so few customers match that these are hardly their ids. The sites' numbers may be some of theirs."""
    few_used = len(set(key.positions.tolist())) <= len(table.values) / 2
    return key.share < 0.5 and (few_used or (turned and all(map(_is_number, table.customers or ()))))


def _is_number(one: Any) -> bool:
    return str(id_text(one)).replace(".", "", 1).isdigit()


def _site_fit(table: MatrixTable, layers: Mapping[str, Layer]) -> float:
    ids = IdList(table.sites or [])
    keys = (find_key(layers[name], ids, table.headings[1], SITE_ROLES[name]) for name in SITE_ROLES if name in layers)
    return sum(key.share for key in keys if key is not None)


def _is_symmetric(table: MatrixTable) -> bool:
    columns = IdList(table.sites or []).find(np.array(table.customers, object))[0]
    square = table.values[np.ix_(np.flatnonzero(columns >= 0), columns[columns >= 0])]
    return bool(np.allclose(square, square.T))


def _unmatched(key: Key, role: str) -> str:
    ids = [repr(id_text(value) or "") for value in key.values[key.positions < 0].tolist()]
    where = "index" if key.name is None else repr(key.name)
    rows = f"{len(ids):,} of the {len(key.values):,} {role} {'is' if len(ids) == 1 else 'are'}"
    return f"{rows} not in the matrix, by their {where} ({listing(ids)})."


def _report_customers(table: MatrixTable, key: Key, strict: bool) -> None:
    lacks_a_row = table.headings[0] is None and len(key.values) == len(table.values) + 1 and key.name is None
    if lacks_a_row and table.source is not None and all(map(_is_number, table.sites or ())):
        raise InputError(
            "The matrix has no ids, one row too few, and numbers for headings. Add a first row with the sites' names."
        )
    if key.share < 1 and strict:
        raise InputError(f"{_unmatched(key, 'customers')} Mend them, or turn strict off to leave them out.")
    if key.share < 1:
        warn(f"{_unmatched(key, 'customers')} They are left out of the solve, and get no facility.")
    ids = table.customers or []
    if spare := [repr(ids[row]) for row in np.setdiff1d(np.arange(len(ids)), key.positions)]:
        warn(f"The matrix has {counted(len(spare), 'id', 'ids')} that no customer has ({listing(spare)}).")


def _columns(layer: Layer, ids: IdList, called: str | None, name: str, strict: bool) -> Ints:
    if len(layer.geometries) == 0:
        return np.empty(0, np.intp)
    key = find_key(layer, ids, called, SITE_ROLES[name])
    if key is None:
        theirs = listing(map(repr, layer.attributes or ([] if layer.labels is None else layer.labels.tolist())), 12)
        raise InputError(
            f"The matrix's sites ({listing(map(repr, ids.ids), 3)}) match nothing of the {SITE_ROLES[name]} ({theirs})."
        )
    if key.share < 1 and (strict or name == "existing"):
        raise InputError(f"{_unmatched(key, SITE_ROLES[name])} Add them to it, or remove them.")
    if key.share < 1:
        warn(f"{_unmatched(key, SITE_ROLES[name])} They are left out.")
    return key.positions


def _offered(table: MatrixTable, customers: Layer) -> Ints:
    """A wide table often repeats the customers' own columns, such as their demand or latitude."""
    sites, theirs = table.sites or [], {name.casefold() for name in customers.attributes}
    is_theirs = np.array([not table.is_long and str(name).casefold() in theirs for name in sites])
    if is_theirs.all():  # one table serves as both, so its names tell nothing
        raise InputError("Every column of the matrix is also one of the customers'. Name its sites with candidates.")
    if is_theirs.any():
        names = listing(repr(sites[column]) for column in np.flatnonzero(is_theirs).tolist())
        warn(f"The matrix's columns that the customers have too are not taken for sites: {names}.")
    return np.flatnonzero(~is_theirs)


def _by_position(table: MatrixTable, count: int, sites: Mapping[str, Layer]) -> JoinedMatrix:
    if len(table.values) != count == table.values.shape[1]:
        warn("The matrix has a column for each customer and a row for each site, so it is read transposed.")
        table = replace(table, values=table.values.T)
    rows, width = table.values.shape
    if rows != count:
        raise InputError(f"The matrix has {rows:,} rows and {width:,} columns, but there are {count:,} customers.")
    return JoinedMatrix(
        values=table.values,
        unit=table.unit,
        is_single=table.is_single,
        rows=np.arange(count),
        columns=_positions(sites, width),
        offered=np.arange(width),
        site_names=np.arange(width).astype(object),
        customer_of_site=np.full(width, -1),
    )


def _positions(sites: Mapping[str, Layer], width: int) -> dict[str, Ints]:
    """An array's columns are the existing sites and then the candidates, unless a list gives the positions."""
    listed = {name: layer for name, layer in sites.items() if layer.is_list}
    columns = {name: _columns(layer, IdList(range(width)), None, name, strict=True) for name, layer in listed.items()}
    sizes = {name: len(layer.geometries) for name, layer in sites.items() if name not in listed}
    if sizes and sum(sizes.values()) != width:
        has = " and ".join(f"{size:,} {SITE_ROLES[name]}" for name, size in sizes.items())
        raise InputError(
            f"The matrix is an array of {width:,} columns, but there are {has}. It needs a column for each, the "
            "existing ones first. Otherwise give the sites as a list of columns' positions, or the matrix with ids."
        )
    ends = np.cumsum(list(sizes.values()), dtype=np.intp)
    return columns | {name: np.arange(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}
