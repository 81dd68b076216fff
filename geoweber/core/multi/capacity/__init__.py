"""Facilities that can each serve only so much demand."""

from .assignment import assign_within_capacity
from .feasibility import check_capacity
from .siting import site_within_capacity

__all__ = ["assign_within_capacity", "check_capacity", "site_within_capacity"]
