"""Choose sites among given points: the p-median problem."""

from .choice import choose_candidates

__all__ = ["choose_candidates"]
