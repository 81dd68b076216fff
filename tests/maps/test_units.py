"""Python and the page's script write a figure alike."""

from pathlib import Path

import numpy as np

import geoweber
from geoweber.units import length_text, number_text


def test_one_length_is_written_one_way():
    assert [length_text(value, "m") for value in (0.4, 999.4, 999.6, 1234.5, 9996, 1_234_567)] == [
        *("0.4 m", "999 m", "1.00 km", "1.23 km", "10.0 km", "1,234.6 km")
    ]


def test_the_script_writes_as_python_does(visit):
    values = [0.0, 999.4, 999.6, 9994.0, 9996.0, *(10 ** np.random.default_rng(0).uniform(-2, 8, 300)).tolist()]
    script = (Path(geoweber.__file__).parent / "maps" / "web" / "text.js").read_text()
    written = visit("<p>").page.evaluate(
        f"(values) => {{ {script}; return values.map((value) => [numberText(value), lengthText(value, 'm')]); }}",
        values,
    )
    assert written == [[number_text(value), length_text(value, "m")] for value in values]
