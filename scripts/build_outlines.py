"""Rebuild geoweber/geo/world/outlines.npz: `python scripts/build_outlines.py [world_map.gpkg]`.

That file holds Natural Earth, and comes with QGIS, in its folder resources/data.
"""

import sys

import geopandas as gpd
import numpy as np
import shapely

from geoweber.geo.shapes import Geometries, polygonal
from geoweber.geo.world.outlines import FILE, STEPS_PER_DEGREE, Outlines

ON_DEBIAN = "/usr/share/qgis/resources/data/world_map.gpkg"


def rounded(shapes: Geometries) -> Geometries:
    """Polygons stay valid."""
    shapes = shapely.set_precision(shapes, 1 / STEPS_PER_DEGREE)
    return shapes[~shapely.is_empty(shapes)]


def to_the_seam(countries: Geometries) -> Geometries:
    """QGIS's end a tenth of a degree short of the 180th meridian, which would leave a strait there."""
    stretched = shapely.transform(countries, lambda xy: np.where(np.abs(xy) > [179.899, 89.899], xy.round(), xy))
    return np.array([polygonal(country) for country in stretched])


def inner_lines(provinces: gpd.GeoDataFrame) -> Geometries:
    """What each two provinces of one country share."""
    shapes, country = provinces.geometry.to_numpy(), provinces["adm0_a3"].to_numpy()
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    pairs = (one < other) & (country[one] == country[other])
    shared = shapely.intersection(shapely.boundary(shapes[one[pairs]]), shapely.boundary(shapes[other[pairs]]))
    return shapely.get_parts(shapely.line_merge(shared))


def main(source: str = ON_DEBIAN) -> None:
    countries, provinces, disputed = (
        gpd.read_file(source, layer=name) for name in ("countries", "states_provinces", "disputed_borders")
    )
    Outlines(
        countries=rounded(to_the_seam(countries.geometry.to_numpy())),
        provinces=rounded(inner_lines(provinces)),
        disputed=rounded(shapely.get_parts(disputed.geometry.to_numpy())),
    ).save(FILE)
    print(f"{FILE}: {FILE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main(*sys.argv[1:])
