"""Geography: coordinate systems, distances on the Earth, land, links and territories."""
