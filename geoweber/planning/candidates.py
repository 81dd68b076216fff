"""Which of the candidates may open, and on what terms."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors import InfeasibleError, InputError
from .inputs import CheckedInputs
from .sites import SiteRows


def open_candidates(inputs: CheckedInputs, given: SiteRows, existing: SiteRows, k: int) -> tuple[SiteRows, Ints | None]:
    """The permitted ones without repeats, and their addresses if some are alternatives at one."""
    if inputs.permitted_area is not None and np.isnan(given.xy).any():
        raise InputError("allowed and excluded need the sites' coordinates. Give candidates that have them.")
    permitted, taken = inputs.permits(given.xy), np.zeros(len(given), bool)
    if given.keys is not None and existing.keys is not None:
        taken = np.isin(given.keys, existing.keys)
    usable = given.take(np.flatnonzero(permitted & ~taken))
    places = usable.xy + 0.0 if usable.keys is None else usable.keys[:, None].astype(float)
    offers = np.column_stack([places, *(usable.term(name, -1.0) for name in usable.terms)])
    kept = usable.take(np.sort(_distinct(offers)[0]))
    addresses = _addresses(kept)
    count = len(kept) if addresses is None else int(addresses.max()) + 1
    if count < k:
        lost = {
            "off the permitted land": np.count_nonzero(~permitted),
            "open already": np.count_nonzero(permitted & taken),
            "repeating another's location": len(usable) - count,
        }
        causes = " and ".join(f"{number:,} {why}" for why, number in lost.items() if number)
        detail = f" ({len(given):,} given, {causes})" if causes else ""
        hint = "" if inputs.roads is None else " Unless you give candidates, those are the roads' junctions."
        raise InfeasibleError(f"Too few candidates: k is {k:,}, and there are {count:,}{detail}.{hint}")
    return kept, addresses


def _addresses(candidates: SiteRows) -> Ints | None:
    if not candidates.terms:
        return None
    places = candidates.xy + 0.0
    if candidates.keys is not None and np.isnan(places).any():
        places = candidates.keys[:, None].astype(float)
    firsts, addresses = _distinct(places)
    return addresses if len(firsts) < len(candidates) else None


def _distinct(rows: Floats) -> tuple[Ints, Ints]:
    """The first of each distinct row, and each row's number among those."""
    if len(rows) == 0:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    _, firsts, numbers = np.unique(rows, axis=0 if rows.shape[1] > 1 else None, return_index=True, return_inverse=True)
    return firsts, numbers.ravel()
