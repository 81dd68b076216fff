import pytest
import shapely

from geoweber import InputError


@pytest.mark.parametrize(
    "header",
    [
        "LNG, Lat ",
        "long,latitude",
        "Longitude (°E),Latitude (°N)",
        "storeLon,storeLat",
        "lon_dd,lat_dd",
        "Längengrad,Breitengrad",
    ],
)
def test_longitude_and_latitude_mean_wgs84(read_text, header):
    frame = read_text(f"{header}\n7.5,51.5\n")
    assert (frame.geometry[0], frame.crs) == (shapely.Point(7.5, 51.5), "EPSG:4326")


@pytest.mark.parametrize("header", ["X,Y", "easting,northing", "POINT_X,POINT_Y"])
def test_other_coordinates_need_a_crs(read_text, header):
    with pytest.raises(InputError, match=r"input_crs \(--input-crs\)"):
        read_text(f"{header}\n356000,5645000\n")
    frame = read_text(f"{header}\n356000,5645000\n", input_crs=25832)
    assert (frame.geometry[0], frame.crs) == (shapely.Point(356000, 5645000), "EPSG:25832")


def test_the_crs_or_the_options_choose_among_columns(read_text):
    content = "Title\nx,y,lon,lat,hub_lon,hub_lat\n356000,5645000,7,51,8,52\n"
    assert read_text(content).geometry[0].x == 7
    assert read_text(content, input_crs=25832).geometry[0].x == 356000
    assert read_text(content, x="HUB_LON", y="hub_lat").geometry[0].x == 8


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ("70.5125W", "33.875 s"),
        ("W 70,5125", "S33,875"),
        ("70°30'45\"W", "33°52'30''S"),
        ("70º 30\u2032 45\u2033 W", "\u221233° 52.5\u2019"),
        ("-70:30:45", "33 52 30 S"),
        ("70d30m45sW", "-33d52m30s"),
        ("289.4875", "-33.875°"),
    ],
)
def test_ways_of_writing_degrees(read_text, lon, lat):
    point = read_text(f"lon\tlat\n{lon}\t{lat}\n").geometry[0]
    assert (point.x, point.y) == pytest.approx((-70.5125, -33.875))


def test_a_sign_holds_for_the_minutes_of_degree_zero(read_text):
    assert read_text("lon,lat\n-0°30',51\n").geometry[0].x == -0.5


def test_longitudes_wrap_in_the_geometry_only(read_text):
    frame = read_text("lon,lat\n180,0\n181,0\n360,0\n")
    assert (list(frame.geometry.x), list(frame.lon)) == ([180, -179, 0], [180, 181, 360])


def test_rows_without_coordinates_are_kept(read_text):
    frame = read_text("name,lon,lat\na,,\nb,7,\nc,NA,NA\nd,7,51\n")
    assert list(frame.geometry.isna()) == [True, True, True, False]


@pytest.mark.parametrize("cell", ["7°61'", "-7 E", "7.5°30'", "7 O", "13.41.53", "inf", "#REF!", "12-05-24"])
def test_doubtful_cells_are_refused(read_text, cell):
    with pytest.raises(InputError, match=r"1 of 2 rows has a 'lon' that is not a coordinate \(line 3"):
        read_text(f"lon;lat\n7;51\n{cell};51\n")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("lon,lat\n40.7,-74\n34,-118.2\n", {}, r"beyond 90 \(line 3\).*swapped"),
        ("lon,lat\n51N,7E\n", {}, "swapped"),
        ("lon,lat\n356000,5645000\n", {}, "out of range.*--input-crs"),
        ("lon,lat\n7,51\n", {"input_crs": 25832}, "hold degrees"),
        ("a_lon,a_lat,b_lon,b_lat\n1,2,3,4\n", {}, "Several columns.*'a_lon'.*'b_lon'.*--x"),
        ("wkt\nPOINT (7 51)\n", {}, "--input-crs"),
        ("wkt\nPOINT (7 51)\nPOINT (7\n", {"input_crs": 4326}, r"not WKT \(line 3"),
        ("wkt\nSRID=4326;POINT (7 51)\n", {"input_crs": 3857}, "declares"),
    ],
)
def test_refusals_name_the_cause(read_text, content, options, message):
    with pytest.raises(InputError, match=message):
        read_text(content, **options)


@pytest.mark.parametrize("name", ["WKT", "geometry", "where"])
def test_wkt(read_text, name):
    content = f'id,{name}\n1,\n2,POINT ZM (350 51 9 9)\n3,"LINESTRING (0 0, 1 1)"\n'
    shapes = read_text(content, input_crs=4326).geometry
    assert list(shapes) == [None, shapely.Point(-10, 51), shapely.LineString([(0, 0), (1, 1)])]


def test_wkt_can_carry_its_crs_and_be_very_long(read_text):
    disc = shapely.Point(356000, 5645000).buffer(1000, quad_segs=8000)
    frame = read_text(f'id,geom\n1,"SRID=25832;{disc.wkt}"\n')
    assert frame.crs == "EPSG:25832"
    assert frame.geometry[0].equals_exact(disc, 1e-6)
