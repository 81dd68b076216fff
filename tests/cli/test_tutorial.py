import re

import pytest

from tests.conftest import SAMPLES


def test_the_tutorial_shows_what_is_printed(command):
    shown = re.search(r"```text\n(.*?)```", (SAMPLES.parent / "docs/start/tutorial.md").read_text(), re.DOTALL)[1]
    printed = command("locate", SAMPLES / "germany_places.csv", "-w", "population").out
    inexact = re.compile(r"cost ([\d,]+)")  # its last digits depend on the processor
    assert inexact.sub("", shown) == inexact.sub("", printed)
    shown_cost, cost = (float(inexact.search(text)[1].replace(",", "")) for text in (shown, printed))
    assert shown_cost == pytest.approx(cost, rel=1e-10)
