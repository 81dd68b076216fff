"""Where sites may stand: the user's polygons, and the same as the core sees them."""
