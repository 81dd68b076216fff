"""Arrays and Shapely geometries on the Earth: the one pipeline that the library and the QGIS toolbox share."""
