import numpy as np
import pytest

from geoweber import InputError


def table(weights, place="7;51"):
    return "lon;lat;w;id\n" + "".join(f"{place};{weight};a\n" for weight in weights)


@pytest.mark.parametrize(
    ("weights", "place", "expected"),
    [
        (["1,234", "2,5"], "7;51", [1.234, 2.5]),
        (["1,234", "2.5"], "7;51", [1234, 2.5]),
        (["1.234", "1.234.567"], "7.5;51.5", [1234, 1234567]),
        (["1.234", "850"], "7,5;51,5", [1234, 850]),
        (["1,234", "850"], "7.5;51.5", [1234, 850]),
        (["1,234", "850"], "7,125;51,125", [1.234, 850]),
        (["0,234", "1,234"], "7;51", [0.234, 1.234]),
        (["1.234,5", "1\u202f234,5", "1 234"], "7;51", [1234.5, 1234.5, 1234]),
        (["1'234.5", "12,34,567", "1e3", "+007", "\uff11\uff12"], "7;51", [1234.5, 1234567, 1000, 7, 12]),
        (["1", "", "3"], "7;51", [1, np.nan, 3]),
        (["5"] * 300 + ["1.234", "1.5"], "7,5;51,5", [5] * 300 + [1.234, 1.5]),
    ],
)
def test_the_column_or_the_coordinates_settle_the_mark(read_text, weights, place, expected):
    np.testing.assert_array_equal(read_text(table(weights, place), weight="w").w.to_numpy(), expected)


@pytest.mark.parametrize(
    "content",
    [
        table(["1,234", "5"]),
        table(["1.234", "5"]),
        table(["1,234", "1,5", "2.5"], "7.5;51.5"),
        table(["12.500", "850"], "7.5;51.5"),
        'lon,lat,w\n7,51,"1,234"\n',
    ],
)
def test_an_ambiguous_weight_is_never_guessed(read_text, content):
    with pytest.raises(InputError, match=r"'w' that can be read in two ways \(line 2.*--decimal"):
        read_text(content, weight="w")
    assert isinstance(read_text(content).w[0], str)


@pytest.mark.parametrize(("decimal", "expected"), [(",", 1.234), (".", 1234)])
def test_the_option_settles_it(read_text, decimal, expected):
    frame = read_text(table(["1,234"], "7.5;51.5"), weight="w", decimal=decimal)
    assert (frame.w[0], frame.geometry[0].x) == (expected, 7.5)


def test_another_column_settles_it(read_text):
    frame = read_text("lon;lat;w;price\n7;51;1.234;9,99\n", weight="w")
    assert (frame.w[0], frame.price[0]) == (1234, 9.99)


def test_a_point_between_commas_is_a_decimal_point(read_text):
    assert read_text("lon,lat,w\n7,51,1.234\n", weight="w").w[0] == 1.234


def test_only_bad_weights_stay_text(read_text):
    weights = read_text(table(["1,5", "lots", "", "1,2,3", "10²"]), weight="w").w
    assert list(weights.dropna()) == [1.5, "lots", "1,2,3", "10²"]


def test_projected_coordinates_can_be_ambiguous(read_text):
    content = "x;y\n356,123;645,456\n"
    with pytest.raises(InputError, match="--decimal"):
        read_text(content, input_crs=27700)
    assert read_text(content, input_crs=27700, decimal=".").geometry[0].x == 356123
    assert read_text("x;y\n356,123;5,645,456\n", input_crs=25832).geometry[0].x == 356123
