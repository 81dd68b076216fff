"""Awkward layers in, and the user's columns out."""

import geopandas as gpd
import pyogrio
import pytest
import shapely

import geoweber

OUT = {"FACILITIES": "memory:", "CUSTOMERS": "memory:"}
CORNERS = ["POINT (0 0)", "POINT (4 0)", "POINT (4 2)", "POINT (0 2)"]


def site_of(results):
    (site,) = results["FACILITIES"]
    return shapely.from_wkt(site["wkt"]).coords[0]


def column(rows, name):
    return [row[name] for row in rows]


def layer_in(geopackage, name):
    """What Save to GeoPackage gives."""
    return f"ogr:dbname='{geopackage}' table=\"{name}\" (geom)"


def test_selected_features_only(qgis, vietnam, places):
    selection = {"layer": vietnam, "selected": "$y > 20"}
    results = qgis.run_task("locate", INPUT=selection, WEIGHT="population", FACILITIES="memory:")
    assert results["COST"] == pytest.approx(geoweber.locate(places[places.geometry.y > 20], weight="population").cost)
    nothing = qgis.refusal("locate", INPUT={"layer": vietnam, "selected": "false"}, **OUT)
    assert "There is no usable customer" in nothing


def test_null_weights_and_geometries_are_left_out_with_a_warning(qgis):
    rows = [[wkt, 1] for wkt in CORNERS] + [["POINT (90 90)", None], [None, 5], ["POINT EMPTY", 5]]
    layer = qgis.memory_layer("Point?crs=EPSG:32632&field=tonnes:integer", rows)
    results = qgis.run("locate", INPUT=layer, WEIGHT="Tonnes", LINKS="memory:", **OUT)
    assert site_of(results) == pytest.approx((2, 1), abs=1e-3)
    assert column(results["CUSTOMERS"], "facility") == [1, 1, 1, 1, None, None, None]
    assert column(results["CUSTOMERS"], "distance")[4:] == [None] * 3
    assert len(results["LINKS"]) == 4
    assert "2 of 7 rows have no geometry (rows 6, 7)" in results["warnings"][0]
    assert "1 of 7 rows has no 'tonnes' (row 5)" in results["warnings"][1]
    assert "turn strict off" in qgis.refusal("locate", INPUT=layer, WEIGHT="tonnes", STRICT=True, **OUT)


@pytest.mark.parametrize(
    ("kind", "shape", "warns"),
    [
        ("PointZ", "PointZ ({x} {y} 900)", False),
        ("PointM", "PointM ({x} {y} 7)", False),
        ("PointZM", "PointZM ({x} {y} 900 7)", False),
        ("MultiPoint", "MultiPoint (({x} {y}))", False),
        ("MultiPointZM", "MultiPointZM (({w} {y} 1 2),({e} {y} 3 4))", True),
        ("LineString", "LineString ({w} {y}, {e} {y})", True),
        ("Polygon", "Polygon (({w} {y}, {x} {s}, {e} {y}, {x} {n}, {w} {y}))", True),
        ("CurvePolygon", "CurvePolygon (CircularString ({w} {y}, {x} {s}, {e} {y}, {x} {n}, {w} {y}))", True),
        ("MultiSurface", "MultiSurface (Polygon (({w} {y}, {x} {s}, {e} {y}, {x} {n}, {w} {y})))", True),
        ("MultiCurve", "MultiCurve (CompoundCurve (({w} {y}, {e} {y})))", True),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_any_geometry_counts_at_its_centroid_and_comes_back_unchanged(qgis, kind, shape, warns):
    centres = [(10, 10), (50, 10), (50, 30), (10, 30)]
    shapes = [shape.format(x=x, y=y, w=x - 1, e=x + 1, s=y - 1, n=y + 1) for x, y in centres]
    results = qgis.run("locate", INPUT=qgis.memory_layer(f"{kind}?crs=EPSG:32632", [[wkt] for wkt in shapes]), **OUT)
    assert site_of(results) == pytest.approx((30, 20), abs=1e-2)
    assert column(results["CUSTOMERS"], "wkt") == shapes
    assert ["centroid" in warning for warning in results["warnings"]] == [True] * warns


def test_a_layer_with_no_crs_is_measured_in_its_own_units(qgis):
    results = qgis.run("locate", INPUT=qgis.memory_layer("Point", [[wkt] for wkt in CORNERS]), **OUT)
    assert results["MEAN_DISTANCE"] == pytest.approx(5**0.5)
    assert "no CRS" in results["warnings"][0]


def test_longitudes_past_180_overlie_the_sites(qgis):
    layer = qgis.memory_layer("Point?crs=EPSG:4326", [["POINT (179 0)"], ["POINT (182 0)"], ["POINT (183 0)"]])
    results = qgis.run("locate", INPUT=layer, LINKS="memory:", TERRITORIES="memory:", **OUT)
    assert site_of(results) == pytest.approx((-178, 0))
    assert column(results["CUSTOMERS"], "wkt") == ["Point (179 0)", "Point (-178 0)", "Point (-177 0)"]
    assert len(shapely.from_wkt(results["LINKS"][0]["wkt"]).geoms) == 2


def test_an_invalid_polygon_is_repaired_and_an_unreadable_one_refused(qgis):
    customers = qgis.memory_layer("Point?crs=EPSG:32632", [[wkt] for wkt in CORNERS])
    bow_tie = qgis.memory_layer("Polygon?crs=EPSG:32632", [["POLYGON ((10 0, 20 2, 20 0, 10 2, 10 0))"]])
    results = qgis.run("locate", INPUT=customers, ALLOWED=bow_tie, **OUT)
    assert site_of(results) == pytest.approx((10, 1), abs=1e-2)
    assert "Repaired" in results["warnings"][0]
    stub = qgis.memory_layer("LineString?crs=EPSG:32632", [["LINESTRING (0 0)"]], name="roads")
    assert "In 'roads', 1 of 1 rows has a geometry that cannot be read" in qgis.refusal("locate", INPUT=stub, **OUT)


def test_a_territory_outside_the_boundary_has_a_row_without_geometry(qgis):
    customers = qgis.memory_layer("Point?crs=EPSG:32632", [["POINT (0 0)"], ["POINT (1 0)"], ["POINT (900 0)"]])
    boundary = qgis.memory_layer("Polygon?crs=EPSG:32632", [["POLYGON ((-9 -9, 9 -9, 9 9, -9 9, -9 -9))"]])
    results = qgis.run("locate", INPUT=customers, K=2, BOUNDARY=boundary, TERRITORIES="memory:", **OUT)
    assert [wkt[:12] for wkt in column(results["TERRITORIES"], "wkt")] == ["MultiPolygon", ""]


def test_a_geopackages_own_keys_are_kept(qgis, places, saved, tmp_path):
    path = saved(places.iloc[:20].assign(fid=range(100, 300, 10)), "keyed.gpkg")
    outputs = {name: tmp_path / f"{name}.gpkg" for name in ("FACILITIES", "TERRITORIES", "CUSTOMERS", "LINKS")}
    existing, candidates = saved(places.iloc[:2], "existing.gpkg"), saved(places.iloc[2:5], "candidates.gpkg")
    qgis.run("locate", INPUT=path, K=3, EXISTING=existing, CANDIDATES=candidates, **outputs)
    assert list(gpd.read_file(outputs["CUSTOMERS"], fid_as_index=True).index) == list(range(100, 300, 10))
    sites = gpd.read_file(outputs["FACILITIES"])
    assert dict(zip(sites.name, sites.fid_1, strict=True)) == dict(zip(places.name[:5], [1, 2, 1, 2, 3], strict=True))


@pytest.mark.parametrize(
    ("name", "kind", "values"),
    [
        ("fid", "integer", [7, 7, 8, 8]),
        ("fid", "integer", [2, None, 1, 3]),
        ("FID", "string", ["a", "b", "c", "d"]),
        ("fid", "double", [0.5, 1.5, 2.5, 3.5]),
        ("geom", "string", ["a", "b", "c", "d"]),
    ],
)
def test_a_column_that_a_geopackage_cannot_hold_is_renamed_there(qgis, tmp_path, name, kind, values):
    layer = qgis.memory_layer(f"Point?crs=EPSG:32632&field={name}:{kind}", list(zip(CORNERS, values, strict=True)))
    results = qgis.run("locate", INPUT=layer, FACILITIES="memory:", CUSTOMERS=tmp_path / "customers.gpkg")
    written = gpd.read_file(results["CUSTOMERS"])[f"{name.lower()}_1"]
    assert list(written.astype(object).where(written.notna(), None)) == values
    assert f"is written as '{name.lower()}_1'" in results["warnings"][0]
    assert column(qgis.run("locate", INPUT=layer, **OUT)["CUSTOMERS"], name) == values


def test_our_columns_give_way_to_the_users(qgis, tmp_path):
    fields = "field=facility:string&field=Distance:string&field=COST:string"
    layer = qgis.memory_layer(f"Point?crs=EPSG:32632&{fields}", [[wkt, "a", "far", "dear"] for wkt in CORNERS])
    outputs = {"FACILITIES": tmp_path / "sites.shp", "CUSTOMERS": tmp_path / "customers.gpkg"}
    qgis.run("evaluate", INPUT=layer, EXISTING=layer, **outputs)
    sites, customers = (gpd.read_file(path).iloc[0].to_dict() for path in outputs.values())
    theirs = {"facility": "a", "Distance": "far", "COST": "dear"}
    assert customers.items() >= (theirs | {"facility_1": 1, "distance_1": 0}).items()
    assert sites.items() >= (theirs | {"facility_1": 1, "cost_1": 0}).items()


def test_existing_facilities_and_candidates_bring_their_columns(qgis):
    def layer(fields, *rows):
        return qgis.memory_layer(f"Point?crs=EPSG:32632&{fields}", rows)

    customers = layer("field=w:double", ["POINT (0 0)", 3], ["POINT (1 0)", 3], ["POINT (100 0)", 2])
    existing = layer("field=name:string(3)&field=code:integer&field=room:double", ["POINT (0 0)", "old", 1, 3])
    candidates = layer(
        "field=name:string(9)&field=code:string", ["POINT (900 0)", "far", "x"], ["POINT (90 0)", "brand new", "y"]
    )
    results = qgis.run(
        "locate", INPUT=customers, WEIGHT="w", EXISTING=existing, EXISTING_CAPACITY="room", CANDIDATES=candidates, **OUT
    )
    found = [[row[name] for name in ("existing", "demand", "name", "code", "code_1")] for row in results["FACILITIES"]]
    assert found == [[False, 5, "brand new", None, "y"], [True, 3, "old", 1, None]]


def test_groups_by_date_keep_their_own_facilities(qgis):
    uri, days = "Point?crs=EPSG:32632&field=day:date", ["2026-02-01", "2026-01-01"]
    customers = qgis.memory_layer(uri, [*zip(CORNERS, days * 2, strict=True), ["POINT (9 9)", None]])
    depots = qgis.memory_layer(uri, [["POINT (0 0)", days[0]], ["POINT (500 0)", days[1]]])
    results = qgis.run("evaluate", INPUT=customers, EXISTING=depots, BY="day", TERRITORIES="memory:", **OUT)
    assert column(results["FACILITIES"], "day") == column(results["TERRITORIES"], "day") == sorted(days)
    assert column(results["CUSTOMERS"], "facility") == [2, 1, 2, 1, None]


def test_all_layers_go_into_one_geopackage(qgis, vietnam, tmp_path):
    path, names = tmp_path / "plan.gpkg", ["customers", "facilities", "links", "territories"]
    qgis.run("locate", INPUT=vietnam, K=2, **{name.upper(): layer_in(path, name) for name in names})
    assert [pyogrio.read_info(path, layer=name)["features"] for name in names] == [893, 2, 893, 2]


def test_no_output_replaces_an_input_or_another_output(qgis, places, saved, tmp_path):
    path, both = saved(places, "mine.gpkg"), tmp_path / "both.gpkg"
    for output in (path, {"load": path}, path.with_suffix(""), layer_in(path, "mine")):
        assert "FACILITIES would replace the input INPUT" in qgis.refusal("locate", INPUT=path, FACILITIES=output)
    assert "the input INPUT" in qgis.refusal("locate", INPUT={"layer": path, "selected": "true"}, FACILITIES=path)
    for first, second in ((both, both), (both, layer_in(both, "a")), (layer_in(both, "a"), layer_in(both, "A"))):
        assert "would replace the output LINKS" in qgis.refusal("locate", INPUT=path, FACILITIES=first, LINKS=second)
    assert not both.exists()
    qgis.run("locate", INPUT=path, FACILITIES=layer_in(path, "sites"))
    assert gpd.read_file(path, layer="mine").equals(places)
    assert len(gpd.read_file(path, layer="sites")) == 1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"WEIGHT": "people"}, "has no field 'people'. Its fields are 'fid', 'name', "),
        ({"WEIGHT": "name"}, "a 'name' that is not a number"),
        ({"EXCLUDED": "/no/such/lakes.gpkg"}, "Could not load source layer for EXCLUDED"),
        ({"EXISTING_CAPACITY": "room"}, "EXISTING_CAPACITY names a field of EXISTING, but no layer is given"),
        ({"CRS": "EPSG:4326"}, "must be a projected CRS"),
        ({"CRS": "flat"}, "CRS is not a coordinate system"),
        ({"METRIC": "crow"}, "metric must be one of euclidean"),
        ({"CAPACITY": "1,5"}, "CAPACITY must be a number, not '1,5'"),
        ({"K": 2.5}, "k must be a whole number"),
        ({"K": 0}, "k='auto' needs service_distance"),
        ({"CAPACITY": 10, "K": 2}, "capacity"),
        ({"FACILITIES": "/no/such/folder/sites.gpkg"}, "Could not create layer"),
    ],
    ids=str,
)
def test_bad_input_names_its_cause(qgis, vietnam, parameters, message):
    results = qgis.run_task("locate", **{"INPUT": vietnam, "FACILITIES": "memory:"} | parameters)
    assert not results["succeeded"]
    assert message in results["errors"][0]
    assert "Traceback" not in results["errors"][0]


def test_an_unused_weight_and_swapped_sites_are_mentioned(qgis):
    rows = [["POINT (7 51)", 5, "1.1"], ["POINT (13 52)", 9, "1.10"]]
    layer = qgis.memory_layer("Point?crs=EPSG:4326&field=demand:integer&field=route:string", rows)
    sites = qgis.memory_layer("Point?crs=EPSG:4326", [["POINT (50.1 8.6)"]])
    unused, swapped = qgis.run("evaluate", INPUT=layer, EXISTING=sites, **OUT)["warnings"]
    assert "'demand' looks like a weight" in unused
    assert "look swapped" in swapped
    results = qgis.run("locate", INPUT=layer, WEIGHT="demand", BY="route", **OUT)
    assert sorted(column(results["FACILITIES"], "route")) == ["1.1", "1.10"]
    assert not results["warnings"]
