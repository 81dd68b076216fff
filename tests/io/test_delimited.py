from pathlib import Path

import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from geoweber import GeoweberWarning, InputError
from geoweber.io import find_column, read_customers

GERMANY = Path(__file__).parents[2] / "sample_layers" / "germany_places.csv"
CLEAN = "name,code,lon,lat,tonnes\nKöln,50667,6.96,50.94,1500\nDresden,01067,13.74,51.05,20\n"

SAME_TABLE = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "german": CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
    "separator line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": 'Customers, by town; 2024\n\n"Exported\nby",me\n' + CLEAN,
    "padded title": "Customers,,,,\n,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "rows of spaces": CLEAN.replace("\n", "\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "spaces before quotes": CLEAN.replace(",50667", ', "50667"'),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows": CLEAN.replace("0\n", "0,\n"),
    "thousands": CLEAN.replace("1500", '"1,500"'),
    "end-of-file byte": CLEAN + "\x1a",
}


def test_the_sample_reads_as_pandas_reads_it():
    frame = read_customers(GERMANY, weight="Population ")
    expected = pd.read_csv(GERMANY, dtype={"region": str}, keep_default_na=False, na_values=[""])
    pd.testing.assert_frame_equal(pd.DataFrame(frame.drop(columns="geometry")), expected)
    assert frame.geometry.x.equals(frame.longitude)
    assert frame.geometry.y.equals(frame.latitude)
    assert frame.crs == "EPSG:4326"
    assert frame.attrs["source"] == str(GERMANY.resolve())


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_ways_of_saving_give_the_same_frame(read_text, content):
    assert_geodataframe_equal(read_text(content, weight="tonnes"), read_text(CLEAN))


def test_windows_1252_is_assumed_aloud(read_text):
    with pytest.warns(GeoweberWarning, match=r"line 2.*Windows-1252.*--encoding"):
        assert read_text(CLEAN.encode("cp1252")).name[0] == "Köln"


def test_a_stray_byte_does_not_garble_the_rest(read_text):
    with pytest.warns(GeoweberWarning, match="line 4"):
        frame = read_text(CLEAN.encode() + "Fürth,1,11.0,49.5,1".encode("cp1252"))
    assert list(frame.name) == ["Köln", "Dresden", "Fürth"]


def test_encoding_and_delimiter_can_be_given(read_text):
    frame = read_text("name~lon~lat\nŁódź~19.5~51.8".encode("cp1250"), encoding="cp1250", delimiter="~")
    assert frame.name[0] == "Łódź"


def test_identifiers_stay_text(read_text):
    frame = read_text(
        "lon,lat,zip,country,phone,card,part,list,who,count\n"
        '1.5,2.5,01067,NA,+4930123,12345678901234567890,12E3,"1,2",Nan,7\n'
        "1.5,2.5,50667,DE,+4930124,12345678901234567891,14E2,3,Inf,\n"
    )
    assert list(frame.iloc[0, 2:9]) == ["01067", "NA", "+4930123", "12345678901234567890", "12E3", "1,2", "Nan"]
    assert frame["count"].dtype == "Int64"


def test_repeated_and_blank_names_keep_their_columns(read_text):
    frame = read_text(",lon,lat,a,a,a_2,geometry\n1,2,3,4,5,6,round\n")
    assert list(frame.columns) == ["column_1", "lon", "lat", "a", "a_3", "a_2", "geometry", "geometry_2"]
    assert frame.geometry[0].x == 2


def test_lines_are_counted_as_an_editor_shows_them(read_text):
    with pytest.raises(InputError, match=r"2 of 3 rows have a 'lat' .*\(lines 7, 8; the first is 'north'\)"):
        read_text('Title\n\nname,lon,lat\n"two\nlines",1,2\n\nb,1,north\nc,1,?\n')


def test_short_rows_are_kept_with_a_warning(read_text):
    with pytest.warns(GeoweberWarning, match=r"fewer cells .*line 4"):
        frame = read_text(CLEAN + "Bonn,53111\nSource: our own\n")
    assert list(frame.geometry.isna()) == [False, False, True, True]


def test_data_above_the_header_is_not_dropped_in_silence(read_text):
    with pytest.warns(GeoweberWarning, match="above its header"):
        read_text("Aachen,52062,6.08,50.78,5\n" + CLEAN)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("lon,lat", {}, "no rows"),
        ("lon,lat\n6,96,50,94\n", {}, "line 2 has 4 cells, but the header has 2"),
        ('lon,lat,name\n1,2,"Shop\n3,4,b\n', {}, "quote .* line 2"),
        ('lon,lat,name\n1,2,"Shop\n3,4,b\n5,6,"Inn"\n', {}, "quote .* line 2"),
        ("Title\ntown;size\na;1,5\nb;2,5\n", {}, "no coordinates among the columns 'town', 'size'.*--x"),
        (b"PK\x03\x04", {}, "not a text file"),
        (CLEAN, {"encoding": "ascii"}, "not valid ascii"),
        (CLEAN, {"encoding": "klingon"}, "--encoding"),
        (CLEAN, {"delimiter": ";;"}, "--delimiter"),
        (CLEAN, {"decimal": ";"}, "--decimal"),
        (CLEAN, {"input_crs": "EPSG:0"}, "--input-crs"),
        (CLEAN, {"layer": "a"}, "no layers"),
        (CLEAN, {"x": "lon"}, "both x"),
        (CLEAN, {"weight": "kg"}, "no weight column 'kg'. The columns are 'name', 'code', 'lon'"),
    ],
)
def test_refusals_name_the_cause(read_text, content, options, message):
    with pytest.raises(InputError, match=message):
        read_text(content, **options)


def test_an_exact_name_wins_and_a_doubtful_one_is_refused():
    assert find_column(["Tonnes", "tonnes", 2024], "tonnes", "weight") == "tonnes"
    assert find_column(["Tonnes", 2024], "2024", "weight") == 2024
    with pytest.raises(InputError, match="2 columns could be the by column"):
        find_column(["Zone", "ZONE"], "zone", "by")


def test_a_csv_file_needs_no_other_readers(python):
    output, errors = python(f"""
        from geoweber.io import read_customers
        read_customers({str(GERMANY)!r})
        print([name for name in ("openpyxl", "pyogrio", "pyarrow.parquet") if name in sys.modules])
    """).communicate()
    assert output.strip() == "[]", errors
