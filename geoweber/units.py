"""Writes every number, length and share that a person reads. `maps/web/text.js` does the same for a page's script."""

from __future__ import annotations

import math

MISSING = "\N{EN DASH}"

_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_LEAST_GAP = 1e-6


def number_text(value: float) -> str:
    """Grouped, and rounded to four digits or to a whole number, whichever keeps more.

    >>> number_text(1234567.8), number_text(0.0123456), number_text(2.5)
    ('1,234,568', '0.01235', '2.5')
    """
    if not math.isfinite(value):
        return MISSING
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"


def amount_text(value: float) -> str:
    """As `number_text`, with words for large ones.

    >>> amount_text(81_234_567)
    '81.2 million'
    """
    for size, name in _LARGE:
        if 0.9995 * size <= abs(value) < 999.5 * size:
            return f"{value / size:.3g} {name}"
    return number_text(value)


def length_text(value: float, unit: str | None) -> str:
    """`unit` is "m", or None for the units of data without a CRS.

    >>> length_text(12.34, "m"), length_text(1234.5, "m"), length_text(59_000, "m"), length_text(1234.5, None)
    ('12.3 m', '1.23 km', '59.0 km', '1,234')
    """
    if unit is None or not math.isfinite(value):
        return number_text(value)
    if value < 999.5:
        return f"{value:.3g} m" if value >= 0.001 else "0 m"
    return f"{value / 1000:,.{2 if value < 9995 else 1}f} km"


def round_length_text(value: float, unit: str | None) -> str:
    """For a length that was chosen and not measured, such as a limit or a scale bar's: with no trailing zeros.

    >>> round_length_text(50_000, "m")
    '50 km'
    """
    figure, space, symbol = length_text(value, unit).partition(" ")
    return (figure.rstrip("0").rstrip(".") if space and "." in figure else figure) + space + symbol


def share_text(share: float) -> str:
    return f"{100 * share:.1f} %"


def gap_text(gap: float) -> str:
    """Rounded up, as a gap that is rounded down would claim too much."""
    percent = 100 * max(gap, _LEAST_GAP)
    decimals = max(1 - math.floor(math.log10(percent) + 1e-9), 0)
    rounded = math.ceil(percent * 10**decimals - 1e-9) / 10**decimals
    return f"{rounded:.6f}".rstrip("0").rstrip(".") + " %"


def proof_text(gap: float, sites_given: bool = False) -> str:
    """For a plan whose sites were chosen, or were all given.

    >>> proof_text(0.000712)
    'Proven within 0.072 % of the best possible'
    """
    proof = f"Proven within {gap_text(gap)} of the best possible"
    return f"{proof}: moving these sites could save no more than that" if sites_given else proof


def counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"
