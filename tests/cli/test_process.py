"""What only a real process shows: imports, signals and a terminal."""

import json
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


STOPPED = """
import signal, time
from geoweber.cli.stopping import stopped_by_signals

class Dropped:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def changed():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed")

signal.signal(signal.SIGINT, signal.default_int_handler)
with stopped_by_signals():
    {}()
    for _ in range(1000):
        time.sleep(0.01)
    print("went on")
"""


@pytest.mark.parametrize("fate", ["Dropped", "changed"])
def test_ctrl_c_stops_even_where_its_exception_is_lost(fate):
    done = subprocess.run([sys.executable, "-c", STOPPED.format(fate)], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")
def test_streams_that_are_closed_or_full(tmp_path):
    (tmp_path / "gap.csv").write_text("lon,lat\n1,1\n2,\n")

    def run(redirection):
        line = ["sh", "-c", f'"$0" -m geoweber locate "$1" --json {redirection}', sys.executable, tmp_path / "gap.csv"]
        return subprocess.run(line, capture_output=True, text=True, check=False)

    assert json.loads(run("2>&-").stdout)["left_out"] == 1
    full = run(">/dev/full")
    assert full.returncode == 1
    assert full.stderr.endswith("No space left on device.\n")


@pytest.mark.parametrize("terminal", [True, False])
def test_the_bar_needs_no_report_to_appear_and_stays_out_of_logs(terminal):
    script = (
        "import threading; from geoweber.frames.progress import running_clock\n"
        "with running_clock(None, True):\n"
        "    [thread.join() for thread in threading.enumerate() if isinstance(thread, threading.Timer)]"
    )
    environment = {name: value for name, value in os.environ.items() if name not in ("FORCE_COLOR", "TTY_COMPATIBLE")}
    environment |= {"TERM": "xterm"} | ({"FORCE_COLOR": "1"} if terminal else {})
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, env=environment).stderr
    assert b"Locating" in shown if terminal else shown == b""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_signal_inside_generated_code_gives_the_same_status(tmp_path):
    """Imports run such code for each dataclass and named tuple."""
    (tmp_path / "job.py").write_text(
        "import signal\n"
        "from geoweber.cli.stopping import stopped_by_signals\n"
        "with stopped_by_signals():\n"
        "    exec('signal.raise_signal(signal.SIGTERM)')\n"
    )
    assert subprocess.run([sys.executable, "-m", "job"], cwd=tmp_path).returncode == 128 + signal.SIGTERM
