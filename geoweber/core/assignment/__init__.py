"""Give each customer to one of some given sites, each of which can serve only so much demand."""

from .assigner import assign_within_capacity
from .feasibility import check_capacity

__all__ = ["assign_within_capacity", "check_capacity"]
