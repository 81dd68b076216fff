"""A plan's maps and figures."""

from __future__ import annotations

from ..geo.network import Network
from .arguments import Tables


class Drawing:
    _network: Network
    _tables: Tables
