"""Finding the rows that total other rows, which would count as customers as heavy as all of those.

Such a row shows two of three signs: it weighs as much as its rows, it is labelled as a total, and its coordinates
are their sum or their mean. One sign is not enough: 10, 20 and 30 are ordinary weights, and Total sells petrol.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .columns import folded
from .table import Floats, Mask

_Rows = NDArray[np.intp]

_WORDS = (
    r"(sub|sous|grand)?-?tot(al|als|ale|ali|ales|aal|alt|aux)|sums?|summa|overall|"
    r"\w*summe|\w*gesamt|(gesamt|teil)?ergebnis|eindtotaal|razem|ogółem|celkem|součet|spolu|összesen|végösszeg|"
    r"yhteensä|i alt|ukupno|skupaj|toplam|jumlah|tổng|σύνολο|итого?|всего|разом|(ال)?مجموع|(ال)?إجمالي|कुल|"
    r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio"
)
_ALONE = r"all( (customers|regions|rows|sites))?|alle|tous|todos|suma|soma|somme|som|[\u03c3∑]"  # not All Saints
_LABEL = re.compile(rf"^\W*({_WORDS})\b|\b({_WORDS})\W*$|^\W*({_ALONE})\W*$|[合总總総小][计計]|합계|총계|소계|^รวม")
_ROUNDING = 1e-3  # a total is often the rounded sum of weights that were rounded too
_COARSE_ROUNDING = 0.02  # of small weights. It is allowed only where the coordinates are those of a total
_ENDS = 4  # rows at each end of the table that are looked at even if no weight points to them


def total_rows(frame: pd.DataFrame, x: Floats, y: Floats, quantities: Iterable[Floats]) -> Mask:
    """The totals and subtotals. `quantities` are the columns that could be the weight."""
    found = np.zeros(len(frame), dtype=bool)
    if len(frame) < 3:
        return found
    signs = None
    for values in quantities:
        if not np.array_equal(values[:4], np.arange(1, len(values[:4]) + 1)) or len(values) > 4:  # 1 + 2 = 3
            signs = _Signs(frame, x, y, np.where(np.isfinite(values), values, 0.0))
            _mark_totals(signs, found)
    if signs is None:
        _mark_totals(_Signs(frame, x, y, np.zeros(len(frame))), found)
    return found


@dataclass(frozen=True)
class _Signs:
    frame: pd.DataFrame
    x: Floats
    y: Floats
    weights: Floats

    def labelled(self, row: int) -> bool:
        return any(isinstance(cell, str) and _LABEL.search(folded(cell[:80])) for cell in self.frame.iloc[row])

    def stands_out(self, row: int, members: _Rows) -> bool:
        """Whether the row has a label that is not usual among its members."""
        sample = members[:10]
        return self.labelled(row) and 2 * sum(map(self.labelled, sample)) < len(sample)

    def weighs(self, row: int, members: _Rows) -> bool:
        return bool(_equal(self.weights[row], self.weights[members].sum()))

    def placed(self, row: int, members: _Rows) -> bool:
        """Whether the row's coordinates are the sum or the mean of its members'."""
        place, points = np.array([self.x[row], self.y[row]]), np.array([self.x[members], self.y[members]])
        known = np.isfinite(points).all(axis=0)
        if not known.any() or not np.isfinite(place).all():
            return False
        points, weights = points[:, known], self.weights[members][known]
        sums = [points.sum(axis=1)]
        spread = np.ptp(points, axis=1).max()
        if spread > 0:  # where all share one place, so would a customer
            sums += [points.mean(axis=1), points @ weights / (weights.sum() or np.nan)]
        # Written with few decimals it may be a rounded mean, unless that would fit any of the members too.
        fewest = 0 if np.abs(place).max() > 360 else 1
        decimals = next((count for count in range(fewest, 6) if (place.round(count) == place).all()), 6)
        tolerance = min(1.01 * 10.0**-decimals, spread / 40) + 1e-9
        return any((np.abs(place - each) <= tolerance).all() for each in sums)

    def total(self, row: int, members: _Rows) -> bool:
        if self.weighs(row, members):
            return self.stands_out(row, members) or self.placed(row, members)
        return self.stands_out(row, members) and self.placed(row, members)


def _equal(weights: Floats | float, sums: Floats | float) -> Mask:
    return np.asarray(np.abs(weights - sums) < _ROUNDING * weights)


def _mark_totals(signs: _Signs, found: Mask) -> None:
    rows = np.flatnonzero(~found)
    heaviest = signs.weights.max()
    with np.errstate(all="ignore"):
        # Subtotals stand under or over their rows, and a grand total may stand at the other end.
        for order in (rows, rows[::-1], rows[1:], rows[-2::-1]):
            if closing := _closing_rows(signs, order, heaviest):
                found[closing] = True
                break
        found[_grand_totals(signs, np.flatnonzero(~found))] = True
        if (unplaced := np.isnan(signs.x) & ~found).any() and (~unplaced & ~found).any():  # such as a footer's figures
            found[_grand_totals(signs, np.flatnonzero(~unplaced & ~found))] = True


def _grand_totals(signs: _Signs, rows: _Rows) -> list[int]:
    """The rows that total all others, wherever they stand."""
    weights, x = signs.weights[rows], signs.x[rows]
    suspects = {*rows[:_ENDS], *rows[-_ENDS:], rows[weights.argmax()]}
    if not weights.any() and np.isfinite(x).any():
        suspects |= {rows[np.nanargmax(np.abs(x))], rows[np.nanargmin(np.abs(x - np.nanmean(x)))]}
    labelled = [row for row in suspects if signs.labelled(row)]
    if labelled:  # there may be several, such as a total and an average
        rest = rows[~np.isin(rows, labelled)]
        if len(rest) > 1 and (totals := [row for row in labelled if signs.total(row, rest)]):
            return totals
    heaviest = rows[weights.argmax()]
    symmetric = len(rows) == 3 and len(set(weights)) == 2  # 1, 2 and 1 along a line is an example, not a report
    others = weights.sum() - weights.max()
    if len(rows) < 3 or symmetric or not abs(weights.max() - others) < _COARSE_ROUNDING * others:
        return []
    members = rows[rows != heaviest]
    return [heaviest] if signs.total(heaviest, members) or signs.placed(heaviest, members) else []


def _closing_rows(signs: _Signs, order: _Rows, heaviest: float) -> list[int]:
    """The rows that total the run of rows before them in `order`, or several such runs."""
    totals: list[tuple[int, _Rows]] = []
    runs: list[_Rows] = []
    sums: list[float] = []
    start = 0
    while start < len(order):
        if len(totals) == 20 and all(len(members) == 1 for _, members in totals):
            return []  # rows that are merely repeated
        row = order[start]
        count = 1 + np.argmax(fits) if (fits := _equal(signs.weights[row], np.cumsum(sums[::-1]))).any() else 0
        if count and signs.total(row, members := np.concatenate(runs[-count:])):
            del runs[-count:], sums[-count:]
        else:
            ends = _ends(signs.weights, order[start:], heaviest)
            end = next((end for end in ends if signs.total(order[start + end], order[start : start + end])), None)
            if end is None:
                break
            row, members, start = order[start + end], order[start : start + end], start + end
        totals.append((row, members))
        runs.append(members)
        sums.append(signs.weights[row])
        start += 1
    # A few rows can add up by chance. A whole table of such runs, with at most a grand total left over, cannot.
    left = signs.weights[order[start:]] if totals else np.empty(0)
    whole = np.count_nonzero(left) <= 1 and len(totals) > 1 and (not left.any() or _equal(left.sum(), sum(sums)))
    if whole and any(len(members) > 1 for _, members in totals):
        return [row for row, _ in totals]
    return [row for row, members in totals if len(members) > 1 and signs.stands_out(row, members)]


def _ends(weights: Floats, order: _Rows, heaviest: float) -> Iterator[int]:
    """The positions whose weight equals that of all before them. Few are looked at, as the sum soon outgrows all."""
    start, before = 0, 0.0
    while start < len(order) and before <= heaviest * (1 + _ROUNDING):
        block = weights[order[start : 8 * start + 64]]
        sums = before + np.cumsum(block)
        yield from (start + np.flatnonzero(_equal(block, sums - block))).tolist()
        start, before = start + len(block), sums[-1]
