"""GeoDataFrames in, plans out."""
