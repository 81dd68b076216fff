import re

from tests.conftest import SAMPLES


def test_the_tutorial_shows_what_is_printed(command):
    shown = re.search(r"```text\n(.*?)```", (SAMPLES.parent / "docs/start/tutorial.md").read_text(), re.DOTALL)[1]
    printed = command("locate", SAMPLES / "germany_places.csv", "-w", "population").out
    assert printed == shown
