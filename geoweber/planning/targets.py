"""What to tell a user whose service target cannot be met."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.checks import rows_with
from ..core.problem import ServiceTarget
from ..errors import UnmetTargetError
from ..units import counted, limit_text, round_length_text, share_text


def target_text(target: ServiceTarget, unit: str | None) -> str:
    share = "all demand" if target.share == 1 else f"{100 * target.share:g} % of demand"
    return f"{share} within {round_length_text(target.distance, unit)}"


def missed(target: ServiceTarget, weights: Floats, distances: Floats, proven: bool) -> UnmetTargetError:
    """For a plan that was made for the most coverage or the least worst distance, and still falls short."""
    beyond, order = ~(distances <= target.distance), np.argsort(distances)
    enough = np.searchsorted(np.cumsum(weights[order]), weights.sum() - target.allowed_beyond(weights))
    needed = float(distances[order[min(int(enough), len(order) - 1)]])
    return UnmetTargetError(
        proven=proven,
        rows=np.flatnonzero(beyond).tolist(),
        share=float(weights[~beyond].sum() / weights.sum()),
        distance=needed if np.isfinite(needed) else None,
    )


def in_users_terms(
    error: UnmetTargetError,
    target: ServiceTarget,
    k: int | None,
    unit: str | None,
    count: int,
    names_of: Callable[[Ints], list[Any]],
) -> UnmetTargetError:
    """`names_of` gives what messages call some of the `count` customers of the problem."""
    plans = "plan" if k is None else f"plan with {counted(k, 'new facility', 'new facilities')}"
    wanted = target_text(target, unit)
    parts = [f"No {plans} has {wanted}." if error.proven else f"The search found no {plans} that has {wanted}."]
    if error.share is not None:
        parts.append(f"The best has {share_text(np.floor(1000 * error.share + 1e-9) / 1000)}.")
    if len(error.rows):
        cause = "no site within reach" if k is None or error.k is None else "no facility within reach in the best plan"
        parts.append(rows_with(cause, len(error.rows), count, names_of(np.asarray(error.rows[:6]))) + ".")
    remedies = [] if error.distance is None else [f"a service distance of {limit_text(error.distance, unit)}"]
    remedies += [] if error.k is None else [f"k = {error.k}"]
    parts += [f"It can be met with {', or with '.join(remedies)}."] if remedies else []
    return UnmetTargetError(" ".join(parts), proven=error.proven, share=error.share, distance=error.distance, k=error.k)
