"""What the names in a header say: which columns are coordinates, and which way they count."""

import pytest

from geoweber import GeoweberWarning, InputError


def place(frame, row=0):
    return frame.geometry.iloc[row].coords[0]


@pytest.mark.parametrize(
    "header",
    [
        "ShipToLatitude,ShipToLongitude",
        "SHIPTOLAT,SHIPTOLON",
        "shiptolatitude,shiptolongitude",
        "Ship-To Lat.,Ship-To Long.",
        "GPSLatitude,GPSLongitude",
        "geolat,geolng",
        "LATDD,LONGDD",
        "location.lat,location/lng",
        "Latitude N,Longitude E",
        "Breitengrad (°N),Längengrad (°O)",
        "Широта,Долгота",
        "Geogr. Breite,Geogr. Länge",
        "Vĩ độ,Kinh độ",
        "纬度,经度",
        "w_lat,w_lon",
        "lat_s,lon_s",
        "Latitude (south is negative),Longitude (west is negative)",
        "Latitude (N/S),Longitude (E/W)",
    ],
)
def test_names_of_coordinates(read_text, header):
    assert place(read_text(f"{header}\n41.8,87.6\n")) == (87.6, 41.8)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Latitude (°N),Longitude (°W)", (-87.6, 41.8)),
        ("Latitude (°S),Longitude (°E)", (87.6, -41.8)),
        ("lat_N,lon_W", (-87.6, 41.8)),
        ("LatS,LonW", (-87.6, -41.8)),
        ("North Latitude,West Longitude", (-87.6, 41.8)),
        ("Lat [degS],Long [degW]", (-87.6, -41.8)),
        ("lat (degrees_north),lon (degrees_west)", (-87.6, 41.8)),
        ("lat_deg_n,lon_deg_w", (-87.6, 41.8)),
        ("Latitude ºS,Longitude ºW", (-87.6, -41.8)),
        ("Latitud Sur,Longitud Oeste", (-87.6, -41.8)),
        ("Latitud (N),Longitud (O)", (-87.6, 41.8)),
        ("Latitude Nord,Longitude Ouest", (-87.6, 41.8)),
        ("Latitude,Longitude (positive west)", (-87.6, 41.8)),
    ],
)
def test_a_hemisphere_in_the_header(read_text, header, expected):
    assert place(read_text(f"{header}\n41.8,87.6\n")) == expected
    y, x = header.split(",")
    assert place(read_text(f"{header}\n41.8,87.6\n", x=x, y=y, input_crs=4326)) == expected


def test_a_hemisphere_counts_once(read_text):
    header = "Latitude (°N),Longitude (°W)\n"
    assert place(read_text(header + "41.8,-87.6\n")) == place(read_text(header + "41.8N,87.6W\n")) == (-87.6, 41.8)
    with pytest.warns(GeoweberWarning, match="both signs"):
        assert list(read_text(header + "51.5,0.5\n52.6,-1.3\n").geometry.x) == [-0.5, 1.3]
    with pytest.warns(GeoweberWarning, match="read as east"):
        assert place(read_text("Latitude (°N),Longitude (°O)\n48.4,4.5\n")) == (4.5, 48.4)


def test_a_hemisphere_in_a_column_of_its_own(read_text):
    frame = read_text("lat,N/S,lon,E/W\n41.8,N,87.6,W\n33.9,S,18.4,E\n")
    assert [place(frame, 0), place(frame, 1)] == [(-87.6, 41.8), (18.4, -33.9)]


@pytest.mark.parametrize(
    "header",
    [
        "lat,lon,lat,lon",
        "lat,lon,lat.1,lon.1",
        "Lat,Lon,Latitude,Longitude",
        "lat,lon,ShipToLatitude,ShipToLongitude",
        "lat,lon,SHIPTOLAT,SHIPTOLON",
        "BillToLatitude,BillToLongitude,ShipToLatitude,ShipToLongitude",
        "depotlat,depotlon,store_lat,store_lon",
        "lat,lon,Kunde_lat,Kunde_lon",
    ],
)
def test_a_second_pair_needs_a_choice(read_text, header):
    content = f"{header}\n50.1,8.6,50.9,6.9\n50.2,8.7,48.1,11.5\n"
    with pytest.raises(InputError, match=r"Several columns could be the coordinates.*--x"):
        read_text(content)


def test_a_plain_pair_that_never_varies_needs_a_choice(read_text):
    content = "lat,lon,shop_lat,shop_lon\n50.1,8.6,50.9,6.9\n50.1,8.6,48.1,11.5\n"
    with pytest.raises(InputError, match="Several columns"):
        read_text(content)
    assert place(read_text(content, x="shop_lon", y="shop_lat")) == (6.9, 50.9)


@pytest.mark.parametrize("others", ["depot_lat,depot_lon", "latest,longest", "late,lone", "lat_est,lon_est", "y,x"])
def test_other_columns_do_not_rival_a_plain_pair(read_text, others):
    assert place(read_text(f"lat,lon,{others}\n50.1,8.6,50.9,6.9\n50.2,8.7,48.1,11.5\n")) == (8.6, 50.1)


def test_pairs_that_agree_need_no_choice(read_text):
    assert place(read_text("lat,lon,latitude,longitude\n50.1,8.6,50.1,8.6\n")) == (8.6, 50.1)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("lat, lon", "50.5, -6.25"),
        ("LatLng", "(50.5,-6.25)"),
        ("Latitude/Longitude", "50.5/-6.25"),
        ("lon_lat", "[-6.25, 50.5]"),
        ("lat lon", "50,5; -6,25"),
        ("lat lon", "50,5 -6,25"),
        ("GPS", "50°30'N 6°15'W"),
        ("Position", "W 6.25, N 50.5"),
    ],
)
def test_both_coordinates_in_one_column(read_text, name, cell):
    content = f'name,"{name}",demand\na,"{cell}",3\nb,,4\n'
    for options in ({}, {"x": name, "y": name}):
        frame = read_text(content, **options)
        assert place(frame) == (-6.25, 50.5)
        assert frame.geometry.iloc[1] is None
        assert frame[name].iloc[0] == cell


def test_one_column_that_does_not_name_its_order(read_text):
    with pytest.warns(GeoweberWarning, match="read as 'lat, lon'"):
        assert place(read_text("name;Koordinaten\na;50.94, 6.96\n")) == (6.96, 50.94)
    assert place(read_text("name;location\na;-118.24, 34.05\n")) == (-118.24, 34.05)
    with pytest.raises(InputError, match=r"not a coordinate \(line 4: 'unknown'\)"):
        read_text("name;latlon\na;50.94, 6.96\nb;51.94, 6.96\nc;unknown\n")


@pytest.mark.parametrize(
    "content", ["y,x\n50.94,6.96\n48.14,11.58\n", "easting,northing\n-118.2,34.1\n", "wkt\nPOINT (6.96 50.94)\n"]
)
def test_degrees_under_a_projected_crs(read_text, content):
    with pytest.warns(GeoweberWarning, match="look like degrees.*EPSG:4326"):
        read_text(content, input_crs=25832)


@pytest.mark.parametrize("rows", ["356000.5,5645000.5", "10,20\n30,40", "0,0\n12.5,0\n12.5,7.5"])
def test_metres_under_a_projected_crs(read_text, rows):
    assert read_text(f"x,y\n{rows}\n", input_crs=25832).crs == 25832
