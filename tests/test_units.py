import pytest

from geoweber import InputError
from geoweber.units import METRES, MINUTES, OWN_UNIT, Quantity, limit_text, unit_named


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        *[
            (typed, METRES, 1500)
            for typed in (1500, "1500", "1.5km", " 1,5 KM ", "1.5 kilometres", "1 km 500 m", "1.5e3 m")
        ],
        ("90 mi", METRES, 144_840.96),
        ("100 feet", METRES, 30.48),
        *[(typed, MINUTES, 90) for typed in ("90 mins", "1.5 h", "1h30min", "5400 s", "1 hour 30 minutes")],
        (600, unit_named("s", "unit"), 10),
        (7, OWN_UNIT, 7),
    ],
)
def test_distances_are_read(typed, unit, value):
    quantity = Quantity.parse(typed, "limit")
    assert (
        quantity.measured_in(unit, "limit")
        == value
        == Quantity.parse(quantity.plain(), "limit").measured_in(unit, "limit")
    )


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("1,500 km", "two ways"),
        ("150 furlongs", "unknown unit 'furlongs'"),
        ("5 ms", "unknown unit"),
        ("1 km 5 min", "mixes a length and a time"),
        *[
            (typed, "must be a number")
            for typed in ("-5 km", "km", "", "1 500 km", -1, float("nan"), True, "1e999 km", "9" * 999)
        ],
    ],
)
def test_what_is_no_distance_is_refused(typed, message):
    with pytest.raises(InputError, match=f"limit.*{message}"):
        Quantity.parse(typed, "limit")


def test_a_limit_in_another_unit_ties_with_the_entry_that_it_equals():
    kilometres = unit_named("km", "unit")
    for metres in range(1, 3000):
        assert Quantity.parse(f"{metres} m", "limit").measured_in(kilometres, "limit") == kilometres.to_base(
            metres / 1000
        )


@pytest.mark.parametrize("metres", [0.12345, 999.96, 7403.06, 123_456.7, 1e7])
def test_a_suggested_limit_holds_when_it_is_typed_in(metres):
    assert metres <= Quantity.parse(limit_text(metres, "m"), "limit").measured_in(METRES, "limit") <= 1.001 * metres
