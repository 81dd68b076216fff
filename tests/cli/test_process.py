"""What only a real process shows: imports, signals and a terminal."""

import os
import select
import signal
import subprocess
import sys

import pytest

from tests.conftest import SAMPLES

HEAVY = ("numba", "folium", "matplotlib", "dask", "pandas")


def modules_loaded_by(*arguments):
    environment = {name: value for name, value in os.environ.items() if name != "GEOWEBER_KERNELS"}
    command = [sys.executable, "-X", "importtime", *arguments]
    lines = subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}.intersection(HEAVY)


def test_nothing_heavy_is_loaded_before_it_is_needed():
    assert modules_loaded_by("-c", "import geoweber") == set()
    assert modules_loaded_by("-m", "geoweber", "--help") == set()
    assert modules_loaded_by("-m", "geoweber", "locate", "--help") == set()
    assert modules_loaded_by("-m", "geoweber", "locate", SAMPLES / "vietnam_places.csv") == {"pandas"}


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_long_work_shows_a_bar_and_stops_cleanly(tmp_path, stop):
    screen, terminal = os.openpty()
    arguments = ["locate", SAMPLES / "us_places.csv", "-k", "500", "--effort", "thorough", "-o", tmp_path / "plan.gpkg"]
    with subprocess.Popen(
        [sys.executable, "-m", "geoweber", *arguments],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "GEOWEBER_KERNELS": "numpy"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        shown = b""
        while b"%" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        process.send_signal(stop)
        assert process.wait(30) == 128 + stop
    while select.select([screen], [], [], 0)[0]:
        shown += os.read(screen, 4096)
    os.close(screen), os.close(terminal)
    assert b"Locating" in shown
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == []
